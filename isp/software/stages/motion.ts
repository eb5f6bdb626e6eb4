/**
 * Finds what has moved between two raw frames, for temporal denoise and for stitching.
 *
 * A faint change is lost in one pixel's noise, but shows in the mean of many. So each change is
 * divided by the noise at its level, and averaged over a window. The *drift* of a window is the size
 * of each colour's mean change, averaged over the colours, so a change of colour counts even if the
 * brightness stays. A wide window of 12x10 pixels finds faint things, and a near one of 4x6 finds
 * small ones. Moving texture has little drift, as its changes cancel, and is found by their mean
 * *size* in the wide window. The most telling of the three decides.
 */

import { CHANGE_UNIT, PAD, PITCH } from "../kernels/layout.ts";
import type { Address } from "../kernels/link.ts";
import type { NoiseLine } from "./noise.ts";
import type { StageContext } from "./stage_context.ts";

/** Rows of cells that are read above and below a row. */
export const MOTION_REACH = 2;
const PLANES = 3;
const WIDE_CELLS = 30;
const NEAR_CELLS = 6;

/** In deviations of one frame's noise: where a measure starts to mean motion, and is sure to. */
type Range = readonly [start: number, sure: number];

export interface MotionLimits {
  wideDrift: Range;
  nearDrift: Range;
  size: Range;
}

export function mapLimits(each: (measure: keyof MotionLimits, end: 0 | 1) => number): MotionLimits {
  const range = (measure: keyof MotionLimits): Range => [each(measure, 0), each(measure, 1)];
  return { wideDrift: range("wideDrift"), nearDrift: range("nearDrift"), size: range("size") };
}

/** One row of both frames, as far as they overlap. Each has four planes, a pitch apart. */
export interface RowPair {
  from: number;
  to: number;
  /** The addresses are those of byte `from`. */
  now: Address;
  nowPitch: number;
  then: Address;
  thenPitch: number;
}

export interface MotionSearch {
  limits: MotionLimits;
  black: number;
  /** The exposure of `now` over that of `then`, less 1, in Q15. */
  growth: number;
  /** The raw value from which `then` is not to be trusted, or 0. */
  ceiling: number;
  noiseOrigin: number;
  noise: NoiseLine;
  /** Called once for each row, in order. It gives nothing where there is no other frame. */
  pairAt(row: number): RowPair | undefined;
}

export interface MotionFinder {
  /** Reads the rows around `row`. Call it before asking anything else of that row. */
  reach(row: number): void;
  /** The plane of the noise in the row's cells. */
  noiseOf(row: number): Address;
  /**
   * A plane that says how surely (Q15) each cell of the row last reached has moved. `shares` is the
   * other frame's share of its own past, at byte `from`; by default none.
   */
  judge(from: number, to: number, shares?: Address): Address;
}

function startAndWidth([start, sure]: Range, unit: number): [number, number] {
  return [Math.round(start * unit), Math.max(1, Math.round((sure - start) * unit))];
}

export function motionFinder(
  context: StageContext,
  name: string,
  search: MotionSearch,
): MotionFinder {
  const { kernels, window: { span } } = context;
  const { limits, noise } = search;
  const sums = context.scratch.planes(`${name} sums`, PLANES + 2);
  const moved = sums + PAD + PLANES * PITCH;
  const noShares = moved + PITCH;
  // The kernels' drift is half the sum over a cell's four sites.
  const wide = startAndWidth(limits.wideDrift, 2 * WIDE_CELLS * CHANGE_UNIT);
  const near = startAndWidth(limits.nearDrift, 2 * NEAR_CELLS * CHANGE_UNIT);
  const size = startAndWidth(limits.size, WIDE_CELLS * CHANGE_UNIT);
  const clear = (out: Address, from: number, to: number): void => {
    if (from === to) return;
    kernels.clearPlane(out + PAD + from, to - from);
    kernels.clearPlane(out + PAD + PITCH + from, to - from);
  };
  const changes = context.ring(`${name} changes`, PLANES, 2 * MOTION_REACH + 1, (row, out) => {
    const pair = search.pairAt(row);
    if (!pair) return clear(out, 0, span);
    kernels.measureChanges(
      out + pair.from,
      pair.now,
      pair.nowPitch,
      pair.then,
      pair.thenPitch,
      pair.to - pair.from,
      search.black,
      search.growth,
      search.ceiling,
      search.noiseOrigin,
      noise.constant,
      noise.slope,
    );
    clear(out, 0, pair.from);
    clear(out, pair.to, span);
  });
  return {
    reach(row) {
      const a = changes.row(row - 2), b = changes.row(row - 1), c = changes.row(row);
      kernels.sumChanges(sums, span, a, b, c, changes.row(row + 1), changes.row(row + 2));
    },
    noiseOf: (row) => changes.row(row) + PAD + 2 * PITCH,
    judge(from, to, shares = noShares) {
      kernels.judgeMotion(
        moved + from,
        sums + from,
        shares,
        to - from,
        wide[0],
        wide[1],
        near[0],
        near[1],
        size[0],
        size[1],
      );
      return moved;
    },
  };
}
