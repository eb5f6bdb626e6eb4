/** Reads a user's description of a sensor. */

import * as v from "valibot";
import { CamtoolError } from "../../common/errors.ts";
import { parseJsonOrYaml, readText } from "../../tuning/load/text.ts";
import type { SensorDescription } from "./description.ts";

const MAX_FILE_BYTES = 2 ** 20;

function number(min: number, max: number): v.GenericSchema<number> {
  const wanted = `a number from ${min} to ${max}`;
  return v.pipe(v.number(wanted), v.minValue(min, wanted), v.maxValue(max, wanted));
}

function whole(min: number, max: number): v.GenericSchema<number> {
  const wanted = `a whole number from ${min} to ${max}`;
  const fits = (value: number): boolean => Number.isInteger(value) && value >= min && value <= max;
  return v.pipe(v.number(wanted), v.check(fits, wanted));
}

function object<Entries extends v.ObjectEntries>(
  entries: Entries,
): v.StrictObjectSchema<Entries, string> {
  return v.strictObject(entries, `an object with the keys ${Object.keys(entries).join(", ")}`);
}

const FLAG = v.boolean("true or false");
const DELAY = whole(0, 8);
const DELAYS = v.partial(object({ exposure: DELAY, gain: DELAY, vblank: DELAY, hblank: DELAY }));
const SIDE = whole(1, 65_536);
const COUNTS = v.partial(object({ start: whole(0, 30), modeSwitch: whole(0, 30) }));

const SENSOR_FILE = v.partial(object({
  comment: v.unknown(),
  gain: v.variant("type", [
    object({ type: v.literal("linear"), unityCode: number(1, 2 ** 24) }),
    object({ type: v.literal("reciprocal"), base: number(2, 2 ** 24) }),
    object({ type: v.literal("decibel"), stepDb: number(0.001, 12) }),
  ], 'of the type "linear", "reciprocal" or "decibel"'),
  maxGainCode: whole(0, 2 ** 24),
  marginLines: whole(0, 1000),
  delays: DELAYS,
  hiddenFrames: COUNTS,
  mistrustedFrames: COUNTS,
  blackLevel: number(0, 32768),
  exposureOffsetUs: number(0, 10_000),
  shiftAboveLines: whole(1000, 2 ** 24),
  exposureCountsFromEnd: FLAG,
  hidesFailedLengthWrites: FLAG,
  embeddedData: v.picklist(["none", "smia", "imx708"], '"none", "smia" or "imx708"'),
  hasThermometer: FLAG,
  flipsMoveBayerOrder: v.union([
    v.pipe(FLAG, v.transform((moves) => ({ hflip: moves, vflip: moves }))),
    object({ hflip: FLAG, vflip: FLAG }),
  ], 'true, false, or an object with "hflip" and "vflip"'),
  modes: v.array(
    v.partial(object({
      minBinning: number(1, 64),
      width: SIDE,
      height: SIDE,
      bitDepth: whole(8, 16),
      hdr: FLAG,
      sensitivity: number(0.01, 100),
      minExposureLines: whole(1, 10_000),
      exposureStepLines: whole(1, 1024),
      frameStepLines: whole(1, 1024),
      linePixels: number(1, 2 ** 24),
      delays: DELAYS,
    })),
    "a list",
  ),
}));

function explain(issue: v.BaseIssue<unknown>): string {
  const key = v.getDotPath(issue);
  if (issue.expected === "never") return `"${key}" is unknown; its place takes ${issue.message}`;
  if (issue.input === undefined) return `"${key}" is missing`;
  return `${key ? `"${key}"` : "the whole"} must be ${issue.message}, not ${issue.received}`;
}

/** What the file leaves out is taken from `base`. */
export async function readSensorFile(
  path: string,
  base: SensorDescription,
): Promise<SensorDescription> {
  const refusal = (why: string): Error => new CamtoolError("input", `Sensor file ${path}: ${why}`);
  const json = await parseJsonOrYaml(await readText(path, "sensor file", MAX_FILE_BYTES), path);
  if (Array.isArray(json)) throw refusal("the whole must be an object, not a list");
  const result = v.safeParse(SENSOR_FILE, json);
  if (!result.success) throw refusal(explain(result.issues[0]));
  const { comment: _, delays, hiddenFrames, mistrustedFrames, ...rest } = result.output;
  return {
    ...base,
    ...rest,
    delays: { ...base.delays, ...delays },
    hiddenFrames: { ...base.hiddenFrames, ...hiddenFrames },
    mistrustedFrames: { ...base.mistrustedFrames, ...mistrustedFrames },
  };
}
