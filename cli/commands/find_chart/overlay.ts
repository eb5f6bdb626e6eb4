/** Draws what the chart finder saw, and what it found, for a person to check. */

import { CHART_SRGB } from "../../../common/colour_chart.ts";
import type { Vector3 } from "../../../common/matrix3.ts";
import { clamp, lerp } from "../../../common/numbers.ts";
import type { Image } from "../../../formats/image.ts";
import type { FoundChart, SensorPoint } from "../../../tuning/calibrate/chart/find.ts";
import type { BayerPlanes } from "../../../tuning/calibrate/planes.ts";

const BLACK: Vector3 = [0, 0, 0];
const WHITE: Vector3 = [255, 255, 255];
const RED: Vector3 = [255, 32, 32];
const YELLOW: Vector3 = [255, 224, 0];
/** Small frames are enlarged to about this, so that the marks can be seen. */
const LEAST_LONG_SIDE = 1000;
const MEAN_LEVEL = 0.2;

/** The planes with grey-world balance, at a brightness that shows even a dark shot. */
function backdrop(planes: BayerPlanes, zoom: number): Image {
  const [width, height] = [planes.width * zoom, planes.height * zoom];
  const data = new Uint8Array(3 * width * height);
  const { r, gr, b, isMono } = planes;
  (isMono ? [gr, gr, gr] : [r, gr, b]).forEach((plane, channel) => {
    const mean = plane.reduce((sum, level) => sum + Math.max(level, 0), 0) / plane.length;
    const gain = MEAN_LEVEL / Math.max(mean, 64);
    for (let y = 0; y < height; y++) {
      const row = Math.floor(y / zoom) * planes.width;
      for (let x = 0; x < width; x++) {
        const level = Math.max(gain * plane[row + Math.floor(x / zoom)], 0);
        data[3 * (y * width + x) + channel] = 255 * Math.sqrt(level / (level + 0.7));
      }
    }
  });
  return { width, height, format: "rgb24", yuvEncoding: "jpeg", data };
}

/** Draws in sensor pixels. */
class Pen {
  readonly #image: Image;
  readonly #scale: number;

  constructor(image: Image, sensorPixelsPerPixel: number) {
    this.#image = image;
    this.#scale = sensorPixelsPerPixel;
  }

  /** The ring between two radii; a disc if the inner is 0. */
  ring(centre: SensorPoint, inner: number, outer: number, colour: Vector3): void {
    const { width, height, data } = this.#image;
    const [centreX, centreY, from, to] = [centre.x, centre.y, inner, outer]
      .map((length) => length / this.#scale);
    for (let y = Math.max(Math.floor(centreY - to), 0); y < Math.min(centreY + to, height); y++) {
      for (let x = Math.max(Math.floor(centreX - to), 0); x < Math.min(centreX + to, width); x++) {
        const radius = Math.hypot(x + 0.5 - centreX, y + 0.5 - centreY);
        const cover = clamp(Math.min(to - radius, from ? radius - from : 1) + 0.5, 0, 1);
        const at = 3 * (y * width + x);
        colour.forEach((code, part) => data[at + part] = lerp(data[at + part], code, cover));
      }
    }
  }

  cross({ x, y }: SensorPoint, reach: number, thickness: number, colour: Vector3): void {
    for (let along = -reach; along <= reach; along += this.#scale / 2) {
      this.ring({ x: x + along, y: y + along }, 0, thickness / 2, colour);
      this.ring({ x: x + along, y: y - along }, 0, thickness / 2, colour);
    }
  }
}

/**
 * Each patch gets a ring around the area to measure, with a dot of the colour that it should be,
 * or a red cross if it is covered. Without a chart, yellow dots mark the grids that were tried.
 */
export function drawOverlay(
  planes: BayerPlanes,
  chart: FoundChart | undefined,
  tried: readonly SensorPoint[],
): Image {
  const zoom = Math.ceil(LEAST_LONG_SIDE / 1.2 / Math.max(planes.width, planes.height));
  const image = backdrop(planes, zoom);
  const pixel = planes.scale / zoom;
  const pen = new Pen(image, pixel);
  for (const point of chart ? [] : tried) {
    pen.ring(point, 0, 4 * pixel, BLACK);
    pen.ring(point, 0, 3 * pixel, YELLOW);
  }
  chart?.patches.forEach((patch, index) => {
    const { radius, covered } = patch;
    const line = Math.max(pixel, radius / 12);
    pen.ring(patch, radius - line, radius + line, BLACK);
    pen.ring(patch, radius - line, radius, covered ? RED : WHITE);
    if (covered) pen.cross(patch, 0.65 * radius, 1.5 * line, RED);
    else pen.ring(patch, 0, radius / 2, CHART_SRGB[index]);
  });
  return image;
}
