/** Designs the band-pass filters with which a plug-in measures sharpness. */

import { CamtoolError } from "../../common/errors.ts";
import type { FilterSection, FocusFilter } from "./types.ts";

/** Filters see one value for each 2x2 cell, so the finest detail has a period of four pixels. */
const HIGHEST_CYCLES_PER_PIXEL = 0.25;
/** Nearer than this to either end, a filter would ring for longer than a block. */
const MARGIN_CYCLES_PER_PIXEL = 0.002;

/** A second-order Butterworth section, by the bilinear transform. */
function butterworth(kind: "low" | "high", cyclesPerPixel: number): FilterSection {
  const warped = Math.tan(2 * Math.PI * cyclesPerPixel);
  const square = warped * warped;
  const scale = 1 / (1 + Math.SQRT2 * warped + square);
  const outer = kind === "low" ? square * scale : scale;
  const middle = kind === "low" ? 2 * outer : -2 * outer;
  return [
    outer,
    middle,
    outer,
    2 * (square - 1) * scale,
    (1 - Math.SQRT2 * warped + square) * scale,
  ];
}

/**
 * Designs a focus filter that passes detail from `low` to `high` cycles a pixel, between 0.002 and
 * 0.25. Its gain is 1 in the middle of the band, and it ignores flat areas and even slopes.
 * Low bands show the way from far out of focus; high ones have the sharper peak.
 */
export function designFocusFilter(low: number, high: number): FocusFilter {
  const top = HIGHEST_CYCLES_PER_PIXEL - MARGIN_CYCLES_PER_PIXEL;
  if (!(low >= MARGIN_CYCLES_PER_PIXEL && low < high && high <= HIGHEST_CYCLES_PER_PIXEL)) {
    throw new CamtoolError(
      "usage",
      `A focus filter's band must rise within ${MARGIN_CYCLES_PER_PIXEL} to ` +
        `${HIGHEST_CYCLES_PER_PIXEL} cycles a pixel, but is ${low} to ${high}`,
    );
  }
  const highPass = butterworth("high", Math.min(low, top));
  if (high > top) return [highPass];
  // Each section's gain at the geometric mean of the warped edges is 1 / sqrt(1 + ratio ** 2).
  const lift = 1 + (Math.tan(2 * Math.PI * low) / Math.tan(2 * Math.PI * high)) ** 2;
  const [b0, b1, b2, a1, a2] = butterworth("low", high);
  return [highPass, [b0 * lift, b1 * lift, b2 * lift, a1, a2]];
}
