/** Paints a scene straight onto the mosaic, as the light that each pixel receives. */

import type { Rectangle, Size } from "../../common/geometry.ts";
import { type Matrix3, transform, type Vector3 } from "../../common/matrix3.ts";
import { clamp, lerp } from "../../common/numbers.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { Optics } from "./optics.ts";
import type { Shape } from "./scenes/shapes.ts";

/** How a frame is read from the sensor. The format's order is the one after any flips. */
export interface Readout {
  format: RawFormat;
  sensorSize: Size;
  crop: Rectangle;
  hflip: boolean;
  vflip: boolean;
}

/** Even a focused lens spreads an edge over this many pixels. */
const EDGE_WIDTH_PIXELS = 2.6;
/** Shading is worked out this many pixels apart and is linear in between. */
const SHADING_STEP_PIXELS = 16;

/** Scene position = origin + step x pixel index. */
interface Axis {
  origin: number;
  step: number;
}

export class Projector {
  readonly #size: Size;
  readonly #optics: Optics;
  readonly #isMono: boolean;
  /** 0, 1 or 2 for each of the top left 2x2 pixels. */
  readonly #channels: number[];
  readonly #across: Axis;
  readonly #down: Axis;
  readonly #halfDiagonal: number;
  readonly #magnification: number[];
  readonly #responses = new Map<number, Matrix3>();

