/** Lays what a check has found over the contents of a sensor file. */

import type { SensorBeliefs } from "../../sources/script.ts";
import { type Delays, type ModeRule, traitsOfMode } from "../../sources/sensors/description.ts";
import type { GainLaw } from "../../sources/sensors/gain.ts";
import { quantile } from "../../tuning/calibrate/maths.ts";
import type { ModeResult } from "./check.ts";
import { type CheckFinding, type Findings, LINE_TOLERANCE, roundBlackLevel } from "./findings.ts";
import { GAIN_TOLERANCE, gainMiss } from "./gain_law.ts";

/** The keys that a check may change. Any others are kept as they are. */
export interface SensorFile {
  gain?: GainLaw;
  maxGainCode?: number;
  delays?: Partial<Delays>;
  blackLevel?: number;
  exposureCountsFromEnd?: boolean;
  flipsMoveBayerOrder?: boolean | { hflip: boolean; vflip: boolean };
  modes?: readonly ModeRule[];
}

export interface Corrections {
  file: SensorFile;
  /** The findings that differ in a way that a sensor file cannot describe. */
  uncorrected: (keyof Findings)[];
}

type SensorResult = ModeResult & { beliefs: SensorBeliefs };

const DELAY_FINDINGS = {
  exposure: "exposureDelay",
  gain: "gainDelay",
  vblank: "vblankDelay",
} as const;
const LONGEST_FILE_DELAY = 8;
/** How exactly a line is timed at best. One that is this near to whole pixels is taken as whole. */
const LINE_PRECISION = 2e-5;

function differs(finding: CheckFinding<unknown> | undefined): boolean {
  return finding?.verdict === "differs";
}

/** The value on which all the modes that measured it agree. */
function commonValue<T>(findings: readonly (CheckFinding<T> | undefined)[]): T | undefined {
  const values = new Set(findings.flatMap((finding) => finding?.measured ?? []));
  return values.size === 1 ? [...values][0] as T : undefined;
}

export function linePixelsOf(lineTimeUs: number, { timing, driver }: SensorBeliefs): number {
  const pixels = lineTimeUs * driver.pixelRateHz / 1e6;
  const misses = (other: number): number => Math.abs(other / pixels - 1);
  const driverPixels = timing.width + timing.hblankPixels.min;
  if (misses(driverPixels) <= LINE_TOLERANCE) return driverPixels;
  const whole = Math.round(pixels);
  return misses(whole) <= LINE_PRECISION ? whole : Number(pixels.toFixed(2));
}

/** The law of one mode that fits every mode. */
function commonGain(results: readonly SensorResult[]): SensorFile | undefined {
  const findings = results.flatMap(({ findings: { gainLaw } }) => gainLaw?.points ? gainLaw : []);
  const limit = Math.min(...findings.map(({ maxGainCode = Infinity }) => maxGainCode));
  const worstMiss = (law: GainLaw): number =>
    Math.max(
      ...findings.map(({ points }) => gainMiss(law, points!.filter((p) => p.code <= limit))),
    );
  if (commonValue(findings) === "fixed") return { maxGainCode: findings[0].points![0].code };
  const laws = findings.flatMap(({ measured }) => typeof measured === "object" ? measured : []);
  const votes = (law: GainLaw): number =>
    laws.filter((other) => JSON.stringify(other) === JSON.stringify(law)).length;
  const [gain] = laws.filter((law) => worstMiss(law) <= GAIN_TOLERANCE)
    .sort((a, b) => votes(b) - votes(a));
  return gain && { gain, ...limit < Infinity && { maxGainCode: limit } };
}

/** The modes with the most bits show the black level best. */
function commonBlackLevel(results: readonly SensorResult[]): number {
  const measured = results.filter(({ findings }) => findings.blackLevel?.measured !== undefined);
  const bitsOf = ({ mode }: SensorResult): number => mode.raw!.bitDepth;
  const deepest = measured.filter((one) => bitsOf(one) === Math.max(...measured.map(bitsOf)));
  return roundBlackLevel(
    quantile(deepest.map(({ findings }) => findings.blackLevel!.measured!), 0.5),
  );
}

