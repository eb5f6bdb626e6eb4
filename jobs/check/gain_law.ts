/**
 * Fits a gain law to measured gains. Pictures show only the ratios between gains, so a law is judged
 * by the spread of measured over predicted gain, whatever their common factor.
 */

import { type GainLaw, gainModelOf } from "../../sources/sensors/gain.ts";

export interface GainPoint {
  code: number;
  /** Relative to that of the first point. */
  gain: number;
}

export interface FittedLaw {
  law: GainLaw;
  /** Set where the law holds only up to this code. */
  maxGainCode?: number;
}

/** Real amplifiers miss their nominal gain by a few percent. */
export const GAIN_TOLERANCE = 0.05;
/** A rounder parameter is taken if it misses by no more than this beyond the best. */
const ROUNDING_COST = 0.015;
/** Over a smaller range of gain than this, different laws look alike. */
export const LEAST_GAIN_SPAN = 4;
const LEAST_POINTS = 4;

/** The largest share by which the law misses a point. */
export function gainMiss(law: GainLaw, points: readonly GainPoint[]): number {
  const { toGain } = gainModelOf(law);
  const errors = points.map(({ code, gain }) => Math.log(gain / toGain(code)));
  if (!errors.every(Number.isFinite)) return Infinity;
  return Math.expm1((Math.max(...errors) - Math.min(...errors)) / 2);
}

/** Where a function with one valley is least. */
function lowestPoint(valueAt: (x: number) => number, low: number, high: number): number {
  for (let step = 0; step < 60; step++) {
    const third = (high - low) / 3;
    if (valueAt(low + third) < valueAt(high - third)) high -= third;
    else low += third;
  }
  return low;
}

/** `candidates` go from the roundest to the most exact. */
function roundest(candidates: GainLaw[], points: readonly GainPoint[]): GainLaw {
  const least = Math.min(...candidates.map((law) => gainMiss(law, points)));
  const allowed = Math.max(least, Math.min(least + ROUNDING_COST, GAIN_TOLERANCE));
  return candidates.find((law) => gainMiss(law, points) <= allowed)!;
}

function fitReciprocal(points: readonly GainPoint[], topCode: number): GainLaw {
  const lawOf = (base: number): GainLaw => ({ type: "reciprocal", base });
  const beyondTop = lowestPoint((x) => gainMiss(lawOf(topCode + 2 ** x), points), 0, 23);
  const base = topCode + 2 ** beyondTop;
  const bases = [2 ** Math.round(Math.log2(base)), Math.round(base)];
  return roundest(bases.filter((one) => one > topCode).map(lawOf), points);
}

function fitDecibel(points: readonly GainPoint[]): GainLaw {
  const lawOf = (stepDb: number): GainLaw => ({ type: "decibel", stepDb });
  const stepDb = lowestPoint((x) => gainMiss(lawOf(x), points), 0.001, 1200 / points.at(-1)!.code);
  const steps = [1, 2, 3, 4].map((digits) => Math.min(12, Number(stepDb.toPrecision(digits))));
  return roundest(steps.map(lawOf), points);
}

/**
 * The law that fits best, if any fits. It gives a gain for every code up to `topCode`. Pictures
 * cannot tell a linear law's `unityCode`, so that is given.
 */
export function fitGainLaw(
  points: readonly GainPoint[],
  { topCode, unityCode }: { topCode: number; unityCode: number },
): FittedLaw | undefined {
  const fit = (some: readonly GainPoint[], top: number): GainLaw | undefined => {
    const laws: GainLaw[] = [
      { type: "linear", unityCode },
      fitReciprocal(some, top),
      fitDecibel(some),
    ];
    const best = roundest(laws, some);
    return gainMiss(best, some) <= GAIN_TOLERANCE ? best : undefined;
  };
  const law = fit(points, topCode);
  if (law) return { law };
  // A driver may offer codes beyond the amplifier's range.
  for (let count = points.length - 1; count >= LEAST_POINTS; count--) {
    const { code, gain } = points[count - 1];
    const law = gain >= LEAST_GAIN_SPAN && fit(points.slice(0, count), code);
    if (law) return { law, maxGainCode: code };
  }
  return undefined;
}

/** Whether the codes leave the gain as it is. */
export function isFlat(points: readonly GainPoint[]): boolean {
  return points.every(({ gain }) => Math.abs(gain - 1) <= GAIN_TOLERANCE);
}
