/** Checks controls as they come from an application, which may not be typed. */

import * as v from "valibot";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";
import { clamp, type Range } from "../common/numbers.ts";
import type { Controls } from "./controls.ts";
import { block, checked, describeIssue, list, table } from "./schema.ts";

export const COLOUR_GAIN_RANGE: Range = { min: 0.05, max: 32 };
const MAX_AF_WINDOWS = 10;

const finite = v.pipe(v.number("a finite number"), v.finite("a finite number"));
const name = v.string("a name");
const boolean = v.boolean("true or false");
const oneOf = (...names: string[]): v.GenericSchema =>
  v.picklist(names, `one of ${names.join(", ")}`);

const SCHEMAS: Record<keyof Controls, v.GenericSchema> = {
  AeEnable: boolean,
  ExposureTimeMode: oneOf("auto", "manual"),
  ExposureTime: finite,
  AnalogueGainMode: oneOf("auto", "manual"),
  AnalogueGain: finite,
  ExposureValue: finite,
  AeMeteringMode: name,
  AeExposureMode: name,
  AeConstraintMode: name,
  AeFlickerPeriod: finite,
  FrameDurationLimits: checked(
    table(finite, 2),
    ([shortest, longest]) => longest < shortest && { path: [1], allowed: `at least ${shortest}` },
  ),
  AwbEnable: boolean,
  AwbMode: name,
  ColourGains: table(finite, 2),
  ColourTemperature: finite,
  ColourCorrectionMatrix: table(finite, 9),
  Brightness: finite,
  Contrast: finite,
  Saturation: finite,
  Sharpness: finite,
  NoiseReductionMode: oneOf("off", "colour_off", "colour_fast", "colour_high_quality"),
  HdrMode: name,
  AfMode: oneOf("manual", "auto", "continuous"),
  AfRange: oneOf("normal", "macro", "full"),
  AfSpeed: oneOf("normal", "fast"),
  AfWindows: list(block({ x: finite, y: finite, width: finite, height: finite }), 0),
  AfTrigger: oneOf("start", "cancel"),
  AfPause: oneOf("immediate", "deferred", "resume"),
  LensPosition: v.union([finite, v.literal("default")], 'a finite number or "default"'),
};

/** Limits that hold for every camera. Those of a sensor or a tuning are its algorithm's affair. */
const RANGES: Partial<Record<keyof Controls, Range>> = {
  ExposureValue: { min: -10, max: 10 },
  AeFlickerPeriod: { min: 0, max: 1_000_000 },
  ColourGains: COLOUR_GAIN_RANGE,
  ColourCorrectionMatrix: { min: -8, max: 8 },
  Brightness: { min: -1, max: 1 },
  Contrast: { min: 0, max: 32 },
  Saturation: { min: 0, max: 32 },
  Sharpness: { min: 0, max: 16 },
};

/** Values that ask for nothing, so that a camera without the feature honours them as it is. */
const NEUTRAL: Controls = {
  ExposureValue: 0,
  AeFlickerPeriod: 0,
  AwbEnable: false,
  AwbMode: "auto",
  Brightness: 0,
  Contrast: 1,
  Saturation: 1,
  Sharpness: 1,
  NoiseReductionMode: "off",
  HdrMode: "Off",
  AfMode: "manual",
  AfRange: "normal",
  AfSpeed: "normal",
};

/** The controls in a request that ask for something. */
export function demandsOf(controls: Controls): (keyof Controls)[] {
  return (Object.keys(controls) as (keyof Controls)[])
    .filter((control) => controls[control] !== NEUTRAL[control]);
}

function limited(control: keyof Controls, value: unknown, onNotice: NoticeHandler): unknown {
  if (control === "AfWindows" && (value as unknown[]).length > MAX_AF_WINDOWS) {
    onNotice(`AfWindows is limited to its first ${MAX_AF_WINDOWS} windows`);
    return (value as unknown[]).slice(0, MAX_AF_WINDOWS);
  }
  const range = RANGES[control];
  if (!range) return value;
  const limit = (entry: number): number => clamp(entry, range.min, range.max);
  const result = Array.isArray(value) ? value.map(limit) : limit(value as number);
  if (`${result}` !== `${value}`) onNotice(`${control} ${value} is limited to ${result}`);
  return result;
}

/** A copy of the controls, within their ranges and without undefined ones. */
export function checkControls(controls: Controls, onNotice: NoticeHandler): Controls {
  const given = Object.entries(controls).filter(([, value]) => value !== undefined);
  const valid = given.map(([key, value]): [keyof Controls, unknown] => {
    if (!Object.hasOwn(SCHEMAS, key)) {
      throw new CamtoolError("usage", `There is no control named ${JSON.stringify(key)}`);
    }
    const control = key as keyof Controls;
    const { issues, output } = v.safeParse(SCHEMAS[control], value);
    if (issues) throw new CamtoolError("usage", `Control ${describeIssue(issues[0], control)}`);
    return [control, output];
  });
  return Object.fromEntries(valid.map(([key, value]) => [key, limited(key, value, onNotice)]));
}
