/** Scores the lights on and beside a sensor's curve, by a frame's histograms and by its lux. */

import { clamp } from "../../../common/numbers.ts";
import { BIN_COUNT, BIN_MASK, binOf, type ColourHistograms, KINDS } from "./histograms.ts";
import type { ColourPlane } from "./plane.ts";

/** From 12,500 K to 2000 K. */
const TRIED_MIREDS = { min: 80, max: 500 };
const TRIED_BINS_ACROSS = 3;
export const MIRED_KNOTS = [80, 120, 145, 170, 195, 225, 260, 300, 350, 410, 500];
export const TINT_KNOTS = [-3.5, -2, -1, 0, 1, 2, 3.5];
const LOG_LUX_KNOTS = [1, 2.5, 4];
/** The priors by temperature: one that always counts, one for unknown lux, and one for each knot. */
const [ALWAYS, UNKNOWN_LUX, BY_LUX] = [0, 1, 2];
export const TINT_START = (BY_LUX + LOG_LUX_KNOTS.length) * MIRED_KNOTS.length;
export const PRIOR_COUNT = TINT_START + TINT_KNOTS.length;

/** All that is learned. A light's score is a log likelihood. */
export interface Weights {
  /** What a unit of height in each histogram adds to a light's score, by the bin's step from it. */
  filters: Float32Array;
  /** Scores at `MIRED_KNOTS`, table after table, and then at `TINT_KNOTS`. */
  priors: Float32Array;
}

/** The lights that are tried. Each is the middle of a bin. */
export interface Candidates {
  along: Int32Array;
  across: Int32Array;
  bins: Int32Array;
  /** Where each lies among the knots: 1.5 is half way from the second to the third. */
  miredKnot: Float64Array;
  tintKnot: Float64Array;
}

function amongKnots(knots: readonly number[], value: number): number {
  const low = clamp(knots.findLastIndex((knot) => knot <= value), 0, knots.length - 2);
  return low + clamp((value - knots[low]) / (knots[low + 1] - knots[low]), 0, 1 - 1e-9);
}

export function candidatesIn(plane: ColourPlane): Candidates {
  const lights: { along: number; across: number; tint: number }[] = [];
  const last = plane.alongAt(TRIED_MIREDS.max);
  for (let along = Math.ceil(plane.alongAt(TRIED_MIREDS.min)); along <= last; along++) {
    const middle = plane.onCurve(along).across;
    for (let step = -TRIED_BINS_ACROSS; step <= TRIED_BINS_ACROSS; step++) {
      const across = Math.round(middle) + step;
      lights.push({ along, across, tint: across - middle });
    }
  }
  return {
    along: Int32Array.from(lights, ({ along }) => along),
    across: Int32Array.from(lights, ({ across }) => across),
    bins: Int32Array.from(lights, ({ along, across }) => binOf(along, across)),
    miredKnot: Float64Array.from(
      lights,
      ({ along }) => amongKnots(MIRED_KNOTS, plane.miredsAt(along)),
    ),
    tintKnot: Float64Array.from(lights, ({ tint }) => amongKnots(TINT_KNOTS, tint)),
  };
}

/** Where the priors by temperature that apply at this lux start, and how much each counts. */
export function priorTablesAt(lux: number | undefined): { start: number; share: number }[] {
  const table = (index: number, share: number) => ({ start: index * MIRED_KNOTS.length, share });
  if (lux === undefined) return [table(ALWAYS, 1), table(UNKNOWN_LUX, 1)];
  const knot = amongKnots(LOG_LUX_KNOTS, Math.log10(Math.max(lux, 1)));
  const [dimmer, fraction] = [BY_LUX + Math.floor(knot), knot % 1];
  return [table(ALWAYS, 1), table(dimmer, 1 - fraction), table(dimmer + 1, fraction)];
}

function between(values: Float32Array, position: number): number {
  const low = Math.floor(position);
  return values[low] + (position - low) * (values[low + 1] - values[low]);
}

/** How common each light is at this lux, whatever the frame shows. */
export function priorScores(
  { priors }: Weights,
  { miredKnot, tintKnot }: Candidates,
  lux: number | undefined,
): Float64Array {
  const scores = new Float64Array(miredKnot.length);
  for (let light = 0; light < scores.length; light++) {
    scores[light] = between(priors, TINT_START + tintKnot[light]);
  }
  for (const { start, share } of priorTablesAt(lux)) {
    for (let light = 0; light < scores.length; light++) {
      scores[light] += share * between(priors, start + miredKnot[light]);
    }
  }
  return scores;
}

/** Most of an estimate's time goes on reading this, which is quicker from a fixed array of doubles. */
const filters = new Float64Array(BIN_COUNT * KINDS);
/** V8 compiles a module's own constants into its loops, but looks up imported ones each time. */
const STEP_MASK = BIN_MASK, STRIDE = KINDS;

/** Adds how well each light, given by its bin, explains the frame's colours. */
export function addColourScores(
  scores: Float64Array,
  weights: Weights,
  lights: Int32Array,
  { bins, heights }: ColourHistograms,
): void {
  filters.set(weights.filters);
  for (let entry = 0; entry < bins.length; entry++) {
    const bin = bins[entry];
    const first = heights[entry * KINDS], second = heights[entry * KINDS + 1];
    const third = heights[entry * KINDS + 2], fourth = heights[entry * KINDS + 3];
    for (let light = 0; light < lights.length; light++) {
      const at = (bin - lights[light] & STEP_MASK) * STRIDE;
      scores[light] += first * filters[at] + second * filters[at | 1] +
        (third * filters[at | 2] + fourth * filters[at | 3]);
    }
  }
}

/** Turns scores into probabilities, in place. */
export function toProbabilities(scores: Float64Array): Float64Array {
  let best = -Infinity, total = 0;
  for (let light = 0; light < scores.length; light++) best = Math.max(best, scores[light]);
  for (let light = 0; light < scores.length; light++) {
    total += scores[light] = Math.exp(scores[light] - best);
  }
  for (let light = 0; light < scores.length; light++) scores[light] /= total;
  return scores;
}

export function weightedSum(values: ArrayLike<number>, weights: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < weights.length; at++) sum += values[at] * weights[at];
  return sum;
}
