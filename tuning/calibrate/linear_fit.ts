/** Linear fits by least squares. */

import { dot, quantile } from "./maths.ts";

/** Keeps a fit finite when the data leave a term undecided. */
const RIDGE = 1e-9;

/**
 * For each list of targets, the factors on a row's terms that come nearest to it. A search for a
 * chart makes thousands of these small fits, so it works on plain arrays and not on matrices.
 */
export function leastSquares(
  rows: readonly (readonly number[])[],
  targets: readonly (readonly number[])[],
  weights?: readonly number[],
): number[][] {
  const size = rows[0].length;
  const span = size + targets.length;
  const system = new Array<number>(size * span).fill(0);
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    for (let i = 0; i < size; i++) {
      const weighted = row[i] * (weights ? weights[at] : 1);
      if (weighted === 0) continue;
      for (let j = 0; j < size; j++) system[i * span + j] += weighted * row[j];
      for (let j = size; j < span; j++) system[i * span + j] += weighted * targets[j - size][at];
    }
  }
  for (let i = 0; i < size; i++) system[i * span + i] += RIDGE;
  // The normal equations are positive definite, so elimination needs no pivoting.
  for (let pivot = 0; pivot < size; pivot++) {
    for (let i = 0; i < size; i++) {
      if (i === pivot) continue;
      const factor = system[i * span + pivot] / system[pivot * span + pivot];
      for (let j = pivot; j < span; j++) system[i * span + j] -= factor * system[pivot * span + j];
    }
  }
  return targets.map((_, target) =>
    rows[0].map((_, i) => system[i * span + size + target] / system[i * span + i])
  );
}

/** `leastSquares` for one list of targets. */
export function fitLinear(
  rows: number[][],
  targets: readonly number[],
  weights?: readonly number[],
): number[] {
  return leastSquares(rows, [targets], weights)[0];
}

/** The same, with rows that lie far from the fit counting for little. */
export function fitRobustly(rows: number[][], targets: readonly number[]): number[] {
  let factors = fitLinear(rows, targets);
  for (let round = 0; round < 4; round++) {
    const misses = rows.map((row, at) => Math.abs(dot(row, factors) - targets[at]));
    const far = 4 * quantile(misses, 0.5) + 1e-12;
    factors = fitLinear(rows, targets, misses.map((miss) => 1 / (1 + (miss / far) ** 2) ** 2));
  }
  return factors;
}
