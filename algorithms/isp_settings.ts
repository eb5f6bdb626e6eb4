/** Turns the algorithms' results into what the ISP is told. */

import { type Rgb, UNIT_GAINS } from "../common/numbers.ts";
import type { ChannelLevels } from "../formats/shot.ts";
import type { IspParams } from "../isp/params.ts";
import type { StatisticsRequest } from "../isp/statistics.ts";
import type { AlgorithmFrame, Environment } from "./algorithm.ts";
import { noiseInFrame } from "./blocks/noise.ts";
import type { FrameResults } from "./results.ts";
import { hasRevisedMotionAndHighlights, hasRevisedNoise } from "./revision.ts";
import type { CameraMode } from "./sensor.ts";

const NO_BLACK_LEVEL: ChannelLevels = [0, 0, 0, 0];

/** A gain below 1 would tint clipped highlights, so all three are raised until none is. */
function appliedGains(gains: Rgb | undefined, mode: CameraMode): Rgb {
  if (!gains || mode.isMono) return UNIT_GAINS;
  const least = Math.max(0.1, Math.min(gains.r, gains.g, gains.b));
  return { r: gains.r / least, g: gains.g / least, b: gains.b / least };
}

/** `results` are those of the last mode switch. */
export function statisticsRequestOf(
  results: FrameResults,
  frame: Pick<AlgorithmFrame, "mode" | "report">,
  { target, shared }: Environment,
): StatisticsRequest {
  const { mode } = frame;
  return {
    target,
    blackLevels: results.blackLevels ?? NO_BLACK_LEVEL,
    decompand: results.decompand,
    shading: target === "bcm2835" ? shared.shading : undefined,
    colourGains: appliedGains(shared.awb?.gains, mode),
    meteringWeights: target === "pisp" ? shared.meteringWeights : undefined,
    noise: results.noise && noiseInFrame(results.noise, frame),
    wantCells: shared.wantCells,
  };
}

export function ispParamsOf(
  { results, mode, report }: AlgorithmFrame,
  environment: Environment,
): IspParams {
  const { sdn, denoise, sharpening } = results;
  const plainSpatial = sdn && sdn.mode !== "off"
    ? { constant: sdn.constant, slope: sdn.slope, strength: sdn.strength }
    : undefined;
  const alone = denoise?.withoutHistory;
  return {
    decompand: results.decompand,
    blackLevels: results.blackLevels ?? NO_BLACK_LEVEL,
    defectStrength: results.defectStrength || undefined,
    noise: results.noise,
    ...results.isNoiseMeasured && { isNoiseMeasured: true },
    greenEqualisation: results.greenEqualisation,
    temporalDenoise: denoise?.temporal &&
      { ...denoise.temporal, exposureUs: report.exposureUs * report.analogueGain },
    spatialDenoise: denoise?.spatial ?? plainSpatial,
    ...hasRevisedNoise(environment) && { keepsTexture: true },
    withoutHistory: alone &&
      { spatialDenoise: alone.spatial ?? plainSpatial, colourDenoise: alone.colour },
    stitch: results.stitch,
    shading: results.shading,
    colourGains: appliedGains(results.awb?.gains, mode),
    greenRatio: results.awb?.greenRatio,
    digitalGain: results.exposure!.digitalGain,
    chromaticAberration: results.chromaticAberration,
    tonemap: results.tonemap,
    ccm: mode.isMono ? undefined : results.ccm,
    saturationShifts: results.saturationShifts,
    gamma: results.gamma,
    colourDenoise: denoise?.colour,
    sharpening: sharpening?.strength ? sharpening : undefined,
    ...hasRevisedMotionAndHighlights(environment) &&
      { findsFaintMotion: true, rollsOffHighlights: true },
  };
}
