/** The inclusive limits of a quantity. */
export interface Range {
  /** The least value. */
  min: number;
  /** The greatest value. */
  max: number;
}

/** One value for each colour channel. */
export interface Rgb<T = number> {
  /** Red. */
  r: T;
  /** Green. */
  g: T;
  /** Blue. */
  b: T;
}

export function clamp(value: number, min: number, max: number): number {
  return Math.min(Math.max(value, min), max);
}

export function lerp(from: number, to: number, fraction: number): number {
  return from + (to - from) * fraction;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

/** The upper of the two middle values, where their number is even. */
export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export const UNIT_GAINS: Rgb = { r: 1, g: 1, b: 1 };

/** With BT.601's weights. */
export function luma(red: number, green: number, blue: number): number {
  return 0.299 * red + 0.587 * green + 0.114 * blue;
}
