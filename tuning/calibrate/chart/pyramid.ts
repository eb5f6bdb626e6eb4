/** The picture at several sizes. Large noisy patches show in the small ones, and tiny in the large. */

import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import type { BayerPlanes } from "../planes.ts";
import type { SensorPoint } from "./mapping.ts";

export interface Layer extends Size {
  /** Linear red, green and blue, or grey alone. */
  channels: Float32Array[];
  /** Sensor pixels along one side of a pixel. */
  scale: number;
}

/** A chart that fills a smaller layer would have patches too small to see. */
const LEAST_SIDE = 40;

function meanOf(...planes: Float32Array[]): Float32Array {
  const mean = new Float32Array(planes[0].length);
  const share = 1 / planes.length;
  for (const plane of planes) {
    for (let at = 0; at < mean.length; at++) mean[at] += share * plane[at];
  }
  return mean;
}

/** Filters with four taps each way, from one pixel before every `step`th. */
function filter(layer: Layer, step: number, [w0, w1, w2, w3]: number[]): Layer {
  const [width, height] = [Math.floor(layer.width / step), Math.floor(layer.height / step)];
  const line = new Float32Array(layer.width + 3);
  const channels = layer.channels.map((from) => {
    const to = new Float32Array(width * height);
    const sourceWidth = layer.width;
    for (let y = 0; y < height; y++) {
      const [a, b, c, d] = [-1, 0, 1, 2].map((down) =>
        clamp(step * y + down, 0, layer.height - 1) * sourceWidth
      );
      for (let x = 0; x < sourceWidth; x++) {
        line[x + 1] = w0 * from[a + x] + w1 * from[b + x] + w2 * from[c + x] + w3 * from[d + x];
      }
      line[0] = line[1];
      line.fill(line[sourceWidth], sourceWidth + 1);
      for (let x = 0, at = 0; x < width; x++, at += step) {
        to[y * width + x] = w0 * line[at] + w1 * line[at + 1] + w2 * line[at + 2] +
          w3 * line[at + 3];
      }
    }
    return to;
  });
  return { width, height, channels, scale: layer.scale * step };
}

export function blurred(layer: Layer): Layer {
  return filter(layer, 1, [1 / 4, 2 / 4, 1 / 4, 0]);
}

/** From the smallest layer to the planes' own size, each twice as wide as the one before. */
export function buildPyramid({ width, height, scale, r, gr, gb, b, isMono }: BayerPlanes): Layer[] {
  const channels = isMono ? [meanOf(r, gr, gb, b)] : [r, meanOf(gr, gb), b];
  const layers: Layer[] = [{ width, height, scale, channels }];
  while (Math.min(layers[0].width, layers[0].height) >= 2 * LEAST_SIDE) {
    layers.unshift(filter(layers[0], 2, [1 / 8, 3 / 8, 3 / 8, 1 / 8]));
  }
  return layers;
}

/** The smallest layer in which a length in sensor pixels spans enough pixels, or else the largest. */
export function layerFor(layers: Layer[], length: number, leastPixels: number): Layer {
  return layers.find(({ scale }) => length >= leastPixels * scale) ?? layers.at(-1)!;
}

/** The index of a place in sensor pixels, or -1 outside the frame. */
export function pixelAt({ width, height, scale }: Layer, sensorX: number, sensorY: number): number {
  const x = Math.floor(sensorX / scale), y = Math.floor(sensorY / scale);
  return x >= 0 && y >= 0 && x < width && y < height ? y * width + x : -1;
}

export function colourAt(layer: Layer, { x, y }: SensorPoint): number[] | undefined {
  const at = pixelAt(layer, x, y);
  return at < 0 ? undefined : layer.channels.map((channel) => channel[at]);
}

/** The part within `margin` of the box around some points, and where its corner was. */
export function cropAround(
  layer: Layer,
  points: SensorPoint[],
  margin: number,
): { part: Layer; origin: SensorPoint } {
  const { scale } = layer;
  const span = (places: number[], length: number): number[] =>
    [Math.min(...places) - margin, Math.max(...places) + margin]
      .map((place) => clamp(Math.round(place / scale), 0, length));
  const [left, right] = span(points.map(({ x }) => x), layer.width);
  const [top, bottom] = span(points.map(({ y }) => y), layer.height);
  const [width, height] = [right - left, bottom - top];
  const channels = layer.channels.map((from) => {
    const to = new Float32Array(width * height);
    for (let y = 0; y < height; y++) {
      const start = (top + y) * layer.width + left;
      to.set(from.subarray(start, start + width), y * width);
    }
    return to;
  });
  return { part: { width, height, scale, channels }, origin: { x: left * scale, y: top * scale } };
}
