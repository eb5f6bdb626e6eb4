/** Chooses the frame length, exposure and gain code at which a mode is measured. */

import type { SensorBeliefs } from "../../sources/script.ts";
import type { SensorCodes } from "../../sources/sensors/timing.ts";
import { clamp, roundUp } from "../../common/numbers.ts";
import type { ScriptedStream } from "./scripted_stream.ts";

/** Levels are shares of the full scale. Above the brightest, a sensor may no longer be linear. */
export const TARGET_BRIGHTNESS = 0.5;
export const BRIGHTEST = 0.8;
const GOOD_BRIGHTNESS = { min: 0.32, max: 0.68 };
/** Longer frames make the check slower, so they are used only below this brightness. */
const DIM_BRIGHTNESS = 0.24;
/** Serves until the black level has been measured. */
export const USUAL_BLACK = 1 / 16;
/** Faster frames would leave a small machine too little time to write each one's controls. */
export const SHORTEST_FRAME_US = 16_000;
const LONGEST_FRAME_US = 50_000;
const FIRST_EXPOSURE_US = 4000;
const MOST_STARTS = 7;
const FLICKER_PERIODS_US = [1e6 / 100, 1e6 / 120];
/** Sensors that bin may count lines in pairs or fours without their drivers saying so. */
const FRAME_STEP_LINES = 4;
const EXPOSURE_STEP_LINES = 2;
const LEAST_EXPOSURE_LINES = 4;
/** More than the margin of any known sensor, in case the believed one is too small. */
const SPARE_SHARE = 0.1;

/** What the driver says of the line, which a wrong sensor file cannot upset. */
export function driverLineUs({ timing, driver }: SensorBeliefs): number {
  return (timing.width + timing.hblankPixels.min) * 1e6 / driver.pixelRateHz;
}

/** The blanking for a frame of at least this many lines, as far as the driver allows. */
export function vblankFor({ timing }: SensorBeliefs, frameLines: number): number {
  const { height, vblankLines: { min, max }, frameStepLines = 1 } = timing;
  const step = Math.max(FRAME_STEP_LINES, frameStepLines);
  return Math.min(roundUp(Math.max(frameLines, height + min), step) - height, max);
}

/** A frame that lasts whole cycles of a flickering lamp would hide the flicker, so none does. */
function vblankOutOfStep(beliefs: SensorBeliefs, leastFrameUs: number): number {
  const { height, vblankLines } = beliefs.timing;
  const lineUs = driverLineUs(beliefs);
  let vblank = vblankFor(beliefs, leastFrameUs / lineUs);
  const isInStep = (periodUs: number): boolean => {
    const cycles = (height + vblank) * lineUs / periodUs;
    return Math.abs(cycles - Math.round(cycles)) < 0.1;
  };
  while (vblank < vblankLines.max && FLICKER_PERIODS_US.some(isInStep)) {
    vblank = vblankFor(beliefs, height + vblank + 1);
  }
  return vblank;
}

/** The exposures, in lines, that fit a frame and leave room for a much shorter one. */
export class ExposureRange {
  readonly min: number;
  readonly max: number;
  readonly #step: number;
  readonly #least: number;

  constructor({ timing }: SensorBeliefs, vblankLines: number) {
    const frameLines = timing.height + vblankLines;
    const roomLines = frameLines - Math.max(timing.marginLines, SPARE_SHARE * frameLines);
    this.#step = roundUp(EXPOSURE_STEP_LINES, timing.exposureStepLines);
    this.#least = roundUp(Math.max(timing.minExposureLines, LEAST_EXPOSURE_LINES), this.#step);
    this.min = 2 * this.#least;
    this.max = Math.max(this.min, Math.floor(roomLines / this.#step) * this.#step);
  }

  nearest(lines: number): number {
    return clamp(Math.round(lines / this.#step) * this.#step, this.min, this.max);
  }

  /** The exposure that is compared with one of `lines`. */
  shortFor(lines: number): number {
    return Math.max(this.#least, Math.round(lines / 4 / this.#step) * this.#step);
  }
}

export interface MeteringStart {
  leastFrameUs: number;
  gainCode: number;
  /** What suited the mode before. */
  exposureUs?: number;
}

/**
 * Returns a running stream that is exposed as well as the scene allows. Each try starts the stream
 * anew, because codes that are written before the start need no knowledge of the delays.
 */
export async function meter(
  beliefs: SensorBeliefs,
  start: (first: SensorCodes) => Promise<ScriptedStream>,
  { leastFrameUs, gainCode, exposureUs = FIRST_EXPOSURE_US }: MeteringStart,
): Promise<ScriptedStream> {
  const codesFor = (wantedLines: number): SensorCodes => {
    const dimLines = wantedLines * (DIM_BRIGHTNESS - USUAL_BLACK) /
      (TARGET_BRIGHTNESS - USUAL_BLACK);
    const neededUs = Math.min(
      dimLines * driverLineUs(beliefs) / (1 - SPARE_SHARE),
      LONGEST_FRAME_US,
    );
    const vblankLines = vblankOutOfStep(beliefs, Math.max(leastFrameUs, neededUs));
    const exposureLines = new ExposureRange(beliefs, vblankLines).nearest(wantedLines);
    return { exposureLines, gainCode, vblankLines, hblankPixels: beliefs.timing.hblankPixels.min };
  };
  let codes = codesFor(exposureUs / driverLineUs(beliefs));
  for (let starts = 1;; starts++) {
    const stream = await start(codes);
    const { brightness } = stream.log.latest.picture;
    const isGood = brightness >= GOOD_BRIGHTNESS.min && brightness <= GOOD_BRIGHTNESS.max;
    const next = codesFor(wantedLinesAfter(codes.exposureLines, brightness));
    const isSettled = Math.abs(next.exposureLines / codes.exposureLines - 1) < 0.15;
    if (isGood || isSettled || starts === MOST_STARTS) return stream;
    codes = next;
  }
}

/** The exposure that would reach the target, where one of `lines` gave this brightness. */
export function wantedLinesAfter(lines: number, brightness: number): number {
  if (brightness > 0.9) return lines / 6;
  const signal = Math.max(brightness - USUAL_BLACK, brightness / 4, 0.01);
  return lines * (TARGET_BRIGHTNESS - USUAL_BLACK) / signal;
}
