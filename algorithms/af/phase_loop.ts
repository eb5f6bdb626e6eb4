/** Focusing by phase detection: each frame's phase says which way to go, and roughly how far. */

import type { PhaseReading } from "./meter.ts";
import type { FocusSpeed } from "./schema.ts";

/** Continuous focus acts only on a phase that has kept its sign this long, to ignore noise. */
const STEADY_SIGN_FRAMES = 4;
const SMALL_STEPS_TO_END = 4;

/** Counts the frames running in which the phase has kept its sign. */
export class SignRun {
  #lastPhase = 0;
  #frames = 0;

  get isSteady(): boolean {
    return this.#frames >= STEADY_SIGN_FRAMES;
  }

  add(phase: number): void {
    this.#frames = phase * this.#lastPhase > 0 ? this.#frames + 1 : 1;
    this.#lastPhase = phase;
  }
}

export class PhaseLoop {
  readonly sign = new SignRun();
  /** Frames running in which phase was too weak to use. */
  weakFrames = 0;
  #framesLeft: number;
  #smallSteps = 0;

  constructor(speed: FocusSpeed) {
    this.#framesLeft = speed.pdaf_frames;
  }

  /** Whether a triggered search has run its course. */
  get isFinished(): boolean {
    return this.#framesLeft < 0;
  }

  continuousStep({ phase, confidence }: PhaseReading, speed: FocusSpeed, epsilon: number): number {
    const step = phase * speed.pdaf_gain * confidence / (confidence + epsilon);
    return Math.abs(step) < speed.pdaf_squelch ? step * (step / speed.pdaf_squelch) ** 2 : step;
  }

  /** Once steps are small, the last `step_frames` taper off. libcamera's do not move at all. */
  triggeredStep({ phase }: PhaseReading, speed: FocusSpeed, compat: boolean): number {
    const step = phase * speed.pdaf_gain;
    const framesLeft = this.#framesLeft--;
    if (framesLeft < speed.step_frames) return compat ? 0 : step * framesLeft / speed.step_frames;
    // A lens that overshoots passes through focus, so one small step alone proves little.
    this.#smallSteps = Math.abs(step) < speed.pdaf_squelch ? this.#smallSteps + 1 : 0;
    if (this.#smallSteps >= (compat ? 1 : SMALL_STEPS_TO_END)) {
      this.#framesLeft = speed.step_frames - 1;
    }
    return step;
  }
}
