/** Scaling, cropping and mirroring of one 8-bit channel. */

import type { Size } from "../common/geometry.ts";
import { clamp } from "../common/numbers.ts";

/** One channel of a picture, perhaps interleaved with others. */
export interface Plane extends Size {
  /** Starts at the channel's first sample. */
  data: Uint8Array;
  stepBytes: number;
  strideBytes: number;
}

/** Output sample `i` covers the source from `start + i * scale`. A negative scale mirrors. */
export interface Axis {
  start: number;
  scale: number;
  count: number;
}

/** For each output sample, `perSample` source positions and their weights. */
interface Taps {
  perSample: number;
  positions: Int32Array;
  weights: Int32Array;
}

const WEIGHT_BITS = 11;
/** Rows are sampled beyond this, so that a thumbnail's cost hardly grows with the picture. */
const MAX_ROW_TAPS = 6;

/** Averages areas when shrinking and interpolates linearly when enlarging. */
export function resample(source: Plane, across: Axis, down: Axis, output: Uint8Array): void {
  const isAligned = (axis: Axis, scale: number): boolean =>
    Math.abs(axis.scale) === scale && Number.isInteger(axis.start);
  if (isAligned(across, 1) && isInside(across, source.width)) {
    if (isAligned(down, 1) || isAligned(down, 2)) return copyRows(source, across, down, output);
  }
  const columns = findTaps(across, source.width, Infinity);
  const rows = findTaps(down, source.height, MAX_ROW_TAPS);
  const sums = new Int32Array(source.width);
  for (let y = 0; y < down.count; y++) {
    sums.fill(0);
    for (let tap = y * rows.perSample; tap < (y + 1) * rows.perSample; tap++) {
      if (rows.weights[tap] > 0) addRow(source, rows.positions[tap], rows.weights[tap], sums);
    }
    filterRow(sums, columns, output.subarray(y * across.count, (y + 1) * across.count));
  }
}

function isInside({ start, scale, count }: Axis, length: number): boolean {
  const end = start + scale * count;
  return Math.min(start, end) >= 0 && Math.max(start, end) <= length;
}

/** The usual case: columns as they are, and rows as they are or averaged in pairs. */
function copyRows(source: Plane, across: Axis, down: Axis, output: Uint8Array): void {
  const { data, stepBytes, strideBytes } = source;
  const { count } = across;
  const step = across.scale * stepBytes;
  const left = (across.scale > 0 ? across.start : across.start - 1) * stepBytes;
  const rowAt = (row: number): number => clamp(row, 0, source.height - 1) * strideBytes + left;
  for (let y = 0; y < down.count; y++) {
    const top = down.start + (down.scale > 0 ? y : y + 1) * down.scale;
    const first = rowAt(top);
    const second = rowAt(top + Math.abs(down.scale) - 1);
    const row = output.subarray(y * count, (y + 1) * count);
    if (first !== second) averageRows(data, first, second, step, row);
    else if (step === 1) row.set(data.subarray(first, first + count));
    else gatherRow(data, first, step, row);
  }
}

function gatherRow(data: Uint8Array, at: number, step: number, row: Uint8Array): void {
  for (let x = 0; x < row.length; x++, at += step) row[x] = data[at];
}

function averageRows(data: Uint8Array, a: number, b: number, step: number, row: Uint8Array): void {
  for (let x = 0; x < row.length; x++, a += step, b += step) row[x] = (data[a] + data[b] + 1) >> 1;
}

function addRow(source: Plane, row: number, weight: number, sums: Int32Array): void {
  const { data, stepBytes } = source;
  for (let x = 0, at = row * source.strideBytes; x < sums.length; x++, at += stepBytes) {
    sums[x] += data[at] * weight;
  }
}

function filterRow(sums: Int32Array, taps: Taps, row: Uint8Array): void {
  const { perSample, positions, weights } = taps;
  for (let x = 0, tap = 0; x < row.length; x++) {
    let sum = 1 << (2 * WEIGHT_BITS - 1);
    for (const end = tap + perSample; tap < end; tap++) {
      sum = (sum + Math.imul(sums[positions[tap]], weights[tap])) | 0;
    }
    row[x] = sum >> (2 * WEIGHT_BITS);
  }
}

function findTaps({ start, scale, count }: Axis, length: number, maxTaps: number): Taps {
  const span = Math.max(Math.abs(scale), 1);
  const isSampled = Math.ceil(span) + 1 > maxTaps;
  const perSample = isSampled ? maxTaps : Math.ceil(span) + 1;
  const positions = new Int32Array(count * perSample);
  const weights = new Int32Array(count * perSample);
  for (let index = 0; index < count; index++) {
    const from = start + (index + 0.5) * scale - span / 2;
    // Rounding the running total keeps each sample's weights summing to exactly one.
    for (let tap = 0, given = 0; tap < perSample; tap++) {
      const position = Math.floor(from + (isSampled ? (tap + 0.5) * span / perSample : tap));
      const covered = isSampled ? (tap + 1) / perSample : Math.min((position + 1 - from) / span, 1);
      const total = Math.round(covered * 2 ** WEIGHT_BITS);
      positions[index * perSample + tap] = clamp(position, 0, length - 1);
      weights[index * perSample + tap] = total - given;
      given = total;
    }
  }
  return { perSample, positions, weights };
}
