/** Sets each measurement beside what camtool believes, and judges whether they agree. */

import type { SensorBeliefs } from "../../sources/script.ts";
import type { SensorDescription } from "../../sources/sensors/description.ts";
import type { GainLaw } from "../../sources/sensors/gain.ts";
import type { Flip } from "./flips.ts";
import { fitGainLaw, GAIN_TOLERANCE, gainMiss, type GainPoint, isFlat } from "./gain_law.ts";
import { type FrameTime, gainCodesOf, type Measurement } from "./measurement.ts";

/** What was `unmeasured` was spoiled by a trouble; what was `skipped` does not apply. */
export type Verdict = "agrees" | "differs" | "unmeasured" | "skipped";

export interface CheckFinding<T> {
  verdict: Verdict;
  believed?: T;
  /** Absent from a difference that no sensor file could describe. */
  measured?: T;
  note?: string;
}

export interface GainFinding extends CheckFinding<GainLaw | "fixed"> {
  points?: GainPoint[];
  /** Set where the measured law holds only up to this code. */
  maxGainCode?: number;
}

export interface Findings {
  frameTimeUs: CheckFinding<number>;
  longFrameTimeUs?: CheckFinding<number>;
  lineTimeUs?: CheckFinding<number>;
  exposureDelay?: CheckFinding<number>;
  gainDelay?: CheckFinding<number>;
  vblankDelay?: CheckFinding<number>;
  gainLaw?: GainFinding;
  blackLevel?: CheckFinding<number>;
  hflipMovesBayerOrder?: CheckFinding<boolean>;
  vflipMovesBayerOrder?: CheckFinding<boolean>;
  /** Present only where it was seen. */
  exposureCountsFromEnd?: CheckFinding<boolean>;
}

/** Far more than crystals differ by, and far less than a wrong mode table does. */
export const LINE_TOLERANCE = 0.0012;
/** The longer frame is timed over few frames, so the jitter of timestamps counts for more. */
const LONG_FRAME_TOLERANCE = 0.02;
/** Webcams keep only loosely to their nominal rates. */
const SELF_PACED_TOLERANCE = 0.05;
/** On the 16-bit scale. */
const BLACK_TOLERANCE = 512;

export interface ModeContext {
  beliefs: SensorBeliefs;
  /** The sensor's entry in camtool's own table, which settles what pictures leave open. */
  builtIn?: SensorDescription;
  isHdr: boolean;
  isMono: boolean;
}

function compare<T>(
  believed: T,
  measured: T | undefined,
  agree: (a: T, b: T) => boolean = (a, b) => a === b,
): CheckFinding<T> {
  if (measured === undefined) return { verdict: "unmeasured", believed };
  return { verdict: agree(believed, measured) ? "agrees" : "differs", believed, measured };
}

function skipped<T>(note: string, believed?: T): CheckFinding<T> {
  return { verdict: "skipped", believed, note };
}

function within(share: number): (a: number, b: number) => boolean {
  return (a, b) => Math.abs(a / b - 1) <= share;
}

/** Whether the frame time grew in proportion to the frame's lines. */
function followsBlanking({ frame, longFrame }: Measurement): boolean | undefined {
  if (!frame || !longFrame) return longFrame === null || undefined;
  return within(LONG_FRAME_TOLERANCE)(
    longFrame.timeUs / longFrame.lines,
    frame.timeUs / frame.lines,
  );
}

function timingFindings(found: Measurement, { timing }: SensorBeliefs): Findings {
  const lineUs = (timing.width + timing.hblankPixels.min) * 1e6 / timing.pixelRateHz;
  const timeOf = (frame: FrameTime | undefined, tolerance: number): CheckFinding<number> =>
    frame
      ? {
        ...compare(frame.lines * lineUs, frame.timeUs, within(tolerance)),
        note: `${frame.lines} lines`,
      }
      : { verdict: "unmeasured" };
  const { frame, longFrame } = found;
  const follows = followsBlanking(found);
  const measuredUs = follows ? frame!.timeUs / frame!.lines : undefined;
  return {
    frameTimeUs: timeOf(frame, LINE_TOLERANCE),
    longFrameTimeUs: longFrame === null
      ? skipped("the driver allows no longer frame")
      : timeOf(longFrame, LONG_FRAME_TOLERANCE),
    lineTimeUs: follows === false
      ? {
        verdict: "differs",
        believed: lineUs,
        note: "frames do not follow the blanking, as under an outside trigger",
      }
      : compare(lineUs, measuredUs, within(LINE_TOLERANCE)),
  };
}

/**
 * A frame's blanking may lie before its start or after it, and no data sheet says which. So the
 * timestamps allow two delays, unless the pictures changed with the blanking too.
 */
