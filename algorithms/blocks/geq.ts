import { defineAlgorithm } from "../algorithm.ts";
import { evaluateHeld, toCurve } from "../curve.ts";
import { luxOf } from "../results.ts";
import { block, curve, defaulted, FULL_SCALE, level, MAX_LUX, number } from "../schema.ts";

const MAX_SLOPE = 0.99999;

export const geqAlgorithm = defineAlgorithm({
  name: "rpi.geq",
  reads: ["lux"],
  writes: ["greenEqualisation"],
  schema: () =>
    block({
      offset: defaulted(level, 0, "How far the two greens may differ in the dark, at unit gain."),
      slope: defaulted(number(0, MAX_SLOPE), 0, "How that grows with the level."),
      strength: defaulted(curve(MAX_LUX, 0, 100), 1, "A factor on both, by lux."),
    }),
  create({ offset, slope, strength }) {
    const strengthByLux = toCurve(strength);
    return {
      prepare({ report, results }) {
        const factor = evaluateHeld(strengthByLux, luxOf(results)) * report.analogueGain;
        results.greenEqualisation = {
          offset: Math.floor(Math.min(offset * factor, FULL_SCALE)),
          slope: Math.min(slope * factor, MAX_SLOPE),
        };
      },
    };
  },
});
