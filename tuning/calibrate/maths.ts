/** Averages and linear fits. */

import { Matrix, solve } from "ml-matrix";

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

export function quantile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  return (sorted[Math.floor(position)] + sorted[Math.ceil(position)]) / 2;
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/** The mean of several lists, entry by entry. */
export function meanOfLists(lists: readonly ArrayLike<number>[]): number[] {
  return Array.from(lists[0], (_, at) => mean(lists.map((list) => list[at])));
}

export function dot(first: readonly number[], second: readonly number[]): number {
  return first.reduce((total, value, at) => total + value * second[at], 0);
}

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

export function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}
