/** What each control can be set to. Every algorithm reports on the controls that it acts on. */

import type { Controls } from "./controls.ts";

/** The limits of a number, or of each number in a list. Values beyond them are brought within. */
export interface ControlLimits {
  /** The least value. */
  min: number;
  /** The greatest. */
  max: number;
  /** The value before any is set. Absent where an algorithm chooses one. */
  default?: number;
}

/** The values that a control takes. */
export interface ControlChoices<Value = string | boolean> {
  /** Each of them. */
  choices: readonly Value[];
  /** The value before any is set. Absent for an event, such as `AfTrigger`. */
  default?: Value;
}

/**
 * By control, its limits or its choices. One that the camera cannot honour is absent. The limits of
 * `AfWindows` are on how many there are, and those of `AeChannelSettings` on each `channel`.
 */
export type ControlRanges = {
  [Name in keyof Controls]?: NonNullable<Controls[Name]> extends string | boolean
    ? ControlChoices<NonNullable<Controls[Name]>>
    : ControlLimits;
};

/** Limits that hold for every camera. Those of a sensor or a tuning are its algorithm's affair. */
export const FIXED_LIMITS = {
  ExposureValue: { min: -10, max: 10, default: 0 },
  AeFlickerPeriod: { min: 0, max: 1_000_000, default: 0 },
  ColourGains: { min: 0.05, max: 32 },
  ColourCorrectionMatrix: { min: -8, max: 8 },
  Brightness: { min: -1, max: 1, default: 0 },
  Contrast: { min: 0, max: 32, default: 1 },
  Saturation: { min: 0, max: 32, default: 1 },
  Sharpness: { min: 0, max: 16, default: 1 },
} satisfies ControlRanges;

/** Choices that are the same for every camera that has the control. */
export const FIXED_CHOICES = {
  AeEnable: { choices: [true, false], default: true },
  ExposureTimeMode: { choices: ["auto", "manual"], default: "auto" },
  AnalogueGainMode: { choices: ["auto", "manual"], default: "auto" },
  AwbEnable: { choices: [true, false], default: true },
  AwbMethod: { choices: ["learned", "bayes"] },
  NoiseReductionMode: { choices: ["off", "colour_off", "colour_fast", "colour_high_quality"] },
  AfMode: { choices: ["manual", "auto", "continuous"], default: "manual" },
  AfRange: { choices: ["normal", "macro", "full"], default: "normal" },
  AfSpeed: { choices: ["normal", "fast"], default: "normal" },
  AfMetering: { choices: ["auto", "windows"], default: "windows" },
  AfTrigger: { choices: ["start", "cancel"] },
  AfPause: { choices: ["immediate", "deferred", "resume"] },
} satisfies ControlRanges;

export const MAX_AF_WINDOWS = 10;

const FIXED = { ...FIXED_LIMITS, ...FIXED_CHOICES };

export function fixedRanges(...names: (keyof typeof FIXED)[]): ControlRanges {
  return Object.fromEntries(names.map((name) => [name, FIXED[name]]));
}

/** The names of a tuning's modes, of which the first is the default. */
export function modeChoices(modes: Record<string, unknown>): ControlChoices<string> {
  const choices = Object.keys(modes);
  return { choices, default: choices[0] };
}
