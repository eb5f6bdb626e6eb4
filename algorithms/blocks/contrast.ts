/** The gamma curve, after a stretch that pulls the histogram's ends outwards. */

import type * as v from "valibot";
import { clamp } from "../../common/numbers.ts";
import type { Curve } from "../../isp/statistics.ts";
import { defineAlgorithm } from "../algorithm.ts";
import { fixedRanges } from "../control_ranges.ts";
import { compose, curveThrough, toCurve } from "../curve.ts";
import type { Histogram } from "../histogram.ts";
import {
  block,
  checked,
  defaulted,
  flag,
  FULL_SCALE,
  level,
  levelCurve,
  LEVELS,
  required,
  share,
} from "../schema.ts";

const schema = checked(
  block({
    gamma_curve: required(levelCurve, "From linear levels to output levels."),
    ce_enable: defaulted(flag, 1, "Whether to stretch the histogram."),
    lo_histogram: defaulted(share, 0.01, "The dark quantile that is moved."),
    lo_level: defaulted(share, 0.015, "Where it is moved to, as a share of full scale."),
    lo_max: defaulted(level, 500, "The most that it moves."),
    hi_histogram: defaulted(share, 0.95, "The bright quantile that is moved."),
    hi_level: defaulted(share, 0.95, "Where it is moved to."),
    hi_max: defaulted(level, 2000, "The most that it moves."),
  }),
  ({ lo_level, hi_level }) =>
    hi_level < lo_level &&
    { path: ["hi_level"], allowed: `at least lo_level, ${lo_level}`, nearest: lo_level },
);

function stretchFor(histogram: Histogram, parameters: v.InferOutput<typeof schema>): Curve {
  const levelAt = (quantile: number): number =>
    histogram.quantile(quantile) * LEVELS / histogram.bins;
  const low = parameters.lo_level * LEVELS;
  const high = parameters.hi_level * LEVELS;
  const median = levelAt(0.5);
  return curveThrough([
    [0, 0],
    [clamp(levelAt(parameters.lo_histogram), low, low + parameters.lo_max), low],
    [median, median],
    [clamp(levelAt(parameters.hi_histogram), high - parameters.hi_max, high), high],
    [FULL_SCALE, FULL_SCALE],
  ]);
}

export const contrastAlgorithm = defineAlgorithm({
  name: "rpi.contrast",
  writes: ["gamma"],
  controls: ["Brightness", "Contrast"],
  schema: () => schema,
  create(parameters, { shared }) {
    const gamma = toCurve(parameters.gamma_curve);
    const stretches = parameters.ce_enable && (parameters.lo_max > 0 || parameters.hi_max > 0);
    let stretched = gamma;
    let brightness = 0;
    let contrast = 1;
    const adjust = (y: number): number =>
      clamp((y - LEVELS / 2) * contrast + LEVELS / 2 + brightness * LEVELS, 0, FULL_SCALE);
    return {
      controlRanges: () => fixedRanges("Brightness", "Contrast"),
      queueRequest(controls) {
        brightness = controls.Brightness ?? brightness;
        contrast = controls.Contrast ?? contrast;
      },
      process({ guidance }, { histogram }) {
        // HDR's tone curve has its own plan for the ends of the histogram, and a stretch of each
        // camera's own would undo a group's one exposure.
        const applies = stretches && shared.hdr.mode === "Off" && !guidance?.exposure;
        stretched = applies ? compose(gamma, stretchFor(histogram, parameters)) : gamma;
      },
      prepare({ results }) {
        const isNeutral = brightness === 0 && contrast === 1;
        results.gamma = isNeutral ? stretched : { x: stretched.x, y: stretched.y.map(adjust) };
      },
    };
  },
});
