import { clamp } from "../../common/numbers.ts";
import type { NoiseProfile } from "../../formats/shot.ts";
import { type AlgorithmFrame, defineAlgorithm } from "../algorithm.ts";
import { block, level, number, required } from "../schema.ts";
import type { CameraMode } from "../sensor.ts";

export const ASSUMED_NOISE: NoiseProfile = { constant: 0, slope: 3 };

/** How many times less noisy binning makes a mode. Scaling beyond 2 is taken to skip pixels. */
export function noiseFactor({ crop, width, height }: CameraMode): number {
  const binned = Math.min(2, crop.width / width) * Math.min(2, crop.height / height);
  return clamp(Math.sqrt(binned), 1, 2);
}

export function scaleNoise({ constant, slope }: NoiseProfile, factor: number): NoiseProfile {
  return { constant: constant * factor, slope: slope * factor };
}

/** A profile for unit gain and full resolution, as it is in this frame. */
export function noiseInFrame(
  reference: NoiseProfile,
  { mode, report }: Pick<AlgorithmFrame, "mode" | "report">,
): NoiseProfile {
  return scaleNoise(reference, Math.sqrt(report.analogueGain) / noiseFactor(mode));
}

/** Without a noise algorithm it is a typical sensor's, which libcamera does not scale with gain. */
export function noiseToRemove(frame: AlgorithmFrame, compat: boolean): NoiseProfile {
  return frame.results.noise ?? (compat ? ASSUMED_NOISE : noiseInFrame(ASSUMED_NOISE, frame));
}

export const noiseAlgorithm = defineAlgorithm({
  name: "rpi.noise",
  writes: ["noise"],
  schema: () =>
    block({
      reference_constant: required(level, "Noise in the dark, at unit gain and full resolution."),
      reference_slope: required(number(0, 256), "Its growth with the square root of the level."),
    }),
  create: ({ reference_constant: constant, reference_slope: slope }) => ({
    configure: (_mode, results) => void (results.noise = { constant, slope }),
    prepare: (frame) => void (frame.results.noise = noiseInFrame({ constant, slope }, frame)),
  }),
});
