import * as v from "valibot";
import {
  block,
  checked,
  convergenceFrames,
  curve,
  defaulted,
  findUnordered,
  flag,
  frames,
  kelvin,
  level,
  list,
  MAX_LUX,
  named,
  number,
  optional,
  required,
  rows,
  share,
} from "../schema.ts";

const RATIO = [0.01, 100] as const;

const commonEntries = {
  frame_period: defaulted(frames, 10, "Frames from one estimate to the next."),
  speed: defaulted(share, 0.05, "The share of the way to the estimate moved each frame."),
  startup_frames: defaulted(frames, 10, "Frames at the start that estimate and move at once."),
  min_G: defaulted(level, 32, "The least mean green of a usable zone."),
  min_regions: defaulted(number(0, 1024), 10, "An estimate needs more usable zones than this."),
};

const prior = block({
  lux: required(number(0, MAX_LUX), "The light level."),
  prior: required(curve(100_000, -1e6, 1e6), "Log likelihood, by temperature."),
});

const mode = checked(
  block({
    lo: required(kelvin, "The lowest temperature searched."),
    hi: required(kelvin, "The highest."),
  }),
  ({ lo, hi }) => hi < lo && { path: ["hi"], allowed: `at least lo, ${lo}`, nearest: lo },
);

export const awbSchema = block({
  bayes: defaulted(flag, 1, "0 chooses grey world, as does a missing curve, prior or mode."),
  method: optional(
    v.picklist(["learned", "bayes"], "learned or bayes"),
    "The estimator, where it is not grey world. By default `learned`, or `bayes` under `--compat` (camtool only).",
  ),
  ct_curve: optional(
    rows([[100, 100_000], RATIO, RATIO]),
    "Triples of rising temperature, and grey's R/G and B/G in that light.",
  ),
  priors: optional(
    checked(list(prior, 1), (entries) => findUnordered(entries, "lux")),
    "How likely each light is, by rising lux (Bayesian only).",
  ),
  modes: optional(named(mode), "The temperatures to search."),
  ...commonEntries,
  convergence_frames: convergenceFrames(3),
  min_pixels: defaulted(number(0, 1e9), 16, "The least unclipped Bayer cells in a usable zone."),
  delta_limit: defaulted(
    number(1e-6, 100),
    0.2,
    "The most that one zone's squared error counts (Bayesian only).",
  ),
  coarse_step: defaulted(
    number(0.01, 2),
    0.2,
    "Ten times the coarse search's relative step (Bayesian only).",
  ),
  transverse_pos: defaulted(
    number(0, 0.5),
    0.01,
    "The reach off the curve, towards magenta light. The learned estimator has twice this.",
  ),
  transverse_neg: defaulted(number(0, 0.5), 0.01, "The reach towards green light."),
  sensitivity_r: defaulted(number(0.1, 10), 1, "Red's correction, for this module over the tuned."),
  sensitivity_b: defaulted(number(0.1, 10), 1, "The same for blue."),
  whitepoint_r: defaulted(number(-1, 1), 0, "The excess of red that counts as grey."),
  whitepoint_b: defaulted(number(-1, 1), 0, "The same for blue."),
  bias_proportion: defaulted(share, 0, "Grey added to each zone, per pixel, to steady dark ones."),
  bias_ct: defaulted(kelvin, 4500, "The light that this grey is seen in."),
  bright_greys: defaulted(
    flag,
    0,
    "Grey world trusts bright, nearly grey zones most (camtool only).",
  ),
  uniform_colour: defaulted(
    share,
    0,
    "How far a zone that looks like its neighbour is discounted; try 0.9 (Bayesian only, camtool only).",
  ),
});

export const cellAwbSchema = block({
  ...commonEntries,
  max_saturated: defaulted(share, 0.9, "A cell with more than this share clipped is left out."),
  min_cells: defaulted(share, 0.8, "The share of its cells that a usable zone needs."),
});

export type AwbParameters = v.InferOutput<typeof awbSchema>;
export type AwbMethod = NonNullable<AwbParameters["method"]>;
export type CellAwbParameters = v.InferOutput<typeof cellAwbSchema>;
export type TemperatureRange = v.InferOutput<typeof mode>;
