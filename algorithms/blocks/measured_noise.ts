/**
 * Stands in for `rpi.noise` in a tuning that has none, by having the ISP measure the frames' noise.
 *
 * Measuring takes a few milliseconds, so it is asked for only now and then, and by counting frames,
 * which a replay can repeat. In between, the profile follows the gain as a calibrated one would.
 */

import { lerp } from "../../common/numbers.ts";
import type { NoiseProfile } from "../../formats/shot.ts";
import type { Algorithm, AlgorithmFrame, FrameMeasurements } from "../algorithm.ts";
import { noiseInFrame, scaleNoise } from "./noise.ts";

/** Both are even, so that HDR's alternating exposures do not look like a change. */
const FRAMES_APART = { steady: 32, changing: 4 };
/** A measurement is out of date once exposure time or gain has changed by this factor. */
const LARGE_CHANGE = 1.5;
/** How far each measurement moves the profile while the exposure is steady. */
const SPEED = 0.25;

function isFar(a: number, b: number): boolean {
  return Math.max(a / b, b / a) > LARGE_CHANGE;
}

export class MeasuredNoise implements Algorithm {
  /** For unit gain and full resolution. */
  #reference?: NoiseProfile;
  /** That of the last frame in this mode whose noise was found. */
  #measuredAt?: AlgorithmFrame["report"];
  #framesSinceAsked = Infinity;

  configure(): void {
    this.#measuredAt = undefined;
    this.#framesSinceAsked = Infinity;
  }

  /** Whether this frame is to be measured. Ask once for each. */
  takesTurn(frame: AlgorithmFrame): boolean {
    const apart = this.#isOutOfDate(frame) ? FRAMES_APART.changing : FRAMES_APART.steady;
    if (++this.#framesSinceAsked < apart) return false;
    this.#framesSinceAsked = 0;
    return true;
  }

  process(frame: AlgorithmFrame, { statistics: { noise } }: FrameMeasurements): void {
    if (!noise) return;
    const found = scaleNoise(noise, 1 / noiseInFrame({ constant: 0, slope: 1 }, frame).slope);
    const { constant, slope } = this.#isOutOfDate(frame) ? found : this.#reference!;
    this.#reference = {
      constant: lerp(constant, found.constant, SPEED),
      slope: lerp(slope, found.slope, SPEED),
    };
    this.#measuredAt = frame.report;
  }

  prepare(frame: AlgorithmFrame): void {
    if (!this.#reference) return;
    frame.results.noise = noiseInFrame(this.#reference, frame);
    frame.results.isNoiseMeasured = true;
  }

  #isOutOfDate({ report }: AlgorithmFrame): boolean {
    const then = this.#measuredAt;
    return !then || isFar(report.exposureUs, then.exposureUs) ||
      isFar(report.analogueGain, then.analogueGain);
  }
}
