/** The size of a change, as a share of the smaller of two positive values. */
export function relativeChange(first: number, second: number): number {
  return first === second ? 0 : Math.abs(first - second) / Math.min(first, second);
}