  constructor(readout: Readout, optics: Optics, aberrationPixels: number) {
    const { format, sensorSize, crop } = readout;
    const axis = (start: number, span: number, whole: number, pixels: number, flip: boolean) => {
      const step = (flip ? -span : span) / pixels / sensorSize.height;
      const edge = ((flip ? start + span : start) - whole / 2) / sensorSize.height;
      return { origin: edge + step / 2, step };
    };
    this.#size = format;
    this.#optics = optics;
    this.#isMono = format.order === "MONO";
    this.#channels = [...format.order].map((letter) => this.#isMono ? 1 : "RGB".indexOf(letter));
    this.#across = axis(crop.x, crop.width, sensorSize.width, format.width, readout.hflip);
    this.#down = axis(crop.y, crop.height, sensorSize.height, format.height, readout.vflip);
    const cornerPixels = Math.hypot(sensorSize.width, sensorSize.height) / 2;
    this.#halfDiagonal = cornerPixels / sensorSize.height;
    this.#magnification = optics.aberration.map((share) =>
      1 + share * aberrationPixels / cornerPixels
    );
  }

  /** Fills the mosaic with a scene under one light. */
  project(shapes: readonly Shape[], temperatureK: number, mosaic: Float32Array): void {
    for (const shape of shapes) this.paint(shape, temperatureK, mosaic);
    this.#shade(temperatureK, mosaic);
  }

  /** The first and last rows that a shape can touch. */
  rowsOf(shape: Shape): [number, number] {
    return this.#span(this.#down, shape.bounds[1], shape.bounds[3], shape, this.#size.height);
  }

  columnsOf(shape: Shape): [number, number] {
    return this.#span(this.#across, shape.bounds[0], shape.bounds[2], shape, this.#size.width);
  }

  /** Paints one shape, without lens shading. */
  paint(shape: Shape, temperatureK: number, mosaic: Float32Array): void {
    const { width } = this.#size;
    const [firstRow, lastRow] = this.rowsOf(shape);
    const [first, last] = this.columnsOf(shape);
    const colour = this.#seen(shape.colour, temperatureK);
    const faded = this.#seen(shape.fade?.colour ?? shape.colour, temperatureK);
    const { distance, opacity = 1 } = shape;
    const fadeAt = shape.fade?.amount;
    const pixel = Math.abs(this.#across.step);
    const edge = Math.max(shape.softness ?? 0, EDGE_WIDTH_PIXELS * pixel);
    for (let row = firstRow; row <= lastRow; row++) {
      for (let start = first; start < first + 2; start++) {
        const channel = this.#channels[(row & 1) * 2 + (start & 1)];
        const scale = 1 / this.#magnification[channel];
        const y = (this.#down.origin + row * this.#down.step) * scale;
        const [origin, step] = [this.#across.origin * scale, this.#across.step * scale];
        const [level, fadeSpan] = [colour[channel], faded[channel] - colour[channel]];
        for (let column = start; column <= last;) {
          const away = distance(origin + column * step, y);
          const inside = clamp(0.5 - away / edge, 0, 1);
          const cover = opacity * inside * inside * (3 - 2 * inside);
          // Far from an edge, the next pixels are known to lie on the same side of it.
          const sure = Math.max(0, Math.floor((Math.abs(away) - edge) / pixel / 4));
          const end = Math.min(last, column + 2 * sure);
          if (cover === 0) column += 2 * sure + 2;
          for (; column <= end; column += 2) {
            const value = fadeAt ? level + fadeSpan * fadeAt(origin + column * step, y) : level;
            mosaic[row * width + column] += cover * (value - mosaic[row * width + column]);
          }
        }
      }
    }
  }

  #seen(colour: Vector3, temperatureK: number): Vector3 {
    const response = this.#responses.get(temperatureK) ??
      this.#optics.response(temperatureK, this.#isMono);
    this.#responses.set(temperatureK, response);
    return transform(response, colour);
  }

  #span(axis: Axis, from: number, to: number, shape: Shape, pixels: number): [number, number] {
    // The spare pixels cover the edge's width and the largest aberration.
    const reach = (shape.softness ?? 0) + 6 * Math.abs(axis.step);
    const ends = [from - reach, to + reach].map((at) => (at - axis.origin) / axis.step);
    return [
      Math.max(0, Math.floor(Math.min(...ends))),
      Math.min(pixels - 1, Math.ceil(Math.max(...ends))),
    ];
  }

  #shade(temperatureK: number, mosaic: Float32Array): void {
    const { width, height } = this.#size;
    const stride = Math.min(SHADING_STEP_PIXELS, 2 * Math.ceil(width / 128));
    /** R, G and B at every `stride`th column of a row. */
    const nodesOf = (row: number): Float32Array => {
      const y = (this.#down.origin + row * this.#down.step) / this.#halfDiagonal;
      const nodes = new Float32Array(3 * (Math.ceil(width / stride) + 1));
      for (let node = 0; 3 * node < nodes.length; node++) {
        const x = (this.#across.origin + node * stride * this.#across.step) / this.#halfDiagonal;
        nodes.set(this.#optics.transmission(x, y, temperatureK), 3 * node);
      }
      return nodes;
    };
    let above = nodesOf(0);
    const between = new Float32Array(above.length);
    for (let top = 0; top < height; top += stride) {
      const below = nodesOf(top + stride);
      for (let row = top; row < Math.min(height, top + stride); row++) {
        const share = (row - top) / stride;
        for (let at = 0; at < between.length; at++) between[at] = lerp(above[at], below[at], share);
        const line = mosaic.subarray(row * width, (row + 1) * width);
        shadeColour(line, 0, between, this.#channels[(row & 1) * 2], stride);
        shadeColour(line, 1, between, this.#channels[(row & 1) * 2 + 1], stride);
      }
      above = below;
    }
  }
}

/** Shades every other pixel of a line, from `first`, by one channel of its nodes. */
function shadeColour(
  line: Float32Array,
  first: number,
  nodes: Float32Array,
  channel: number,
  stride: number,
): void {
  for (let start = 0, node = channel; start < line.length; start += stride, node += 3) {
    const left = nodes[node];
    const slope = (nodes[node + 3] - left) / stride;
    const end = Math.min(stride, line.length - start);
    for (let offset = first; offset < end; offset += 2) {
      line[start + offset] *= left + slope * offset;
    }
  }
}
