/**
 * A blur that stops at edges.
 *
 * A running mean is carried along each row and back, down each column and back, and along the rows
 * again. At each pixel it keeps a share of itself and takes the rest from the pixel. That share falls,
 * as a bell curve, with the difference between the two, so at an edge the mean starts afresh. The
 * cost is the same however far the blur reaches.
 */

import type { PrecisePlane } from "./precise_picture.ts";

/** Curves are tables over 4096 levels, and a sample has this many more bits. */
export const LEVEL_SHIFT = 4;
const STEPS_PER_THRESHOLD = 32;
/** At three thresholds, the bell curve is as good as 0. */
const LAST_STEP = 3 * STEPS_PER_THRESHOLD;

/**
 * Over flat ground, a pixel's weight falls by a factor of e in `reachPixels`. `thresholds` gives, by
 * level, the difference in levels that counts as an edge.
 */
export function blurWithinEdges(
  { samples, width, height }: PrecisePlane,
  reachPixels: number,
  thresholds: Float32Array,
): Uint16Array {
  const keptShares = Float32Array.from(
    { length: LAST_STEP + 1 },
    (_, step) => Math.exp(-1 / reachPixels - (step / STEPS_PER_THRESHOLD) ** 2),
  );
  const stepsPerSample = thresholds.map((levels) =>
    STEPS_PER_THRESHOLD / Math.max(1, levels * 2 ** LEVEL_SHIFT)
  );
  const blurred = samples.slice();
  const carry = (mean: number, at: number): number => {
    const sample = blurred[at];
    const difference = mean - sample;
    const step = Math.abs(difference) * stepsPerSample[sample >> LEVEL_SHIFT] | 0;
    const next = sample + difference * keptShares[step < LAST_STEP ? step : LAST_STEP];
    blurred[at] = next + 0.5;
    return next;
  };
  const blurRows = (): void => {
    for (let start = 0; start < blurred.length; start += width) {
      let mean = blurred[start];
      for (let at = start; at < start + width; at++) mean = carry(mean, at);
      for (let at = start + width - 1; at >= start; at--) mean = carry(mean, at);
    }
  };
  blurRows();
  const means = Float32Array.from(blurred.subarray(0, width));
  for (let turn = 0; turn < 2 * height; turn++) {
    const start = width * (turn < height ? turn : 2 * height - 1 - turn);
    for (let x = 0; x < width; x++) means[x] = carry(means[x], start + x);
  }
  // Neighbouring columns can cross a weak edge differently, which would leave streaks.
  blurRows();
  return blurred;
}
