import { defineAlgorithm } from "../algorithm.ts";
import type { FrameResults } from "../results.ts";
import { block, defaulted, number, optional } from "../schema.ts";

// Some room must be left between black and white.
const blackLevel = number(0, 65000);

export const blackLevelAlgorithm = defineAlgorithm({
  name: "rpi.black_level",
  writes: ["blackLevels"],
  schema: () =>
    block({
      black_level: defaulted(blackLevel, 4096, "The level of black in every channel."),
      black_level_r: optional(blackLevel, "Overrides it for red."),
      black_level_g: optional(blackLevel, "Overrides it for green."),
      black_level_gb: optional(blackLevel, "Overrides green on blue rows (camtool only)."),
      black_level_b: optional(blackLevel, "Overrides it for blue."),
    }),
  create(parameters) {
    const green = parameters.black_level_g ?? parameters.black_level;
    const levels = [
      parameters.black_level_r ?? parameters.black_level,
      green,
      parameters.black_level_gb ?? green,
      parameters.black_level_b ?? parameters.black_level,
    ] as const;
    const write = (results: FrameResults): void => void (results.blackLevels = levels);
    return { configure: (_, results) => write(results), prepare: (frame) => write(frame.results) };
  },
});
