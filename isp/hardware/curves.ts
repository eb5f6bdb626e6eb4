/** Reads curves at the fixed places where the ISPs want them. */

import type { Curve } from "../statistics.ts";
import { truncated } from "./fixed_point.ts";

/** Places from 0 to 65536 that step by `step` to 16384, twice that to 32768, then four times. */
export function wideningKnots(step: number): number[] {
  const knots = [];
  for (let x = 0; x <= 65536; x += x < 16384 ? step : x < 32768 ? 2 * step : 4 * step) {
    knots.push(x);
  }
  return knots;
}

/**
 * Fills `levels` with the curve's whole values at rising `knots`. Its end segments are extended,
 * so only a knot beyond the 16-bit scale may have a value beyond it.
 */
export function sampleCurve({ x, y }: Curve, knots: readonly number[], levels: Int32Array): void {
  let span = 0;
  for (let index = 0; index < knots.length; index++) {
    const knot = knots[index];
    while (span < x.length - 2 && knot >= x[span + 1]) span++;
    const width = x[span + 1] - x[span];
    const rise = width > 0 ? (knot - x[span]) * (y[span + 1] - y[span]) / width : 0;
    levels[index] = truncated(y[span] + rise, 0, knot > 65535 ? 2 * 65535 : 65535);
  }
}
