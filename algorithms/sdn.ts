import { defineAlgorithm } from "./algorithm.ts";
import { COLOUR_DEFAULTS, colourDenoise } from "./denoise.ts";
import { ASSUMED_NOISE, scaleNoise } from "./noise.ts";
import type { DenoiseMode } from "./results.ts";
import { block, defaulted, number, share } from "./schema.ts";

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
  create({ deviation, strength }) {
    let mode: DenoiseMode = "colour_off";
    return {
      queueRequest: (controls) => void (mode = controls.NoiseReductionMode ?? mode),
      prepare({ results }) {
        const noise = results.noise ?? ASSUMED_NOISE;
        results.sdn = { ...scaleNoise(noise, deviation), strength, mode };
        // The Pi 4's firmware chooses its own colour denoise, so the tuning has no numbers for it.
        const colour = colourDenoise(mode, noise, COLOUR_DEFAULTS);
        if (colour) results.denoise ??= { colour };
      },
    };
  },
});
