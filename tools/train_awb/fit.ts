/**
 * Fits the weights by gradient descent with momentum. The loss has two parts: how improbable the
 * label is, allowing for its own error, and how far the estimate lies from it. The filters' gradient
 * is blurred, so that they learn broad shapes first and stay smooth where examples are few.
 */

import {
  BIN_COUNT,
  BIN_MASK,
  BINS,
  KINDS,
  placeOfBin,
} from "../../algorithms/awb/learned/histograms.ts";
import {
  addColourScores,
  PRIOR_COUNT,
  priorScores,
  priorTablesAt,
  TINT_KNOTS,
  TINT_START,
  toProbabilities,
  weightedSum,
  type Weights,
} from "../../algorithms/awb/learned/model.ts";
import { BIN } from "../../algorithms/awb/learned/plane.ts";
import { Random } from "../../sources/sim/random.ts";
import type { Example } from "./examples.ts";

export const FITTING = {
  steps: 600,
  examplesPerStep: 32,
  filterRate: 0.04,
  priorRate: 0.03,
  decay: 5e-5,
  blurRounds: 14,
  detailRadiusBins: 3,
  /** Near grey, the share of the gradient that is kept sharp, and that is blurred slightly. */
  sharpShare: 0.02,
  fineShare: 0.2,
  likelihoodWeight: 1,
  distanceWeight: 0.3,
};
export type Fitting = typeof FITTING;

/** In bins. Labels were chosen by eye along the curve, and their tint is inferred. */
const LABEL_ERROR = {
  exact: { cooler: 0.4, warmer: 0.4, across: 0.4 },
  rough: { cooler: 0.7, warmer: 0.7, across: 0.8 },
  "or warmer": { cooler: 0.7, warmer: 3, across: 1 },
};
const MOMENTUM = 0.9;

/** The loss's slope by each light's score. */
function scoreSlopes(example: Example, weights: Weights, fitting: Fitting): Float64Array {
  const { candidates, candidates: { along, across }, light } = example;
  const scores = priorScores(weights, candidates, example.lux);
  addColourScores(scores, weights, candidates.bins, example.histograms);
  const error = LABEL_ERROR[example.label];
  const givenLabel = toProbabilities(scores.map((score, at) => {
    const miss = along[at] - light.along;
    return score - (miss / (miss > 0 ? error.warmer : error.cooler)) ** 2 / 2 -
      ((across[at] - light.across) / error.across) ** 2 / 2;
  }));
  const belief = toProbabilities(scores);
  const mean = { along: weightedSum(along, belief), across: weightedSum(across, belief) };
  const miss = { along: mean.along - light.along, across: mean.across - light.across };
  const alongScale = miss.along > 0 ? error.cooler / error.warmer : 1;
  const acrossScale = BIN.across / BIN.along;
  const distance = Math.hypot(miss.along * alongScale, miss.across * acrossScale, error.cooler / 2);
  const alongPull = fitting.distanceWeight * miss.along * alongScale ** 2 / distance;
  const acrossPull = fitting.distanceWeight * miss.across * acrossScale ** 2 / distance;
  return belief.map((probability, at) =>
    (fitting.likelihoodWeight * (probability - givenLabel[at]) + probability *
        (alongPull * (along[at] - mean.along) + acrossPull * (across[at] - mean.across))) /
    fitting.examplesPerStep
  );
}

function addSlopes({ filters, priors }: Weights, example: Example, slopes: Float64Array): void {
  const { candidates, histograms: { bins, heights } } = example;
  const tables = priorTablesAt(example.lux);
  const addBetween = (position: number, slope: number): void => {
    const low = Math.floor(position);
    priors[low] += slope * (low + 1 - position);
    priors[low + 1] += slope * (position - low);
  };
  for (let light = 0; light < slopes.length; light++) {
    const slope = slopes[light];
    // Most lights are plainly wrong and teach nothing, so skipping them saves most of the time.
    if (Math.abs(slope) < 2e-5) continue;
    addBetween(TINT_START + candidates.tintKnot[light], slope);
    for (const { start, share } of tables) {
      addBetween(start + candidates.miredKnot[light], share * slope);
    }
    const lightBin = candidates.bins[light];
    for (let entry = 0; entry < bins.length; entry++) {
      const at = (bins[entry] - lightBin & BIN_MASK) * KINDS;
      for (let kind = 0; kind < KINDS; kind++) {
        filters[at + kind] += slope * heights[entry * KINDS + kind];
      }
    }
  }
}

