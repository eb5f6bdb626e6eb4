/** Scaling, cropping and mirroring of one 8-bit channel. */

import type { Size } from "../common/geometry.ts";
import { clamp } from "../common/numbers.ts";
import { copyIn, Workspace } from "./kernels/workspace.ts";

/** One channel of a picture, perhaps interleaved with others. */
export interface Plane extends Size {
  /** Starts at the channel's first sample. */
  data: Uint8Array;
  stepBytes: number;
  strideBytes: number;
}

/** Output sample `i` covers the source from `start + i * scale`. A negative scale mirrors. */
export interface ResampleAxis {
  start: number;
  scale: number;
  count: number;
}

/** For each output sample, `perSample` pairs of a source position and its weight. */
interface Taps {
  perSample: number;
  pairs: Uint32Array;
}

const ROW_WEIGHT_TOTAL = 256;
const COLUMN_WEIGHT_TOTAL = 1 << 15;
/** Rows are sampled beyond this, so that a thumbnail's cost hardly grows with the picture. */
const MAX_ROW_TAPS = 6;

/** Averages areas when shrinking and interpolates linearly when enlarging. */
export function resample(
  source: Plane,
  across: ResampleAxis,
  down: ResampleAxis,
  output: Uint8Array,
): void {
  const isAligned = (axis: ResampleAxis, scale: number): boolean =>
    Math.abs(axis.scale) === scale && Number.isInteger(axis.start);
  if (isAligned(across, 1) && isInside(across, source.width)) {
    if (isAligned(down, 1) || isAligned(down, 2)) return copyRows(source, across, down, output);
  }
  const workspace = new Workspace();
  const { kernels } = workspace;
  const columns = findTaps(workspace, across, source.width, Infinity, COLUMN_WEIGHT_TOTAL);
  const rows = findTaps(workspace, down, source.height, MAX_ROW_TAPS, ROW_WEIGHT_TOTAL);
  // Other channels' bytes are summed too, which is quicker than leaving them out.
  for (let at = 0; at < columns.pairs.length; at += 2) columns.pairs[at] *= source.stepBytes;
  const sums = workspace.words(rowSpan(source));
  const load = rowLoader(workspace, source);
  const row = workspace.bytes(across.count);
  for (let y = 0, tap = 0; y < down.count; y++) {
    kernels.clear(sums.byteOffset, sums.byteLength);
    for (const end = tap + 2 * rows.perSample; tap < end; tap += 2) {
      const weight = rows.pairs[tap + 1];
      if (weight > 0) kernels.addRow(load(rows.pairs[tap]), sums.length, weight, sums.byteOffset);
    }
    kernels.filterRow(
      sums.byteOffset,
      columns.pairs.byteOffset,
      columns.perSample,
      row.byteOffset,
      row.length,
    );
    output.set(row, y * row.length);
  }
}

function rowSpan({ width, stepBytes }: Plane): number {
  return (width - 1) * stepBytes + 1;
}

/** Gives the address of a copy of a row, or of the nearest one that exists. */
function rowLoader(workspace: Workspace, source: Plane): (y: number) => number {
  const room = workspace.bytes(rowSpan(source) + 8);
  return (y) => {
    const start = clamp(y, 0, source.height - 1) * source.strideBytes;
    return copyIn(source.data.subarray(start, start + rowSpan(source)), room);
  };
}

function isInside({ start, scale, count }: ResampleAxis, length: number): boolean {
  const end = start + scale * count;
  return Math.min(start, end) >= 0 && Math.max(start, end) <= length;
}

/** The usual case: columns as they are, and rows as they are or averaged in pairs. */
function copyRows(
  source: Plane,
  across: ResampleAxis,
  down: ResampleAxis,
  output: Uint8Array,
): void {
  const workspace = new Workspace();
  const step = across.scale * source.stepBytes;
  const left = (step > 0 ? across.start : across.start - 1) * source.stepBytes;
  const shuffle = workspace.constant(
    Array.from({ length: 16 }, (_, x) => (step < 0 ? 15 : 0) + x * step),
  );
  const [loadFirst, loadSecond] = [rowLoader(workspace, source), rowLoader(workspace, source)];
  const row = workspace.bytes(across.count);
  for (let y = 0; y < down.count; y++) {
    const top = down.start + (down.scale > 0 ? y : y + 1) * down.scale;
    const first = loadFirst(top) + left;
    const second = Math.abs(down.scale) === 2 ? loadSecond(top + 1) + left : first;
    workspace.kernels.gatherRows(first, second, step, shuffle, row.byteOffset, row.length);
    output.set(row, y * row.length);
  }
}

function findTaps(
  workspace: Workspace,
  { start, scale, count }: ResampleAxis,
  length: number,
  maxTaps: number,
  weightTotal: number,
): Taps {
  const span = Math.max(Math.abs(scale), 1);
  const isSampled = Math.ceil(span) + 1 > maxTaps;
  const perSample = isSampled ? maxTaps : Math.ceil(span) + 1;
  const pairs = workspace.longs(2 * count * perSample);
  for (let index = 0, at = 0; index < count; index++) {
    const from = start + (index + 0.5) * scale - span / 2;
    // Rounding the running total keeps each sample's weights summing to exactly one.
    for (let tap = 0, given = 0; tap < perSample; tap++) {
      const position = Math.floor(from + (isSampled ? (tap + 0.5) * span / perSample : tap));
      const covered = isSampled ? (tap + 1) / perSample : Math.min((position + 1 - from) / span, 1);
      const total = Math.round(covered * weightTotal);
      pairs[at++] = clamp(position, 0, length - 1);
      pairs[at++] = total - given;
      given = total;
    }
  }
  return { perSample, pairs };
}
