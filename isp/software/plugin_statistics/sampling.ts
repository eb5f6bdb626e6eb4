/** Which cells of a window are measured. Positions are in 2x2 cells from the frame's corner. */

import type { Rectangle, Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";

/** Blocks along each side of a window. */
export const SIDE = 15;
export const BLOCKS = SIDE * SIDE;
export const WHOLE_FRAME: Rectangle = { x: 0, y: 0, width: 1, height: 1 };

/** The cells that a window covers along one axis. */
export interface SampleSpan {
  start: number;
  length: number;
}

function spanOf(from: number, share: number, cells: number, least: number): SampleSpan {
  const first = Math.round(from * cells);
  const covered = Math.min(Math.round((from + share) * cells), cells) - first;
  const length = Math.max(covered, least);
  return {
    start: clamp(first - ((length - covered) >> 1), 0, Math.max(0, cells - length)),
    length,
  };
}

/** A window's columns and rows. One of fewer than `least` cells grows about its centre. */
export function spansOf(window: Rectangle, cells: Size, least: number): [SampleSpan, SampleSpan] {
  return [
    spanOf(window.x, window.width, cells.width, least),
    spanOf(window.y, window.height, cells.height, least),
  ];
}

/**
 * The cells of `count` evenly spread runs, each `run` long. In a short span they repeat, so every
 * block always has the same number of samples.
 */
export function spread({ start, length }: SampleSpan, count: number, run = 1): Int32Array {
  const positions = new Int32Array(count * run);
  for (let at = 0; at < count; at++) {
    const first = Math.floor((at + 0.5) * (length - run + 1) / count);
    for (let step = 0; step < run; step++) {
      positions[at * run + step] = start + Math.min(first + step, length - 1);
    }
  }
  return positions;
}
