/** A mode's timing as plain data, which can cross to another thread or go into a recording. */

import { type GainLaw, gainModelOf } from "./gain.ts";
import type { SensorTiming } from "./timing.ts";

export interface SensorSteps extends Omit<SensorTiming, "gain"> {
  /** Absent where the gain is left at its least. */
  gain?: GainLaw;
}

export function stepsOf(timing: SensorTiming): SensorSteps {
  return { ...timing, gain: timing.gain.law };
}

export function timingOf(steps: SensorSteps): SensorTiming {
  const fixed = { toCode: (): number => steps.gainCodes.min, toGain: (): number => 1 };
  return { ...steps, gain: steps.gain ? gainModelOf(steps.gain) : fixed };
}
