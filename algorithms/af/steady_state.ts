/**
 * Keeps the state that continuous focus reports from following the noise in the phase.
 *
 * Noise shows as the change in the error from one frame to the next, which the subject and the lens
 * make large only now and then. Focus counts as lost when one error is far beyond that noise, or when
 * several in a row are a little beyond it on the same side. So a clean signal is believed at once, and
 * a noisy one a few frames later. Errors are in dioptres, as the steps that the phase asks for.
 */

import type { AfStatus } from "../results.ts";

type State = AfStatus["state"];

/** The noise is a mean over about this many frames, and is not relied on with fewer than `least`. */
const NOISE_FRAMES = { usual: 32, least: 12 };
/** Two samples of Gaussian noise differ by 2 / sqrt(pi) standard deviations on average. */
const DEVIATIONS_PER_CHANGE = Math.sqrt(Math.PI) / 2;
/** How far beyond the tolerance an error must be, in standard deviations of the noise. */
const DEVIATIONS = { once: 6, running: 1.5 };
const FRAMES_RUNNING = 4;

export interface PhaseVerdict {
  /** What this frame alone would be called. */
  state: State;
  error: number;
  /** The most error that counts as focused. */
  tolerance: number;
  /** An error that no noise explains. */
  certainError: number;
}

export class SteadyState {
  #lastError?: number;
  #noise = 0;
  #noiseFrames = 0;
  #framesAgainst = 0;

  /** The state to report after `reported`. */
  next(reported: State, verdict: PhaseVerdict): State {
    const state = this.#isConvincing(reported, verdict) ? verdict.state : reported;
    if (state !== reported) this.#framesAgainst = 0;
    this.#measureNoise(verdict);
    return state;
  }

  #isConvincing(reported: State, { state, error, tolerance, certainError }: PhaseVerdict): boolean {
    const excess = Math.abs(error) - tolerance;
    if (reported === "focused") {
      if (error * (this.#lastError ?? 0) <= 0) this.#framesAgainst = 0;
      this.#framesAgainst = excess > DEVIATIONS.running * this.#noise ? this.#framesAgainst + 1 : 0;
      const knowsNoise = this.#noiseFrames >= NOISE_FRAMES.least;
      if (knowsNoise && excess > DEVIATIONS.once * this.#noise) return true;
    } else if (reported === "failed") {
      this.#framesAgainst = state === "failed" ? 0 : this.#framesAgainst + 1;
    } else return true;
    return this.#framesAgainst >= FRAMES_RUNNING || Math.abs(error) > certainError;
  }

  #measureNoise({ error, tolerance }: PhaseVerdict): void {
    if (this.#lastError !== undefined) {
      // A jump of the subject is not noise, so one frame can raise the estimate only so far.
      const most = tolerance + DEVIATIONS.once * this.#noise;
      const sample = Math.min(most, DEVIATIONS_PER_CHANGE * Math.abs(error - this.#lastError));
      this.#noiseFrames = Math.min(this.#noiseFrames + 1, NOISE_FRAMES.usual);
      this.#noise += (sample - this.#noise) / this.#noiseFrames;
    }
    this.#lastError = error;
  }
}
