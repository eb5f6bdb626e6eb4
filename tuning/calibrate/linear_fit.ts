/** Linear fits by least squares. */

import { Matrix, solve } from "ml-matrix";
import { dot, median } from "./maths.ts";

/** The factors on each row's terms that come nearest to the targets. */
export function fitLinear(
  rows: number[][],
  targets: readonly number[],
  weights?: readonly number[],
): number[] {
  const terms = new Matrix(rows);
  const weighted = terms.transpose();
  if (weights) weighted.mulRowVector([...weights]);
  const right = weighted.mmul(Matrix.columnVector([...targets]));
  // The singular value decomposition leaves a term that the data do not decide at zero.
  return solve(weighted.mmul(terms), right, true).to1DArray();
}

/** The same, with rows that lie far from the fit counting for little. */
export function fitRobustly(rows: number[][], targets: readonly number[]): number[] {
  let factors = fitLinear(rows, targets);
  for (let round = 0; round < 4; round++) {
    const misses = rows.map((row, at) => Math.abs(dot(row, factors) - targets[at]));
    const far = 4 * median(misses) + 1e-12;
    factors = fitLinear(rows, targets, misses.map((miss) => 1 / (1 + (miss / far) ** 2) ** 2));
  }
  return factors;
}
