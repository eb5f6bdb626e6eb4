/**
 * Keeps the pictures of a timelapse alike.
 *
 * No forecast of the light is exact, and a sensor takes only whole lines and gain codes. So the sensor
 * is given a little less than the forecast, and the frame's own statistics then choose the digital
 * gain that brings it to the right level. A change of light thus never shows, however quick it is.
 *
 * That level is the weighted mean which metering would give the picture. It moves too, as highlights
 * come and go and as the tuning's targets follow the lux, so it may take only a small step from one
 * picture to the next. Likewise the white balance may move only a little more than the scene's own
 * colour has, which stops an estimate that wavers but not one that follows a lamp.
 */

import { clamp, lerp } from "../../common/numbers.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import { blend } from "../alsc/tables.ts";
import { colourChange, type FrameSummary } from "../awb/frame_summary.ts";
import type { ExposureSplit, WhiteBalance } from "../results.ts";
import type { CameraMode } from "../sensor.ts";
import { brightness, type MeteredFrame, type MeteringResult } from "./metering.ts";

/** The digital gain that a picture is planned to need, since none below 1 can be applied. */
export const HEADROOM = 1.12;
/** As natural logarithms: the level's largest step, and the gap that is a new scene, taken at once. */
const LEVEL = { step: 0.01, newScene: 0.3 };
/**
 * While the scene's colour stays, the gains go a share of the way to the estimate, and a step at most.
 * A change in the scene beyond mere noise lets them move by a multiple of it.
 */
const COLOUR = { share: 0.15, step: 0.005, noise: 0.01, multiple: 1.5 };
const SOLVING_ROUNDS = 8;
const LONGEST_PROBE_US = 250_000;
/** Below this mean, a frame is only noise. */
const BLACK = 1e-4;

/** What one frame says of the light. */
export interface SeriesReading {
  /** The frame's weighted mean, and the one that its picture should have. */
  mean: number;
  level: number;
  /** The total exposure that gives that level, before any limit. */
  wantedUs: number;
}

interface FrameColour {
  scene?: FrameSummary;
  balance?: WhiteBalance;
  shading?: ShadingGrid;
}

function gainForLevel(frame: MeteredFrame, weights: readonly number[], level: number): number {
  let gain = 1;
  for (let round = 0; round < SOLVING_ROUNDS; round++) {
    gain *= level / brightness(frame, weights, gain);
  }
  return gain;
}

/** A quick frame at the highest gain, to see whether the light is as expected. */
export function probeExposure(mode: CameraMode, expectedUs: number): ExposureSplit {
  const analogueGain = mode.analogueGain.max;
  const longestUs = Math.min(LONGEST_PROBE_US, mode.exposureUs.max);
  const exposureUs = clamp(expectedUs / analogueGain, mode.exposureUs.min, longestUs);
  return { exposureUs, analogueGain, digitalGain: 1, totalUs: exposureUs * analogueGain };
}

export class PictureSeries {
  /** How the next stream begins. Without a forecast, it goes on from what was last metered. */
  next: { expectedUs?: number; isProbe?: boolean } = {};
  /** That of the latest frame. */
  reading?: SeriesReading;
  #colour: FrameColour = {};
  #kept?: FrameColour & { level?: number };

  /** `preferredUs` is the longest exposure that keeps the interval. */
  constructor(readonly preferredUs: number) {}

  /** Makes the latest frame the picture that the next must be like. */
  keep(): void {
    this.#kept = { level: this.reading?.level, ...this.#colour };
  }

  /** The gain that the frame's picture needs, in the place of the one that metering found. */
  gainFor(frame: MeteredFrame, { gain, reasons: { mean, weights } }: MeteringResult): number {
    const metered = brightness(frame, weights, gain);
    const last = this.#kept?.level ?? metered;
    const gap = Math.log(metered / last);
    // A probe's highlights are mostly noise, so only its mean counts.
    const level = this.next.isProbe
      ? last
      : Math.abs(gap) < LEVEL.newScene
      ? last * Math.exp(clamp(gap, -LEVEL.step, LEVEL.step))
      : metered;
    // Metering allows for what has clipped, which the mean cannot show.
    const isUnreadable = mean < BLACK || gain < 0.5;
    const steadyGain = isUnreadable ? gain : gainForLevel(frame, weights, level);
    this.reading = { mean, level, wantedUs: frame.sensorUs * steadyGain };
    return steadyGain;
  }

  seeColour(scene: FrameSummary): void {
    this.#colour.scene = scene;
  }

  /** The balance that the frame's picture gets, in the place of the estimate. */
  balanceFor({ gains, temperatureK }: WhiteBalance): WhiteBalance {
    const last = this.#kept?.balance;
    if (!last) return this.#colour.balance = { gains, temperatureK };
    const share = this.#shareOfWay(colourChange(gains, last.gains));
    const [r, b] = [lerp(last.gains.r, gains.r, share), lerp(last.gains.b, gains.b, share)];
    return this.#colour.balance = {
      gains: { r, g: 1, b },
      temperatureK: lerp(last.temperatureK, temperatureK, share),
    };
  }

  /** Likewise for lens shading, whose tables tint the whole picture as they adapt. */
  shadingFor(solved: ShadingGrid): ShadingGrid {
    const last = this.#kept?.shading;
    if (last?.r.length !== solved.r.length) return this.#colour.shading = solved;
    const [r, g, b] = (["r", "g", "b"] as const).map((channel) =>
      blend(last[channel], solved[channel], this.#shareOfWay(COLOUR.step / COLOUR.share))
    );
    return this.#colour.shading = { ...solved, r, g, b };
  }

  /** How much of a gap in colour may be closed on this frame. */
  #shareOfWay(gap: number): number {
    const [scene, lastScene] = [this.#colour.scene, this.#kept?.scene];
    if (!scene || !lastScene) return 1;
    const change = Math.max(0, colourChange(scene, lastScene) - COLOUR.noise);
    const allowed = Math.min(COLOUR.share * gap, COLOUR.step) + COLOUR.multiple * change;
    return allowed < gap ? allowed / gap : 1;
  }
}
