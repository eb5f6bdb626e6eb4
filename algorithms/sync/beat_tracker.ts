/**
 * Finds the steady beat in noisy frame times: a Kalman filter over the time and the period, which
 * learns how noisy its samples are. A sample far from the prediction is left out, as an interrupt
 * that was served late. Several in a row mean that the clock has stepped, and it starts afresh.
 */

import type { Beat } from "./frame.ts";

/** How far a crystal may be from its nominal rate, and how it wanders in a second. */
const RATE_SPREAD = 200e-6;
const RATE_WANDER = 0.3e-6;
const NOISE_US = { first: 30, least: 3 };
const NOISE_LEARNING_RATE = 0.04;
const OUTLIER = { deviations: 3.5, leastUs: 50 };

export type BeatFit = "fits" | "outlier" | "stepped";

export class BeatTracker implements Beat {
  periodUs: number;
  readonly #outliersForStep: number;
  #frame = 0;
  /** Times are kept relative to this, as a double holds the date only to a quarter microsecond. */
  #originUs = 0;
  #offsetUs = 0;
  #noiseVariance = NOISE_US.first ** 2;
  #timeVariance = 0;
  #covariance = 0;
  #periodVariance = 0;
  #outliers = 0;

  constructor(frame: number, first: Beat, outliersForStep: number) {
    this.periodUs = first.periodUs;
    this.#outliersForStep = outliersForStep;
    this.#restart(frame, first.timeUs);
  }

  /** The frame of the latest sample. */
  get frame(): number {
    return this.#frame;
  }

  /** The filtered time of that frame. */
  get timeUs(): number {
    return this.timeOf(this.#frame);
  }

  timeOf(frame: number): number {
    return this.#originUs + (this.#offsetUs + (frame - this.#frame) * this.periodUs);
  }

  frameNearest(timeUs: number): number {
    return this.#frame + Math.round((timeUs - this.timeUs) / this.periodUs);
  }

  /** `frame` must be later than the one before. */
  add(frame: number, timeUs: number): BeatFit {
    this.#advance(frame - this.#frame);
    const missUs = timeUs - this.#originUs - this.#offsetUs;
    const missVariance = this.#timeVariance + this.#noiseVariance;
    const limitUs = Math.max(OUTLIER.leastUs, OUTLIER.deviations * Math.sqrt(missVariance));
    const noise = Math.min(missUs ** 2, limitUs ** 2) * this.#noiseVariance / missVariance;
    this.#noiseVariance += NOISE_LEARNING_RATE * (noise - this.#noiseVariance);
    this.#noiseVariance = Math.max(this.#noiseVariance, NOISE_US.least ** 2);
    if (Math.abs(missUs) > limitUs) {
      if (++this.#outliers < this.#outliersForStep) return "outlier";
      this.#restart(frame, timeUs);
      return "stepped";
    }
    this.#outliers = 0;
    const timeGain = this.#timeVariance / missVariance;
    const periodGain = this.#covariance / missVariance;
    this.#offsetUs += timeGain * missUs;
    this.periodUs += periodGain * missUs;
    this.#periodVariance -= periodGain * this.#covariance;
    this.#covariance *= 1 - timeGain;
    this.#timeVariance *= 1 - timeGain;
    return "fits";
  }

  #advance(frames: number): void {
    const wander = (RATE_WANDER * this.periodUs) ** 2 * frames * this.periodUs / 1e6;
    this.#frame += frames;
    this.#offsetUs += frames * this.periodUs;
    this.#timeVariance += frames *
      (2 * this.#covariance + frames * (this.#periodVariance + wander / 3));
    this.#covariance += frames * (this.#periodVariance + wander / 2);
    this.#periodVariance += wander;
  }

  #restart(frame: number, timeUs: number): void {
    this.#frame = frame;
    this.#originUs = timeUs;
    this.#offsetUs = this.#covariance = this.#outliers = 0;
    this.#timeVariance = this.#noiseVariance;
    this.#periodVariance = (RATE_SPREAD * this.periodUs) ** 2;
  }
}
