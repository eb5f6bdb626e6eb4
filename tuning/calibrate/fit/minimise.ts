/** Finds the parameters of a model that bring its patches nearest to the chart's. */

import { levenbergMarquardt } from "ml-levenberg-marquardt";
import { CHART_SRGB, linearFromSrgb } from "../../../common/colour_chart.ts";
import type { Vector3 } from "../../../common/matrix3.ts";
import { sum } from "../../../common/numbers.ts";
import { dot } from "../maths.ts";
import { differenceParts, labOf } from "./colour_difference.ts";

export const REFERENCE: readonly Vector3[] = CHART_SRGB.map(linearFromSrgb);
const REFERENCE_LAB = REFERENCE.map(labOf);
/** Keeps the weight of a patch that fits exactly finite. */
const LEAST_DIFFERENCE = 1e-3;
const DAMPING = { min: 1e-3, max: 1e5, step: 100 };

export interface ColourFitProblem {
  /** The chart's patches that count, and for how much. */
  patches: readonly number[];
  weights?: readonly number[];
  /** The linear sRGB of those patches. */
  model(parameters: number[]): Vector3[];
  start: number[];
  /** 1 minimises the mean difference; a high power comes near to minimising the largest. */
  power?: number;
  rounds: number;
}

export interface Solution {
  parameters: number[];
  /** The weighted mean of that power of the differences. */
  cost: number;
}

/** Least squares, weighted again each round so that the squares add up to the wanted cost. */
export function minimise(problem: ColourFitProblem): Solution {
  const { patches, weights = patches.map(() => 1), model, start, power = 1, rounds } = problem;
  const partsOf = (parameters: number[]): Vector3[] =>
    model(parameters).map((colour, at) =>
      differenceParts(REFERENCE_LAB[patches[at]], labOf(colour))
    );
  const assess = (parameters: number[]): Solution & { differences: number[] } => {
    const differences = partsOf(parameters).map((parts) => Math.hypot(...parts));
    const cost = dot(differences.map((each) => each ** power), weights) / sum(weights);
    return { parameters, differences, cost };
  };
  const indices = Array.from({ length: 3 * patches.length }, (_, at) => at);
  const data = { x: indices, y: indices.map(() => 0) };
  let best = assess(start);
  let damping = DAMPING.min;
  for (let round = 0; round < rounds; round++) {
    const { parameters, differences, cost } = best;
    const scales = differences.map((each, at) =>
      Math.sqrt(weights[at] * Math.max(each, LEAST_DIFFERENCE) ** (power - 2) / cost)
    );
    const { parameterValues } = levenbergMarquardt(data, (trial) => {
      const parts = partsOf(trial);
      return (index) => parts[Math.floor(index / 3)][index % 3] * scales[Math.floor(index / 3)];
    }, {
      initialValues: parameters,
      damping,
      gradientDifference: 1e-6,
      maxIterations: 1,
      errorTolerance: 0,
    });
    // The step falls short for the mean and overshoots for a high power.
    const next = [3, 1, 0.3, 0.1]
      .map((share) =>
        assess(parameters.map((value, at) => value + share * (parameterValues[at] - value)))
      )
      .reduce((a, b) => b.cost < a.cost ? b : a, best);
    const isSettled = next.cost > cost * (1 - 1e-7);
    best = next;
    // A bold step that fails says nothing of a cautious one.
    damping = isSettled ? damping * DAMPING.step : Math.max(DAMPING.min, damping / DAMPING.step);
    if (damping > DAMPING.max) break;
  }
  return best;
}

/** A matrix whose rows sum to 1, from its six entries off the diagonal. */
export function matrixOf([rg, rb, gr, gb, br, bg]: readonly number[]): number[] {
  return [1 - rg - rb, rg, rb, gr, 1 - gr - gb, gb, br, bg, 1 - br - bg];
}
