import { clamp } from "../common/numbers.ts";
import type { NoiseProfile } from "../formats/shot.ts";
import { defineAlgorithm } from "./algorithm.ts";
import { block, level, number, required } from "./schema.ts";
import type { CameraMode } from "./sensor.ts";

/** What the denoisers assume where the tuning has no noise algorithm. */
export const ASSUMED_NOISE: NoiseProfile = { constant: 0, slope: 3 };

/** How many times less noisy binning makes a mode. Scaling beyond 2 is taken to skip pixels. */
export function noiseFactor({ crop, width, height }: CameraMode): number {
  const binned = Math.min(2, crop.width / width) * Math.min(2, crop.height / height);
  return clamp(Math.sqrt(binned), 1, 2);
}

export function scaleNoise({ constant, slope }: NoiseProfile, factor: number): NoiseProfile {
  return { constant: constant * factor, slope: slope * factor };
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
    prepare({ mode, report, results }) {
      const factor = Math.sqrt(report.analogueGain) / noiseFactor(mode);
      results.noise = scaleNoise({ constant, slope }, factor);
    },
  }),
});
