import { defineAlgorithm } from "../algorithm.ts";
import { fixedRanges } from "../control_ranges.ts";
import { COLOUR_DEFAULTS, colourDenoise } from "./denoise.ts";
import { noiseToRemove, scaleNoise } from "./noise.ts";
import type { DenoiseMode } from "../results.ts";
import { block, defaulted, number, share } from "../schema.ts";

export const sdnAlgorithm = defineAlgorithm({
  name: "rpi.sdn",
  reads: ["noise"],
  writes: ["sdn"],
  controls: ["NoiseReductionMode"],
  schema: () =>
    block({
      deviation: defaulted(number(0, 100), 3.2, "Standard deviations that count as noise."),
      strength: defaulted(share, 0.75, "The denoised share of the output."),
    }),
  create({ deviation, strength }, { compat }) {
    let mode: DenoiseMode = "colour_off";
    return {
      controlRanges: () => fixedRanges("NoiseReductionMode"),
      queueRequest: (controls) => void (mode = controls.NoiseReductionMode ?? mode),
      prepare(frame) {
        const { results } = frame;
        const noise = noiseToRemove(frame, compat);
        results.sdn = { ...scaleNoise(noise, deviation), strength, mode };
        // The Pi 4's firmware chooses its own colour denoise, so the tuning has no numbers for it.
        const colour = colourDenoise(mode, noise, COLOUR_DEFAULTS);
        if (colour) results.denoise ??= { colour };
      },
    };
  },
});
