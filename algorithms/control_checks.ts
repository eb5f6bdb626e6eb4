/** Checks controls as they come from an application, which may not be typed. */

import * as v from "valibot";
import { CamtoolError, type NoticeHandler } from "../common/errors.ts";
import { clamp, type Range } from "../common/numbers.ts";
import { MAX_CHANNELS } from "./agc/schema.ts";
import { FIXED_CHOICES, FIXED_LIMITS, MAX_AF_WINDOWS } from "./control_ranges.ts";
import type { Controls } from "./controls.ts";
import { block, checked, describeIssue, integer, list, number, table } from "./schema.ts";

const finite = v.pipe(v.number("a finite number"), v.finite("a finite number"));
const name = v.string("a name");
const boolean = v.boolean("true or false");
const oneOf = ({ choices }: { choices: string[] }): v.GenericSchema =>
  v.picklist(choices, `one of ${choices.join(", ")}`);
const channel = integer(0, MAX_CHANNELS - 1);
const channelSetting = v.strictObject({
  channel,
  ExposureTime: v.optional(number(0, 1e10)),
  AnalogueGain: v.optional(number(0, 10_000)),
  ExposureValue: v.optional(number(FIXED_LIMITS.ExposureValue.min, FIXED_LIMITS.ExposureValue.max)),
}, "{ channel, ExposureTime?, AnalogueGain?, ExposureValue? }, with no other key");

const SCHEMAS: Record<keyof Controls, v.GenericSchema> = {
  AeEnable: boolean,
  ExposureTimeMode: oneOf(FIXED_CHOICES.ExposureTimeMode),
  ExposureTime: finite,
  AnalogueGainMode: oneOf(FIXED_CHOICES.AnalogueGainMode),
  AnalogueGain: finite,
  ExposureValue: finite,
  AeMeteringMode: name,
  AeExposureMode: name,
  AeConstraintMode: name,
  AeMaxExposureTime: number(0, 1e10),
  AeMaxGain: number(0, 10_000),
  AeFlickerPeriod: finite,
  AeChannels: list(channel, 0, MAX_CHANNELS),
  AeChannelSettings: list(channelSetting, 0, MAX_CHANNELS),
  FrameDurationLimits: checked(
    table(finite, 2),
    ([shortest, longest]) =>
      longest !== 0 && longest < shortest && { path: [1], allowed: `at least ${shortest}` },
  ),
  AwbEnable: boolean,
  AwbMode: name,
  AwbMethod: oneOf(FIXED_CHOICES.AwbMethod),
  ColourGains: table(finite, 2),
  ColourTemperature: finite,
  ColourCorrectionMatrix: table(finite, 9),
  Brightness: finite,
  Contrast: finite,
  Saturation: finite,
  Sharpness: finite,
  NoiseReductionMode: oneOf(FIXED_CHOICES.NoiseReductionMode),
  NoiseReductionConfig: name,
  HdrMode: name,
  AfMode: oneOf(FIXED_CHOICES.AfMode),
  AfRange: oneOf(FIXED_CHOICES.AfRange),
  AfSpeed: oneOf(FIXED_CHOICES.AfSpeed),
  AfMetering: oneOf(FIXED_CHOICES.AfMetering),
  AfWindows: list(block({ x: finite, y: finite, width: finite, height: finite }), 0),
  AfTrigger: oneOf(FIXED_CHOICES.AfTrigger),
  AfPause: oneOf(FIXED_CHOICES.AfPause),
  LensPosition: v.union([finite, v.literal("default")], 'a finite number or "default"'),
};

const LIMITS: Partial<Record<keyof Controls, Range>> = FIXED_LIMITS;

/** Values that ask for nothing, so that a camera without the feature honours them as it is. */
const NEUTRAL: Controls = {
  ExposureValue: 0,
  AeMaxExposureTime: 0,
  AeMaxGain: 0,
  AeFlickerPeriod: 0,
  AwbEnable: false,
  AwbMode: "auto",
  Brightness: 0,
  Contrast: 1,
  Saturation: 1,
  Sharpness: 1,
  NoiseReductionMode: "off",
  NoiseReductionConfig: "auto",
  HdrMode: "Off",
  AfMode: "manual",
  AfRange: "normal",
  AfSpeed: "normal",
  AfMetering: "auto",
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
  const range = LIMITS[control];
  const returnsToAuto = control === "ColourGains" && (value as number[]).includes(0);
  if (!range || returnsToAuto) return value;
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