/** Each round is a 1-2-1 blur in both directions. */
function blurred(filters: Float32Array, rounds: number): Float32Array {
  let [from, to] = [filters.slice(), new Float32Array(filters.length)];
  const mask = filters.length - 1;
  for (let pass = 0; pass < 2 * rounds; pass++) {
    const step = KINDS * (pass % 2 ? BINS.across : 1);
    for (let at = 0; at <= mask; at++) {
      to[at] = (from[at - step & mask] + 2 * from[at] + from[at + step & mask]) / 4;
    }
    [from, to] = [to, from];
  }
  return from;
}

/** Grey looks the same to every sensor and other colours do not, so only near grey is detail kept. */
function smootherOf(fitting: Fitting): (slopes: Float32Array) => Float32Array {
  const nearGrey = Float32Array.from({ length: BIN_COUNT * KINDS }, (_, at) => {
    const { along, across } = placeOfBin(Math.floor(at / KINDS));
    return Math.exp(-(along ** 2 + across ** 2) / (2 * fitting.detailRadiusBins ** 2));
  });
  return (slopes) => {
    const detail = slopes.map((slope, at) => slope * nearGrey[at]);
    const fine = blurred(detail, 2);
    return blurred(slopes, fitting.blurRounds).map((broad, at) =>
      broad + nearGrey[at] * (fitting.sharpShare * detail[at] + fitting.fineShare * fine[at])
    );
  };
}

/** Gives a function that moves `values` down a slope, by steps of about `rate`. */
function descentOf(values: Float32Array): (slopes: Float32Array, rate: number) => void {
  const velocity = new Float32Array(values.length);
  let [power, count] = [0, 0];
  return (slopes, rate) => {
    let squares = 0;
    for (let at = 0; at < slopes.length; at++) squares += slopes[at] ** 2;
    power += (squares / slopes.length - power) / Math.min(++count, 50);
    const scale = rate / Math.sqrt(power + 1e-24);
    for (let at = 0; at < values.length; at++) {
      velocity[at] = MOMENTUM * velocity[at] + (1 - MOMENTUM) * slopes[at];
      values[at] -= scale * velocity[at];
    }
  };
}

function noWeights(): Weights {
  return { filters: new Float32Array(BIN_COUNT * KINDS), priors: new Float32Array(PRIOR_COUNT) };
}

export function fit(
  examples: readonly Example[],
  seed: number,
  fitting: Fitting = FITTING,
): Weights {
  const random = new Random(seed);
  const weights = noWeights();
  weights.priors.set(TINT_KNOTS.map((tint) => -(tint ** 2) / 3), TINT_START);
  const [moveFilters, movePriors] = [weights.filters, weights.priors].map(descentOf);
  const smoothed = smootherOf(fitting);
  for (let step = 0; step < fitting.steps; step++) {
    const slopes = noWeights();
    for (let drawn = 0; drawn < fitting.examplesPerStep; drawn++) {
      const example = examples[random.below(examples.length)];
      addSlopes(slopes, example, scoreSlopes(example, weights, fitting));
    }
    const filterSlopes = smoothed(slopes.filters);
    for (let at = 0; at < filterSlopes.length; at++) {
      filterSlopes[at] += fitting.decay * weights.filters[at];
    }
    const pace = Math.min(1, 1.5 * (1 - step / fitting.steps));
    moveFilters(filterSlopes, pace * fitting.filterRate);
    movePriors(slopes.priors, pace * fitting.priorRate);
  }
  return weights;
}
