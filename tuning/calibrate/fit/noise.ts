/** Noise and the imbalance of the two greens, from the charts' patches, at unit gain. */

import { clamp } from "../../../common/numbers.ts";
import type { NoiseProfile } from "../../../formats/shot.ts";
import { fitRobustly } from "../linear_fit.ts";
import { quantile } from "../maths.ts";
import type { ChartShot } from "../measure/chart.ts";
import type { PatchReading } from "../measure/patches.ts";

/** Nearer to black than this many deviations, the sensor may have cut the noise off. */
const LEAST_SIGNAL_TO_NOISE = 2;
/** Room above the imbalance that was seen, as a factor and as two steps of a 10-bit sample. */
const [IMBALANCE_MARGIN, IMBALANCE_FLOOR] = [1.5, 128];

export interface NoiseFit extends NoiseProfile {
  points: { level: number; deviation: number }[];
}

export interface GreenFit {
  offset: number;
  slope: number;
  points: { level: number; imbalance: number }[];
}

function usablePatches(charts: readonly ChartShot[]): (PatchReading & { gain: number })[] {
  return charts.flatMap(({ shot, patches }) =>
    patches.filter(({ fault }) => !fault).map((patch) => ({
      ...patch,
      gain: shot.info.analogueGain || 1,
    }))
  );
}

/** The algorithm multiplies the profile by the root of the gain. */
export function fitNoise(charts: readonly ChartShot[]): NoiseFit | undefined {
  const points = usablePatches(charts).flatMap(({ levels, deviations, gain }) =>
    levels.flatMap((level, at) =>
      level > Math.max(1, LEAST_SIGNAL_TO_NOISE * deviations[at])
        ? [{ level, deviation: deviations[at] / Math.sqrt(gain) }]
        : []
    )
  );
  if (points.length < 12) return undefined;
  // Dividing by the root makes each point count by its relative error.
  const ratios = points.map(({ level, deviation }) => deviation / Math.sqrt(level));
  const [constant, slope] = fitRobustly(points.map(({ level }) => [level ** -0.5, 1]), ratios);
  return constant >= 0 && slope > 0
    ? { constant, slope: Math.min(slope, 256), points }
    : { constant: 0, slope: Math.min(quantile(ratios, 0.5), 256), points };
}

/** A line over nearly all of the imbalance. The algorithm multiplies it by the gain. */
export function fitGreens(charts: readonly ChartShot[]): GreenFit {
  const points = usablePatches(charts).map(({ levels: [, gr, gb], gain }) => ({
    level: Math.max(1, (gr + gb) / 2),
    imbalance: Math.abs(gr - gb) / gain,
  }));
  const middle = quantile(points.map(({ level }) => level), 0.5);
  const shares = points.filter(({ level }) => level >= middle)
    .map(({ level, imbalance }) => imbalance / level);
  const slope = clamp(IMBALANCE_MARGIN * quantile(shares, 0.9), 0, 0.5);
  const excess = quantile(points.map(({ level, imbalance }) => imbalance - slope * level), 0.98);
  return { offset: Math.round(IMBALANCE_FLOOR + Math.max(0, excess)), slope, points };
}
