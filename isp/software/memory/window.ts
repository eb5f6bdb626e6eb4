/** Chooses the columns of a frame to develop, and says what lies beyond its edges. */

import type { Rectangle } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import { CHANNEL_OF_SITE, type RawFormat } from "../../../formats/raw_format.ts";

/**
 * The columns that every stage works on: the crops, and a margin for the filters to read. Rows
 * and margins go on beyond the frame as its mirror image, so no kernel has a border case.
 *
 * Cell `(i, row)` has its red pixel at `(left + redX + 2 * i, redY + 2 * row)`.
 */
export interface ColumnWindow {
  /** A multiple of 4, where a group of packed samples starts. It may be negative. */
  left: number;
  /** Bytes in each plane. It is also the count of pixels across. */
  span: number;
  redX: number;
  redY: number;
}

export function windowFor(
  input: RawFormat,
  crops: readonly Rectangle[],
  margin: number,
): ColumnWindow {
  const [red] = CHANNEL_OF_SITE[input.order];
  const right = Math.max(...crops.map((crop) => crop.x + crop.width)) + margin;
  // What is mirrored at the right edge has to be unpacked too.
  const mirrored = Math.max(0, 2 * (input.width - 1) - (right + 16));
  const start = Math.min(mirrored, ...crops.map((crop) => crop.x - margin));
  const left = Math.floor(start / 4) * 4;
  return { left, span: roundUp(right - left, 16), redX: red & 1, redY: red >> 1 };
}

/** The row or column of a frame `size` long that is seen at `position`. It keeps the parity. */
export function mirror(position: number, size: number): number {
  const period = 2 * (size - 1);
  const folded = Math.abs(position) % period;
  return Math.min(folded, period - folded);
}