function vblankFinding(
  found: Measurement,
  { beliefs, builtIn }: ModeContext,
): CheckFinding<number> {
  const believed = beliefs.description.delays.vblank;
  const { intervalDelay, exposureByBlankingDelay: shown } = found;
  if (found.longFrame === null || followsBlanking(found) === false) {
    return skipped("blanking does not set the frame time", believed);
  }
  if (intervalDelay === undefined) return compare(believed, undefined);
  if (shown !== undefined) return compare(believed, shown);
  const allowed = [intervalDelay - 1, intervalDelay].filter((delay) => delay >= 0);
  const usual = builtIn?.delays.vblank ?? found.exposureDelay ?? believed;
  const measured = [builtIn?.delays.vblank, believed].find((delay) => allowed.includes(delay!)) ??
    (usual >= intervalDelay ? intervalDelay : allowed[0]);
  return { ...compare(believed, measured), note: `timestamps allow ${allowed.join(" or ")}` };
}

function gainFinding(found: Measurement, { beliefs, builtIn, isHdr }: ModeContext): GainFinding {
  const { min } = beliefs.driver.gainCodes;
  const guessed = min > 0 ? { type: "linear", unityCode: min } as const : "fixed";
  const believed = beliefs.description.gain ?? guessed;
  if (isHdr) return skipped("HDR frames are not linear", believed);
  const points = found.ladder?.points;
  if (!points) return compare(believed, undefined);
  const topCode = gainCodesOf(beliefs).max;
  if (points[0].code === topCode) return skipped("there is only one gain code", believed);
  if (isFlat(points)) return { ...compare(believed, "fixed"), points };

  const unityOf = (law?: GainLaw | "fixed"): number | undefined =>
    law !== "fixed" && law?.type === "linear" ? law.unityCode : undefined;
  const unityCode = unityOf(builtIn?.gain) ?? unityOf(believed) ?? points[0].code;
  const fit = fitGainLaw(points, { topCode, unityCode });
  const agrees = believed !== "fixed" && gainMiss(believed, points) <= GAIN_TOLERANCE &&
    (unityOf(believed) ?? unityCode) === unityCode;
  const last = points.at(-1)!;
  const range = `${last.gain.toFixed(1)} times from code ${points[0].code} to ${last.code}`;
  const limit = fit?.maxGainCode === undefined ? "" : `, but only up to code ${fit.maxGainCode}`;
  return {
    verdict: agrees ? "agrees" : "differs",
    believed,
    measured: fit?.law ?? (agrees ? believed : undefined),
    note: fit || agrees ? range + limit : `no linear, reciprocal or decibel law fits; ${range}`,
    points,
    maxGainCode: fit?.maxGainCode,
  };
}

/** Sensors' black levels are round numbers, so one that is near is taken. */
export function roundBlackLevel(level: number): number {
  const round = 128 * Math.round(level / 128);
  return Math.max(0, Math.abs(level - round) <= 48 ? round : 16 * Math.round(level / 16));
}

function blackFinding(
  { ladder }: Measurement,
  { beliefs, isHdr }: ModeContext,
): CheckFinding<number> {
  const { blackLevel: believed = 0 } = beliefs.description;
  if (isHdr) return skipped("HDR frames are not linear", believed);
  const measured = ladder && roundBlackLevel(65536 * ladder.black);
  return compare(believed, measured, (a, b) => Math.abs(a - b) <= BLACK_TOLERANCE);
}

function flipFinding(flip: Flip, { flips }: Measurement, isMono: boolean): CheckFinding<boolean> {
  const found = flips[flip];
  if (isMono) return skipped("the sensor has no colour filter");
  if (found === null) return skipped("the driver has no such flip");
  return found ? compare(found.believed, found.measured) : { verdict: "unmeasured" };
}

export function findingsOf(found: Measurement, context: ModeContext): Findings {
  const { delays, exposureCountsFromEnd } = context.beliefs.description;
  return {
    ...timingFindings(found, context.beliefs),
    exposureDelay: compare(delays.exposure, found.exposureDelay),
    gainDelay: found.gainDelay === null
      ? skipped("the gain control does not change the picture", delays.gain)
      : compare(delays.gain, found.gainDelay),
    vblankDelay: vblankFinding(found, context),
    gainLaw: gainFinding(found, context),
    blackLevel: blackFinding(found, context),
    hflipMovesBayerOrder: flipFinding("hflip", found, context.isMono),
    vflipMovesBayerOrder: flipFinding("vflip", found, context.isMono),
    ...found.exposureByBlankingDelay !== undefined &&
      { exposureCountsFromEnd: compare(exposureCountsFromEnd, true) },
  };
}

export function selfPacedFindings(believedUs: number, measuredUs: number): Findings {
  const frameTimeUs = compare(believedUs, measuredUs, within(SELF_PACED_TOLERANCE));
  if (frameTimeUs.verdict === "differs" && measuredUs > believedUs) {
    frameTimeUs.note = "webcams slow down in dim light";
  }
  return { frameTimeUs };
}
