import type * as v from "valibot";
import type { Target } from "../../isp/statistics.ts";
import {
  block,
  checked,
  defaulted,
  findUnordered,
  frames,
  integer,
  kelvin,
  level,
  list,
  number,
  optional,
  required,
  share,
  table,
} from "../schema.ts";

export interface Grid {
  columns: number;
  rows: number;
}

/** The colour zones of each target, which shading tables match. */
export const ZONE_GRID: Record<Target, Grid> = {
  bcm2835: { columns: 16, rows: 12 },
  pisp: { columns: 32, rows: 32 },
};

const sigma = number(1e-6, 100);

function schemaFor({ columns, rows }: Grid) {
  const gains = table(number(0.01, 100), columns * rows);
  const calibration = block({
    ct: required(kelvin, "The light's temperature."),
    table: required(gains, "Gains over the whole sensor: 32x32 on pisp, 16x12 on bcm2835."),
  });
  const calibrations = checked(list(calibration, 0, 64), (all) => findUnordered(all, "ct"));
  return block({
    calibrations_Cr: defaulted(calibrations, [], "Red's colour shading, by rising temperature."),
    calibrations_Cb: defaulted(calibrations, [], "The same for blue."),
    luminance_lut: optional(gains, "Gains that undo vignetting fully."),
    corner_strength: optional(number(1.001, 100), "Replaces that table by a model's corner gain."),
    asymmetry: defaulted(number(0, 100), 1, "The model's horizontal over its vertical fall-off."),
    luminance_strength: defaulted(number(0, 4), 1, "The share of vignetting that is undone."),
    default_ct: defaulted(kelvin, 4500, "The temperature without white balance."),
    frame_period: defaulted(frames, 12, "Frames from one solve to the next."),
    startup_frames: defaulted(frames, 10, "Frames at the start that solve and move at once."),
    speed: defaulted(share, 0.05, "The share of the way to the solution moved each frame."),
    sigma: defaulted(sigma, 0.01, "The colour step between zones that may be shading."),
    sigma_Cr: optional(sigma, "Overrides it for red."),
    sigma_Cb: optional(sigma, "Overrides it for blue."),
    min_count: defaulted(number(0, 1e9), 10, "A usable zone has more Bayer cells than this."),
    min_G: defaulted(level, 50, "A usable zone has every mean above this."),
    n_iter: defaulted(integer(0, 1000), columns + rows, "The most iterations; 0 is not adaptive."),
    omega: defaulted(number(0.01, 1.99), 1.3, "Over-relaxation of each iteration."),
    threshold: defaulted(share, 0.001, "Iteration stops once no gain moves this much."),
    lambda_bound: defaulted(number(0, 0.5), 0.05, "The most that adaptation changes a gain."),
  });
}

export const ALSC_SCHEMAS = {
  bcm2835: schemaFor(ZONE_GRID.bcm2835),
  pisp: schemaFor(ZONE_GRID.pisp),
};

export type AlscParameters = v.InferOutput<typeof ALSC_SCHEMAS.pisp>;
