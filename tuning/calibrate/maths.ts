/** Small statistics that the calibration steps share. */

import { mean } from "../../common/numbers.ts";

/** The value with `share` of the others below it, or the mean of the two on either side of that. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const sorted = Float64Array.from(values).sort();
  const position = share * (sorted.length - 1);
  return (sorted[Math.floor(position)] + sorted[Math.ceil(position)]) / 2;
}

/** The mean of several lists, entry by entry. */
export function meanOfLists(lists: readonly ArrayLike<number>[]): number[] {
  return Array.from(lists[0], (_, at) => mean(lists.map((list) => list[at])));
}

export function dot(first: readonly number[], second: readonly number[]): number {
  let total = 0;
  for (let at = 0; at < first.length; at++) total += first[at] * second[at];
  return total;
}

export function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}
