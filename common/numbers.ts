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
