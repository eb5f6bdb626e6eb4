/**
 * Fast convergence's allowance for clipped pixels. They do not follow the exposure, so a frame
 * with a bright window needs a larger change than its mean suggests, and libcamera's rule, which
 * ignores that, closes only part of the gap with each round trip to the sensor.
 */

import { clamp } from "../../common/numbers.ts";
import { relativeChange } from "../relative_change.ts";
import type { Histogram } from "../histogram.ts";

export const CLIPPED_LEVEL = 0.97;
/** At least this share of the brightness is taken to follow the exposure. */
const LEAST_RESPONSE = 0.25;
/** Clipped pixels may be only just clipped, so a cut is deepened by no more than this. */
const DEEPEST_EXTRA_CUT = 0.4;

/** The share of a frame's brightness that comes from unclipped pixels. */
function unclippedShare(histogram: Histogram): number {
  const clipped = histogram.total - histogram.countBelow(CLIPPED_LEVEL * histogram.bins);
  const sum = histogram.total * histogram.interQuantileMean(0, 1);
  return sum > 0 ? 1 - clipped / sum : 1;
}

/** The gain that changes brightness by `ratio` if only the share `response` of it follows. */
export function gainDespiteClipping(ratio: number, response: number): number {
  const gain = 1 + (ratio - 1) / response;
  return ratio >= 1 ? gain : Math.max(gain, ratio ** (1 / response), ratio * DEEPEST_EXTRA_CUT);
}

/** Estimates, frame by frame, the share of metered brightness that follows the exposure. */
export class ResponseGauge {
  #last?: { sensorUs: number; brightness: number };
  #observed = 1;

  update(sensorUs: number, brightness: number, histogram: Histogram, isWeighted: boolean): number {
    const last = this.#last;
    if (last && last.brightness > 0 && relativeChange(sensorUs, last.sensorUs) > 0.05) {
      this.#observed = Math.log(brightness / last.brightness) / Math.log(sensorUs / last.sensorUs);
    }
    this.#last = { sensorUs, brightness };
    // An unweighted histogram may count clipped pixels that metering ignores, so it is believed
    // only as far as the last change of exposure bore it out.
    const response = Math.max(unclippedShare(histogram), isWeighted ? 0 : this.#observed);
    return clamp(response, LEAST_RESPONSE, 1);
  }
}
