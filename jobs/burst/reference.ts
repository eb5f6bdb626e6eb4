/** What a merge takes from its reference frame, and what the merged frame keeps of it. */

import { ASSUMED_NOISE, scaleNoise } from "../../algorithms/blocks/noise.ts";
import type { SensorReport } from "../../algorithms/sensor.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { CamtoolError } from "../../common/errors.ts";
import type { NoiseProfile, RawDescription } from "../../formats/shot.ts";
import type { BurstLevels, ExposureRatios, MergedRaw } from "../../isp/burst/burst_merger.ts";
import { rawOf } from "../raw/frame_dng.ts";

export type FrameExposure = Pick<SensorReport, "exposureUs" | "analogueGain">;

/** Below this share of the other frames, a burst has done little good. */
const LEAST_USED_SHARE = 0.5;

/** Why a frame cannot be the reference of a burst, if it cannot. */
export function obstacleToMerging({ analysis: { raw } }: CapturedFrame): string | undefined {
  if (!raw) return "this camera gives finished pictures, not raw frames";
  if (raw.result.ispParams.decompand) return "the sensor's values are companded";
  if (raw.params.stitch) return "HDR's exposures take turns";
}

export function levelsOf(frame: CapturedFrame): BurstLevels {
  const obstacle = obstacleToMerging(frame);
  if (obstacle) throw new CamtoolError("usage", `The frames cannot be merged: ${obstacle}`);
  const { params: { blackLevels, noise, colourGains }, format, sensorBitDepth, describe } = rawOf(
    frame,
  );
  const largestSample = 2 ** 16 - 2 ** (16 - Math.min(format.bitDepth, sensorBitDepth));
  return {
    blackLevels,
    colourGains,
    whiteLevel: Math.min(describe().whiteLevel ?? largestSample, largestSample),
    noise: noise ?? scaleNoise(ASSUMED_NOISE, Math.sqrt(frame.source.report.analogueGain)),
  };
}

export function exposureRatios(reference: FrameExposure, other: FrameExposure): ExposureRatios {
  return {
    time: reference.exposureUs / other.exposureUs,
    gain: reference.analogueGain / other.analogueGain,
  };
}

/** What changes in the reference's description. `noise` is its profile, where that is known. */
export function mergedDescription(
  { noiseLeft: before = 1 }: RawDescription,
  noise: NoiseProfile | undefined,
  { whiteLevel }: BurstLevels,
  { noiseLeft, noiseExcess }: MergedRaw,
): RawDescription {
  return {
    whiteLevel,
    noise: noise && scaleNoise(noise, noiseExcess * noiseLeft),
    noiseLeft: before * noiseLeft,
  };
}

export function remarkOnUse({ usedShare }: MergedRaw): string | undefined {
  if (usedShare >= LEAST_USED_SHARE) return undefined;
  return `Only ${
    Math.round(100 * usedShare)
  }% of the other frames matched well enough to be merged`;
}
