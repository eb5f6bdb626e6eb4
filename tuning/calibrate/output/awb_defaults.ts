/** What Bayesian white balance needs besides the measured curve. */

import { clamp } from "../../../common/numbers.ts";
import { ZONE_GRID } from "../../../algorithms/alsc/schema.ts";
import type { Target } from "../../../isp/statistics.ts";
import { type Block, mapValues, rounded } from "../../load/values.ts";

/** The names that rpicam's `--awb` takes. The first is the default. */
const MODES_K = {
  auto: [1000, 30_000],
  incandescent: [2400, 2900],
  tungsten: [2800, 3400],
  fluorescent: [3700, 4800],
  indoor: [2700, 5200],
  daylight: [5200, 6500],
  cloudy: [6500, 8500],
  custom: [1000, 30_000],
};

const PRIOR_TEMPERATURES_K = [2000, 2800, 4000, 5500, 6500, 8000, 12_000];
/** By lux, for 1024 zones: dim light is mostly lamps, and only the day is very bright. */
const PRIORS = [
  [10, [0.5, 1, 0.7, 0.3, 0.2, 0, 0]],
  [500, [0, 0.6, 0.8, 0.8, 0.7, 0.3, 0]],
  [3000, [0, 0.3, 1, 2.5, 2.5, 1.5, 0.5]],
  [15_000, [0, 0, 2, 8, 8, 4, 1]],
] as const;

/** A zone that is plainly coloured should not pull harder for being more so. */
const DELTA_LIMIT = 0.04;

/** Each mode is held within the measured span, beyond which the curve is a guess. */
export function bayesDefaults(lowestK: number, highestK: number, target: Target): Block {
  const { columns, rows } = ZONE_GRID[target];
  return {
    bayes: 1,
    priors: PRIORS.map(([lux, likelihoods]) => ({
      lux,
      prior: likelihoods.flatMap((likelihood, at) => [
        PRIOR_TEMPERATURES_K[at],
        rounded(likelihood * columns * rows / 1024, 3),
      ]),
    })),
    modes: mapValues(MODES_K, (ends) => {
      const [lo, hi] = ends.map((end) => clamp(end, lowestK, highestK));
      return { lo, hi };
    }),
    delta_limit: DELTA_LIMIT,
  };
}
