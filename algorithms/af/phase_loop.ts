/** Focusing by phase detection: each frame's phase says which way to go, and roughly how far. */

import { clamp } from "../../common/numbers.ts";
import type { PhaseReading } from "./meter.ts";
import type { FocusSpeed } from "./schema.ts";

/** Continuous focus acts only on a phase that has kept its sign this long, to ignore noise. */
const STEADY_SIGN_FRAMES = 4;

export class PhaseLoop {
  /** Frames running in which phase was too weak to use. */
  weakFrames = 0;
  #framesLeft: number;
  #lastPhase = 0;
  #sameSignFrames = 0;

  constructor(speed: FocusSpeed) {
    this.#framesLeft = speed.pdaf_frames;
  }

  /** Whether a triggered search has run its course. */
  get isFinished(): boolean {
    return this.#framesLeft < 0;
  }

  continuousStep({ phase, confidence }: PhaseReading, speed: FocusSpeed, epsilon: number): number {
    this.#sameSignFrames = phase * this.#lastPhase > 0 ? this.#sameSignFrames + 1 : 1;
    this.#lastPhase = phase;
    if (this.#sameSignFrames < STEADY_SIGN_FRAMES) return 0;
    const step = phase * speed.pdaf_gain * confidence / (confidence + epsilon);
    return Math.abs(step) < speed.pdaf_squelch ? step * (step / speed.pdaf_squelch) ** 2 : step;
  }

  /** Once steps are small, the last `step_frames` taper off. libcamera's do not move at all. */
  triggeredStep({ phase }: PhaseReading, speed: FocusSpeed, compat: boolean): number {
    let step = phase * speed.pdaf_gain;
    if (this.#framesLeft < speed.step_frames) {
      step *= compat ? 0 : clamp(this.#framesLeft / speed.step_frames, 0, 1);
    } else if (Math.abs(step) < speed.pdaf_squelch) this.#framesLeft = speed.step_frames;
    this.#framesLeft--;
    return step;
  }
}
