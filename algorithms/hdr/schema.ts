import * as v from "valibot";
import { MAX_CHANNELS } from "../agc/schema.ts";
import {
  block,
  checked,
  curve,
  defaulted,
  flag,
  integer,
  level,
  levelCurve,
  list,
  named,
  number,
  optional,
  required,
  rows,
  share,
} from "../schema.ts";
import { detailKeys } from "../blocks/tonemap.ts";

const channel = integer(0, MAX_CHANNELS - 1);
const quantileTargets = rows([[0, 1], [0, 0.99]], { leastRows: 1, mustRise: false });
const power = number(0.05, 4);

const modeSchema = checked(
  block({
    cadence: required(list(channel, 1, 64), "The AGC channels to run in turn."),
    channel_map: defaulted(named(channel, 0), {}, "Names them `short`, `medium` or `long`."),
    spatial_gain: optional(
      v.union([number(0.01, 16), v.array(v.number())], "a number from 0.01 to 16"),
      "The gain for the darkest zones; none if absent. A list counts as 2, as in libcamera.",
    ),
    spatial_gain_curve: optional(curve(1, 0.01, 16), "That gain by brightness, 0 to 1, instead."),
    diffusion: defaulted(integer(0, 1000), 3, "Passes that smooth the gains; at most 15 are run."),
    tonemap_enable: defaulted(flag, 0, "Whether to apply a tone curve."),
    tonemap: optional(levelCurve, "A fixed curve, in place of the adaptive one."),
    speed: defaulted(share, 1, "The share of the way to a new curve moved each frame."),
    hi_quantile_targets: defaulted(
      quantileTargets,
      [0.95, 0.65, 0.5, 0.28, 0.3, 0.25],
      "Pairs of a quantile and the most that gain may make of the mean above it.",
    ),
    hi_quantile_max_gain: defaulted(number(1, 16), 1.6, "The most of that gain."),
    quantile_targets: defaulted(
      quantileTargets,
      [0.2, 0.03, 1, 0.15],
      "Pairs of a quantile and the least that a power should make of the mean below it.",
    ),
    power_min: defaulted(power, 0.65, "The least of that power."),
    power_max: defaulted(power, 1, "The greatest."),
    contrast_adjustments: defaulted(
      list(number(0, 4), 0, 7),
      [0.5, 0.75],
      "Factors on the curve's lowest points.",
    ),
    ...detailKeys({ detail_slope: 0, iir_strength: 8, strength: 1.5 }),
    stitch_enable: defaulted(flag, 0, "Whether to merge short and long frames."),
    threshold_lo: defaulted(level, 50000, "The long frame's level where the short takes over."),
    diff_power: defaulted(integer(0, 15), 13, "The hand-over spans 2 to this power of levels."),
    motion_threshold: defaulted(
      share,
      0.005,
      "The more it is, the more the two may differ without motion.",
    ),
  }),
  ({ power_min, power_max }) =>
    power_max < power_min &&
    { path: ["power_max"], allowed: `at least power_min, ${power_min}`, nearest: power_min },
);

export const hdrSchema = named(modeSchema, 0);

export type HdrMode = v.InferOutput<typeof modeSchema>;
