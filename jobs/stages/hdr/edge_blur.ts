/**
 * A blur that stops at edges.
 *
 * A running mean is carried along each row and back, and then down each column and back. At each
 * pixel it keeps a share of itself and takes the rest from the pixel. That share falls, as a bell
 * curve, with the difference between the two, so at an edge the mean starts afresh. The cost is the
 * same however far the blur reaches. Neighbouring lines can cross a weak edge differently, which
 * leaves streaks, so a second round with a shorter reach smooths those away.
 */

import type { PrecisePlane } from "./precise_picture.ts";

/** Curves are tables over 4096 levels, and a sample has this many more bits. */
export const LEVEL_SHIFT = 4;
const STEPS_PER_THRESHOLD = 32;
/** At three thresholds, the bell curve is as good as 0. */
const LAST_STEP = 3 * STEPS_PER_THRESHOLD;
/** Each step of a row waits for the last, so the processor is given several rows to work on. */
const ROWS_AT_ONCE = 16;
/** The reach of each round, as a share of the whole. */
const ROUND_REACHES = [0.8, 0.25];

function blurOnce(
  { samples, width, height }: PrecisePlane,
  reachPixels: number,
  stepsPerSample: Float32Array,
): void {
  const keptShares = Float32Array.from(
    { length: LAST_STEP + 1 },
    (_, step) => Math.exp(-1 / reachPixels - (step / STEPS_PER_THRESHOLD) ** 2),
  );
  const carry = (mean: number, at: number): number => {
    const sample = samples[at];
    const difference = mean - sample;
    const step = Math.abs(difference) * stepsPerSample[sample >> LEVEL_SHIFT] | 0;
    const next = sample + difference * keptShares[step < LAST_STEP ? step : LAST_STEP];
    samples[at] = next + 0.5;
    return next;
  };
  const means = new Float32Array(Math.max(width, ROWS_AT_ONCE));
  const carryAll = (count: number, start: number, step: number): void => {
    for (let line = 0; line < count; line++) means[line] = carry(means[line], start + line * step);
  };
  for (let top = 0; top < height; top += ROWS_AT_ONCE) {
    const count = Math.min(ROWS_AT_ONCE, height - top);
    for (let row = 0; row < count; row++) means[row] = samples[(top + row) * width];
    for (let x = 0; x < width; x++) carryAll(count, top * width + x, width);
    for (let x = width - 1; x >= 0; x--) carryAll(count, top * width + x, width);
  }
  means.set(samples.subarray(0, width));
  for (let y = 0; y < height; y++) carryAll(width, y * width, 1);
  for (let y = height - 1; y >= 0; y--) carryAll(width, y * width, 1);
}

/**
 * Over flat ground, a pixel's weight falls by a factor of about e in `reachPixels`. `thresholds`
 * gives, by level, the difference in levels that counts as an edge.
 */
export function blurWithinEdges(
  plane: PrecisePlane,
  reachPixels: number,
  thresholds: Float32Array,
): Uint16Array {
  const stepsPerSample = thresholds.map((levels) =>
    STEPS_PER_THRESHOLD / Math.max(1, levels * 2 ** LEVEL_SHIFT)
  );
  const blurred = { ...plane, samples: plane.samples.slice() };
  for (const share of ROUND_REACHES) blurOnce(blurred, share * reachPixels, stepsPerSample);
  return blurred.samples;
}
