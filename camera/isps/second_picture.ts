/** The least second picture that a board's ISP makes well. */

import { roundUp } from "../../common/numbers.ts";
import type { OutputSpec } from "../../isp/isp.ts";

/** A Pi 5 cannot tile a frame for a picture that is over about 16 times narrower. */
const MOST_SHRINKING = 15;
/** A Pi 4 needs 64 pixels a side, and one below this is too blurred to be checked against software. */
const LEAST_SIZE = { width: 128, height: 96 };

/** The second picture at its own size or, keeping its shape as far as the first allows, a larger one. */
export function enlargedForHardware(second: OutputSpec, first: OutputSpec): OutputSpec {
  const { width, height, crop } = second;
  const factor = Math.max(
    1,
    Math.max(LEAST_SIZE.width, crop.width / MOST_SHRINKING) / width,
    Math.max(LEAST_SIZE.height, crop.height / MOST_SHRINKING) / height,
  );
  const enlarged = (side: number, most: number): number =>
    Math.max(side, Math.min(roundUp(Math.round(side * factor), 2), most));
  return { ...second, width: enlarged(width, first.width), height: enlarged(height, first.height) };
}
