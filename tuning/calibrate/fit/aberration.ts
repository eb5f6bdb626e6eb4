/** Lateral chromatic aberration, as the tables of `rpi.cac`. */

import { clamp, mean } from "../../../common/numbers.ts";
import { fitRobustly } from "../linear_fit.ts";
import { dot, quantile } from "../maths.ts";
import type { Dot } from "../measure/dots.ts";

export const ABERRATION_SIDE = 9;
/** Each of this many parts along each side needs a dot, or the tables would be guesses there. */
const PARTS = 5;
/** A plane, a cubic, and all of `termsAt`. */
const TERM_COUNTS = [3, 10, 12];
const MOST_SHIFT_PIXELS = 16;

export interface Aberration {
  /** How far the lens shifts red across and down, and then blue. */
  tables: number[][];
  dotCount: number;
  /** How far a dot usually lies from the fit. */
  scatterPixels: number;
}

/** A cubic, and the fifth power of the radius that wide lenses add. */
function termsAt(across: number, down: number, aspect: number): number[] {
  const [x, y] = [2 * across - 1, (2 * down - 1) / aspect];
  const fourth = (x * x + y * y) ** 2;
  return [
    1,
    x,
    y,
    x * x,
    x * y,
    y * y,
    x ** 3,
    x * x * y,
    x * y * y,
    y ** 3,
    x * fourth,
    y * fourth,
  ];
}

/** Higher terms magnify noise at the corners, so they are used only where the dots show them. */
function fitField(rows: number[][], shifts: number[]): number[] {
  const candidates = TERM_COUNTS.map((count) => {
    const fit = fitRobustly(rows.map((row) => row.slice(0, count)), shifts);
    const factors = rows[0].map((_, term) => fit[term] ?? 0);
    const miss = mean(rows.map((row, at) => Math.abs(dot(row, factors) - shifts[at])));
    // The Bayesian information criterion.
    return { factors, cost: 2 * rows.length * Math.log(miss) + count * Math.log(rows.length) };
  });
  return candidates.reduce((a, b) => b.cost < a.cost ? b : a).factors;
}

/** Undefined if the dots leave part of the frame empty. */
export function fitAberration(dots: readonly Dot[], aspect: number): Aberration | undefined {
  const parts = new Set(
    dots.map(({ x, y }) => Math.floor(y * PARTS) * PARTS + Math.floor(x * PARTS)),
  );
  if (parts.size < PARTS ** 2) return undefined;
  const rows = dots.map(({ x, y }) => termsAt(x, y, aspect));
  const fits = [0, 1, 2, 3].map((field) => fitField(rows, dots.map(({ shifts }) => shifts[field])));
  const last = ABERRATION_SIDE - 1;
  const nodes = Array.from(
    { length: ABERRATION_SIDE ** 2 },
    (_, node) =>
      termsAt(node % ABERRATION_SIDE / last, Math.floor(node / ABERRATION_SIDE) / last, aspect),
  );
  const misses = fits.flatMap((fit, field) =>
    dots.map(({ shifts }, at) => Math.abs(dot(rows[at], fit) - shifts[field]))
  );
  return {
    tables: fits.map((fit) =>
      nodes.map((node) => clamp(dot(node, fit), -MOST_SHIFT_PIXELS, MOST_SHIFT_PIXELS))
    ),
    dotCount: dots.length,
    scatterPixels: quantile(misses, 0.5),
  };
}

/** How far red is moved at each node, and how far blue is. */
export function shiftLengths({ tables }: Aberration): number[][] {
  return [0, 2].map((across) =>
    tables[across].map((shift, node) => Math.hypot(shift, tables[across + 1][node]))
  );
}