/** What one mode needs beyond the delays at the top of `file` and the rules in force. */
function ruleFor(
  { mode, beliefs, findings }: SensorResult,
  file: SensorFile,
  hdr: boolean | undefined,
): ModeRule | undefined {
  const { width, height, crop } = mode;
  const delays = { ...beliefs.description.delays, ...file.delays };
  const conditions = {
    width,
    height,
    bitDepth: mode.raw!.bitDepth,
    ...hdr !== undefined && { hdr },
  };
  const traits = traitsOfMode({ ...beliefs.description, delays }, {
    hdr: false,
    ...conditions,
    binning: crop.width / width,
  });
  const changes: ModeRule = {};
  for (const [key, name] of Object.entries(DELAY_FINDINGS)) {
    const measured = findings[name]?.measured;
    if (measured === undefined || measured > LONGEST_FILE_DELAY) continue;
    if (measured !== traits.delays[key as keyof Delays]) {
      changes.delays = { ...changes.delays, [key]: measured };
    }
  }
  const line = findings.lineTimeUs;
  if (differs(line) && line?.measured) changes.linePixels = linePixelsOf(line.measured, beliefs);
  return Object.keys(changes).length > 0 ? { ...conditions, ...changes } : undefined;
}

/** A rule that has the same conditions is folded in, so that checks do not pile rules up. */
function withRule(rules: readonly ModeRule[], rule: ModeRule): ModeRule[] {
  const conditions = ["minBinning", "width", "height", "bitDepth", "hdr"] as const;
  const at = rules.findLastIndex((old) => conditions.every((key) => old[key] === rule[key]));
  // Moving the old rule to the end must not lift its other keys over a later rule's.
  const isSelfContained = (later: ModeRule): boolean =>
    (["width", "height", "bitDepth", "hdr"] as const).some((key) =>
      later[key] !== undefined && rule[key] !== undefined && later[key] !== rule[key]
    );
  if (at < 0 || !rules.slice(at + 1).every(isSelfContained)) return [...rules, rule];
  const delays = { ...rules[at].delays, ...rule.delays };
  return rules.with(at, { ...rules[at], ...rule, ...Object.keys(delays).length > 0 && { delays } });
}

export interface CheckedSensor {
  /** Whether camtool's own table describes it. */
  isKnown: boolean;
  /** Whether its own HDR was on. Absent if it has none. */
  hdr?: boolean;
}

export function correctSensorFile(
  given: SensorFile,
  modes: readonly ModeResult[],
  { isKnown, hdr }: CheckedSensor,
): Corrections {
  const results = modes.filter((result): result is SensorResult => result.beliefs !== undefined);
  const all = <Name extends keyof Findings>(name: Name): Findings[Name][] =>
    results.map(({ findings }) => findings[name]);
  /** An unknown sensor's file also records what was merely guessed aright. */
  const mustWrite = (name: keyof Findings, stated: unknown): boolean =>
    all(name).some((finding) =>
      differs(finding) || (finding?.verdict === "agrees" && !isKnown && stated === undefined)
    );
  const file = { ...given };
  const uncorrected: Corrections["uncorrected"] = [];

  for (const [key, name] of Object.entries(DELAY_FINDINGS)) {
    if (!mustWrite(name, given.delays?.[key as keyof Delays])) continue;
    const delay = commonValue(all(name));
    if (all(name).some((one) => one!.measured! > LONGEST_FILE_DELAY)) uncorrected.push(name);
    // What holds in HDR says nothing of the other modes.
    else if (delay !== undefined && !hdr) file.delays = { ...file.delays, [key]: delay };
  }
  if (mustWrite("gainLaw", given.gain)) {
    const gain = commonGain(results);
    Object.assign(file, gain);
    if (!gain) uncorrected.push("gainLaw");
  }
  if (mustWrite("blackLevel", given.blackLevel)) file.blackLevel = commonBlackLevel(results);
  if (all("exposureCountsFromEnd").some(differs)) file.exposureCountsFromEnd = true;

  const flips = ["hflipMovesBayerOrder", "vflipMovesBayerOrder"] as const;
  const wrongFlips = flips.filter((name) => all(name).some(differs));
  if (wrongFlips.length > 0) {
    const [hflip, vflip] = flips.map((name) =>
      all(name).every((one) => one?.verdict === "skipped") ? false : commonValue(all(name))
    );
    if (hflip === undefined || vflip === undefined) uncorrected.push(...wrongFlips);
    else file.flipsMoveBayerOrder = hflip === vflip ? hflip : { hflip, vflip };
  }

  const rules = results.flatMap((result) => ruleFor(result, file, hdr) ?? []);
  // A file's rules replace the table's, so those that are in force are carried along.
  if (rules.length > 0) file.modes = rules.reduce(withRule, results[0].beliefs.description.modes);
  if (all("lineTimeUs").some((line) => differs(line) && !line!.measured)) {
    uncorrected.push("lineTimeUs");
  }
  return { file, uncorrected };
}
