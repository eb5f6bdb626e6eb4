import { defineAlgorithm } from "../algorithm.ts";
import { fixedRanges } from "../control_ranges.ts";
import { noiseFactor } from "./noise.ts";
import { block, defaulted, number } from "../schema.ts";

const factor = number(0, 100);

export const sharpenAlgorithm = defineAlgorithm({
  name: "rpi.sharpen",
  writes: ["sharpening"],
  controls: ["Sharpness"],
  schema: () =>
    block({
      threshold: defaulted(factor, 1, "A factor on the least contrast that is sharpened."),
      strength: defaulted(factor, 1, "A factor on the amount of sharpening."),
      limit: defaulted(factor, 1, "A factor on the most that a pixel may change."),
    }),
  create({ threshold, strength, limit }) {
    let sharpness = 1;
    return {
      controlRanges: () => fixedRanges("Sharpness"),
      queueRequest: (controls) => void (sharpness = controls.Sharpness ?? sharpness),
      prepare({ mode, results }) {
        // Binned modes are crisper to begin with, and need less.
        const binning = noiseFactor(mode);
        const root = Math.sqrt(sharpness);
        results.sharpening = {
          threshold: threshold * binning / Math.max(0.01, root),
          strength: strength * sharpness / binning,
          limit: limit * root / binning,
        };
      },
    };
  },
});
