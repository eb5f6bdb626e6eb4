/** Judges a frame's exposure, and tells the user why a picture that is kept is a poor one. */

import { relativeChange } from "../algorithms/relative_change.ts";
import type { AgcReasons } from "../algorithms/reasons.ts";
import type { NoticeHandler } from "../common/errors.ts";
import type { SourceFrame } from "../sources/source.ts";
import type { Analysis } from "./pipelines/pipeline.ts";

/** Mean levels, as shares of full scale before gamma. Metering usually aims at 0.16. */
const LEVEL = { black: 0.002, dark: 0.02, white: 0.85 };
/** An error that is hard to see, and not worth another slow frame. */
const NEARLY = { stops: 0.25, colourShare: 0.05 };

/** A limit that was set on purpose is named once the picture needs this many times more. */
const SHORT_OF_LIGHT = 1.15;

interface Judged {
  source: SourceFrame;
  analysis: Analysis;
}

function totalUsOf({ source: { report }, analysis }: Judged): number {
  return report.exposureUs * report.analogueGain * (analysis.metadata.DigitalGain ?? 1);
}

/** Whether the frame is within so many stops of the best exposure that it could have had. */
export function isNearlyExposed(frame: Judged, stops = NEARLY.stops): boolean {
  const { settled, raw } = frame.analysis;
  const reasons = raw?.result.reasons.agc;
  if (settled.exposure || !reasons || frame.analysis.metadata.HdrChannel) return settled.exposure;
  const leastUs = reasons.fixesTime ? raw.result.sensorRequest.exposureUs : 0;
  const goalUs = Math.max(reasons.limitedUs, leastUs);
  return Math.abs(Math.log2(totalUsOf(frame) / goalUs)) <= stops;
}

/** True where even the most exposure that is allowed leaves little but noise. */
export function isTooDarkForColour({ analysis }: Pick<Judged, "analysis">): boolean {
  const { settled, raw, metadata } = analysis;
  const reasons = raw?.result.reasons.agc;
  if (!reasons || !settled.exposure) return false;
  const digitalGain = metadata.DigitalGain ?? 1;
  return reasons.mean * digitalGain < LEVEL.dark && reasons.gain > 2 * digitalGain;
}

export function isNearlyBalanced(frame: Judged): boolean {
  const { settled, raw } = frame.analysis;
  const goal = raw?.result.reasons.awb?.goal;
  if (settled.colour || isTooDarkForColour(frame)) return true;
  if (!goal) return false;
  const { colourGains } = raw.result.ispParams;
  return (["r", "b"] as const).every((channel) =>
    relativeChange(colourGains[channel] / colourGains.g, goal.gains[channel]) <= NEARLY.colourShare
  );
}

function describeTime(timeUs: number): string {
  const [value, unit] = timeUs >= 999_500 ? [timeUs / 1e6, "s"] : [timeUs / 1e3, "ms"];
  return `${Number(value.toPrecision(3))} ${unit}`;
}

/** Names what stopped the time and the gain, where the application has set limits. */
function limitsReached({ limits, exposureUs, fixesTime, fixesGain }: AgcReasons): string {
  const { maxUs, maxGain, sensorMaxUs, sensorMaxGain } = limits!;
  const byTime = (): string => {
    if (fixesTime) return "--shutter";
    if (!maxUs) return "the tuning (see --max-shutter)";
    if (maxUs <= 1.001 * exposureUs.max) return "--max-shutter";
    return exposureUs.max < 0.98 * sensorMaxUs ? "the frame rate" : "the sensor";
  };
  const byGain = (): string => {
    if (fixesGain) return "--gain";
    if (!maxGain) return "the tuning (see --max-gain)";
    return maxGain <= sensorMaxGain ? "--max-gain" : "the sensor";
  };
  return `The time is limited by ${byTime()}, and the gain by ${byGain()}`;
}

function whyDark(reasons: AgcReasons, exposureUs: number): string {
  const { fixesTime, fixesGain, wantedUs, limitedUs } = reasons;
  if (fixesTime && fixesGain) return "Both are fixed: raise --shutter or --gain";
  if (wantedUs <= limitedUs) return "Metering asks for no more: see --ev and --metering";
  if (exposureUs > 0.98 * reasons.exposureUs.max) {
    return "The frame rate allows no longer exposure: lower --framerate, and give a longer --shutter";
  }
  if (fixesTime) return "The exposure mode allows no more gain: raise --shutter, or give --gain";
  return "The exposure mode's limit was reached: give a longer --shutter or --max-shutter";
}

function whyWhite({ fixesTime, fixesGain }: AgcReasons): string {
  if (fixesTime) return fixesGain ? "Lower --shutter or --gain" : "Shorten --shutter";
  return fixesGain ? "Lower --gain" : "The sensor can expose no less";
}

/** One camera's. A remark about the light is made only once. */
export class ExposureRemarks {
  readonly #said = new Set<string>();

  constructor(readonly say: NoticeHandler) {}

  /** Takes a frame that is to be saved. */
  noteKept(frame: Judged): void {
    const { raw, metadata } = frame.analysis;
    const given = raw?.result.reasons.agc;
    // A frame on its way to the right exposure says nothing of the limits.
    if (!given || given.isFrozen || !isNearlyExposed(frame)) return;
    const { exposureUs, analogueGain } = frame.source.report;
    // A group hands its cameras a total that it has limited already.
    const reasons = given.isByGroup
      ? { ...given, wantedUs: given.gain * exposureUs * analogueGain }
      : given;
    const digitalGain = metadata.DigitalGain ?? 1;
    const level = reasons.mean * digitalGain;
    const at = (): string =>
      `at ${describeTime(exposureUs)} and gain ${
        Number((analogueGain * digitalGain).toPrecision(3))
      }`;
    // HDR exposes some frames far less on purpose, and those are not short of what they want.
    const isShort = reasons.gain > 2 * digitalGain;
    if (reasons.limits && reasons.wantedUs > SHORT_OF_LIGHT * reasons.limitedUs) {
      this.sayOnce("dark", `The picture is dark ${at()}. ${limitsReached(reasons)}`);
    } else if (level < LEVEL.dark && (isShort || level < LEVEL.black && !metadata.HdrMode)) {
      this.sayOnce("dark", `The picture is very dark ${at()}. ${whyDark(reasons, exposureUs)}`);
    } else if (level > LEVEL.white && reasons.gain < 1) {
      this.sayOnce("white", `The picture is almost white ${at()}. ${whyWhite(reasons)}`);
    }
    this.#noteFlicker(reasons, exposureUs);
  }

  sayOnce(kind: string, message: string): void {
    if (!this.#said.has(kind)) this.say(message);
    this.#said.add(kind);
  }

  #noteFlicker(reasons: AgcReasons, exposureUs: number): void {
    const { flickerPeriodUs: periodUs, fixesTime, fixesGain } = reasons;
    if (fixesTime || fixesGain || exposureUs >= 0.97 * periodUs) return;
    const cause = reasons.exposureUs.max < periodUs
      ? "The frame rate is too high"
      : "The scene is too bright";
    this.sayOnce(
      "flicker",
      `${cause} for a flicker period of ${describeTime(periodUs)}: the exposure is ` +
        `${describeTime(exposureUs)}, so bands may stay`,
    );
  }
}
