/** Frame times for devices that pace themselves, which take them as fractions of a second. */

import type { NoticeHandler } from "../../common/errors.ts";

export interface Interval {
  numerator: number;
  denominator: number;
}

/** A rate outlives the program that set it, so one is always asked for. */
export const DEFAULT_FRAME_US = 1e6 / 30;
const TOLERANCE = 0.02;

/** `ask` returns the interval in force, if the driver tells. So does this, in microseconds. */
export function negotiateFrameTime(
  ask: (interval: Interval) => Interval | undefined,
  wantedUs: number | undefined,
  model: string,
  onNotice: NoticeHandler,
): number | undefined {
  // Rates to a hundredth keep the products small, which some drivers take in 32 bits.
  const denominator = Math.max(1, Math.round(1e8 / (wantedUs ?? DEFAULT_FRAME_US)));
  const given = ask({ numerator: 100, denominator });
  const givenUs = given?.numerator && given.denominator
    ? 1e6 * given.numerator / given.denominator
    : undefined;
  const fps = (durationUs: number): string => `${Number((1e6 / durationUs).toFixed(2))} fps`;
  if (wantedUs && !(givenUs && Math.abs(givenUs / wantedUs - 1) <= TOLERANCE)) {
    onNotice(
      `Camera ${model} runs at ${givenUs ? fps(givenUs) : "its own rate"}, not ${fps(wantedUs)}`,
    );
  }
  return givenUs;
}
