/**
 * Finds a control's delay. The control is switched between two values in an irregular pattern, and
 * each frame shows one of two responses. The delay is the shift of the pattern that the frames
 * contradict least, provided that they clearly contradict every other.
 */

import { quantile } from "../../tuning/calibrate/maths.ts";

/** It matches no shifted copy of itself, and a shift by one frame contradicts it six times. */
export const PATTERN: readonly boolean[] = [true, true, false, true, false, false, true];
/** One more than a sensor file allows, as a frame's length may show only at the next frame. */
export const LONGEST_DELAY = 9;
/** By how many contradictions the best delay must lead, and by what factor. */
const LEAD = 4;
/** Responses nearer than this share of the step to its middle count for neither side. */
const UNCLEAR_SHARE = 0.2;

export interface Response {
  position: number;
  /** The difference from what is seen while the control rests. */
  change: number;
}

export type DelayFit =
  | { kind: "found"; delay: number; step: number }
  /** The frames do not respond. */
  | { kind: "flat" }
  | { kind: "unclear" };

/** `wasSwitched` tells what was written during a frame, if that is certain. */
export function fitDelay(
  responses: readonly Response[],
  wasSwitched: (position: number) => boolean | undefined,
  leastStep: number,
): DelayFit {
  const sizes = responses.map(({ change }) => Math.abs(change));
  // The two largest might be strays.
  const size = sizes.toSorted((a, b) => b - a)[2] ?? 0;
  if (size < leastStep) return { kind: "flat" };
  const clear = responses.filter((_, at) => Math.abs(sizes[at] / size - 0.5) > UNCLEAR_SHARE);
  const responds = ({ change }: Response): boolean => Math.abs(change) > size / 2;
  const [best, second] = Array.from({ length: LONGEST_DELAY + 1 }, (_, delay) => ({
    delay,
    contradictions: clear.filter((one) =>
      wasSwitched(one.position - delay) === !responds(one)
    ).length,
  })).sort((a, b) => a.contradictions - b.contradictions);
  const switched = clear.filter(({ position }) => wasSwitched(position - best.delay));
  const leads = second.contradictions >=
    Math.max(best.contradictions + LEAD, best.contradictions * LEAD);
  if (!leads || switched.length < 2) return { kind: "unclear" };
  return {
    kind: "found",
    delay: best.delay,
    step: quantile(switched.map(({ change }) => change), 0.5),
  };
}
