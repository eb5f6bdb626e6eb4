/** HDR's two ways to lift the shadows: a gain for each zone, and a curve for the whole frame. */

import { clamp, lerp } from "../../common/numbers.ts";
import type { ColourZones, Curve } from "../../isp/statistics.ts";
import { column, evaluate, evaluateHeld, toCurve } from "../curve.ts";
import type { Histogram } from "../histogram.ts";
import { FULL_SCALE, LEVELS } from "../schema.ts";
import type { HdrMode } from "./schema.ts";

const MOST_DIFFUSION = 15;
const BREAKPOINTS = [512, 1024, 2048, 4096, 8192, 16384, 32768];

/** Replaces each cell of `from` by the mean of itself and its neighbours, in `to`. */
function diffuse(from: Float64Array, to: Float64Array, columns: number): void {
  for (let cell = 0; cell < from.length; cell++) {
    const x = cell % columns;
    let sum = from[cell];
    let count = 1;
    if (x > 0) sum += from[cell - 1], count++;
    if (x < columns - 1) sum += from[cell + 1], count++;
    if (cell >= columns) sum += from[cell - columns], count++;
    if (cell + columns < from.length) sum += from[cell + columns], count++;
    to[cell] = sum / count;
  }
}

export function spatialGains(zones: ColourZones, mode: HdrMode): Float64Array | undefined {
  // Some stock files put a curve here, which libcamera cannot read and replaces by its default.
  const darkest = Array.isArray(mode.spatial_gain) ? 2 : mode.spatial_gain;
  const flat = mode.spatial_gain_curve ?? (darkest && [0, darkest, 0.01, darkest, 0.06, 1, 1, 1]);
  if (!flat) return undefined;
  const byBrightness = toCurve(flat);
  let gains = new Float64Array(zones.count.length);
  let spare = new Float64Array(gains.length);
  for (let zone = 0; zone < gains.length; zone++) {
    const count = zones.count[zone];
    const brightest = Math.max(zones.r[zone], zones.g[zone], zones.b[zone]);
    const level = count > 0 ? Math.floor(brightest / count) : 0;
    gains[zone] = evaluateHeld(byBrightness, level / FULL_SCALE);
  }
  for (let pass = 0; pass < Math.min(mode.diffusion, MOST_DIFFUSION); pass++) {
    diffuse(gains, spare, zones.columns);
    [gains, spare] = [spare, gains];
  }
  return gains;
}

function least(pairs: number[], of: (quantile: number, target: number) => number): number {
  const targets = column(pairs, 1, 2);
  return Math.min(...column(pairs, 0, 2).map((quantile, index) => of(quantile, targets[index])));
}

/** Plain gain as far as the highlights allow, since it keeps contrast, and then a power law. */
export function adaptiveToneCurve(histogram: Histogram, mode: HdrMode, last?: Curve): Curve {
  const allowedGain = least(
    mode.hi_quantile_targets,
    (quantile, target) => target / (histogram.interQuantileMean(quantile, 1) + 0.01),
  );
  const gain = clamp(allowedGain, 1, mode.hi_quantile_max_gain);
  const neededPower = least(mode.quantile_targets, (quantile, target) => {
    const mean = Math.min(1, gain * histogram.interQuantileMean(0, quantile));
    return Math.log(target + 1e-6) / Math.log(mean + 1e-6);
  });
  const power = clamp(neededPower, mode.power_min, mode.power_max);
  const levels = BREAKPOINTS.map((x, index) => {
    const lifted = LEVELS * (Math.min(gain * x, FULL_SCALE) / LEVELS) ** power;
    const y = Math.min(lifted * (mode.contrast_adjustments[index] ?? 1), FULL_SCALE);
    return last ? lerp(evaluate(last, x), y, mode.speed) : y;
  });
  return { x: [0, ...BREAKPOINTS, FULL_SCALE], y: [0, ...levels, FULL_SCALE] };
}
