/** The scaler's filters, and their weights as the tables that its kernels read. */

import { roundUp } from "../../../common/numbers.ts";
import type { ArraySource } from "../memory/heap.ts";
import type { Preset } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";

const WEIGHT_ONE = 16384;
/** Shrinking by more than this, the wider filters cost much and gain nothing that shows. */
const MAX_WIDE_FILTER_RATIO = 8;

interface Filter {
  radius: number;
  weight(distance: number): number;
}

const sinc = (x: number): number => x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);

const TRIANGLE: Filter = { radius: 1, weight: (d) => 1 - d };
const CATMULL_ROM: Filter = {
  radius: 2,
  weight: (d) => d < 1 ? (1.5 * d - 2.5) * d * d + 1 : ((2.5 - 0.5 * d) * d - 4) * d + 2,
};
const LANCZOS: Filter = { radius: 3, weight: (d) => sinc(d) * sinc(d / 3) };
const FILTERS: Record<Preset, Filter> = { fast: TRIANGLE, video: CATMULL_ROM, best: LANCZOS };

/** Q14 weights for the source pixels from `first` on. They sum to exactly one. */
export interface PixelTaps {
  first: number;
  weights: number[];
}

/** The taps for each of `count` pixels that stand for `length` source pixels. */
export function tapsFor(preset: Preset, length: number, count: number): PixelTaps[] {
  const ratio = length / count;
  const filter = ratio === 1 || ratio > MAX_WIDE_FILTER_RATIO ? TRIANGLE : FILTERS[preset];
  const stretch = Math.max(ratio, 1);
  return Array.from({ length: count }, (_, index) => {
    const centre = (index + 0.5) * ratio - 0.5;
    const first = Math.max(0, Math.floor(centre - filter.radius * stretch) + 1);
    const last = Math.min(length - 1, Math.ceil(centre + filter.radius * stretch) - 1);
    const running = [0];
    for (let at = first; at <= last; at++) {
      running.push(running[at - first] + filter.weight(Math.abs(at - centre) / stretch));
    }
    const scale = WEIGHT_ONE / running[running.length - 1];
    const rounded = running.map((sum) => Math.round(sum * scale));
    return { first, weights: rounded.slice(1).map((sum, at) => sum - rounded[at]) };
  });
}

function longest(taps: readonly PixelTaps[]): number {
  return taps.reduce((most, { weights }) => Math.max(most, weights.length), 0);
}

/** For each output line: its first source line, then `length` weights, a multiple of four. */
export interface LineTaps {
  firsts: Int32Array;
  counts: Int32Array;
  weights: Address;
  length: number;
}

export function storeLineTaps(arrays: ArraySource, taps: readonly PixelTaps[]): LineTaps {
  const length = roundUp(longest(taps), 4);
  const weights = arrays.array(Int16Array, taps.length * length);
  taps.forEach((line, index) => weights.set(line.weights, index * length));
  return {
    firsts: Int32Array.from(taps, (line) => line.first),
    counts: Int32Array.from(taps, (line) => line.weights.length),
    weights: weights.byteOffset,
    length,
  };
}

/** The tables of `resampleLine`. */
export interface ColumnTaps {
  starts: Address;
  weights: Address;
  groups: number;
}

/** Tables for the even or the odd pixels. The last pixel is repeated to fill a vector. */
export function storeColumnTaps(
  arrays: ArraySource,
  taps: readonly PixelTaps[],
  parity: number,
): ColumnTaps {
  const count = roundUp(taps.length, 16) / 2;
  const groups = Math.ceil(longest(taps) / 8);
  const starts = arrays.array(Uint32Array, count);
  const weights = arrays.array(Int16Array, count * groups * 8);
  for (let index = 0; index < count; index++) {
    const pixel = taps[Math.min(2 * index + parity, taps.length - 1)];
    starts[index] = 2 * pixel.first;
    const base = (index >> 2) * groups * 32 + (index & 3) * 8;
    pixel.weights.forEach((weight, tap) => weights[base + (tap >> 3) * 32 + (tap & 7)] = weight);
  }
  return { starts: starts.byteOffset, weights: weights.byteOffset, groups };
}
