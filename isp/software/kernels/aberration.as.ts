// Lateral chromatic aberration: moves the red or the blue plane by up to one cell each way.

import { add, addSat, blend, clamp, splat, sub, times, zeros } from "./lanes.as.ts";
import { CELL, PITCH } from "./layout.ts";

/** A parabola through three values. It blurs far less than a straight line would. */
// @inline
function between(before: v128, value: v128, after: v128, back: v128, forth: v128): v128 {
  return addSat(value, addSat(times(sub(before, value), back), times(sub(after, value), forth)));
}

// @inline
function along(left: usize, back: v128, forth: v128): v128 {
  return between(v128.load(left), v128.load(left, CELL), v128.load(left, 2 * CELL), back, forth);
}

/**
 * `above`, `here` and `below` point one cell to the left. Where to sample is given in Q14 cells
 * plus 16384, `share` of the way from `upper` to `lower`: across in that plane, down in the next.
 */
export function shiftPlane(
  out: usize,
  above: usize,
  here: usize,
  below: usize,
  span: usize,
  upper: usize,
  lower: usize,
  share: i32,
  ceiling: i32,
): void {
  const shares = splat(share), centre = splat(16384), zero = zeros(), ceilings = splat(ceiling);
  for (let at: usize = 0; at < span; at += 16) {
    const x = sub(blend(v128.load(upper + at), v128.load(lower + at), shares), centre);
    const y = sub(
      blend(v128.load(upper + at, PITCH), v128.load(lower + at, PITCH), shares),
      centre,
    );
    const bendX = times(add(x, x), x), bendY = times(add(y, y), y);
    const left = sub(bendX, x), right = add(bendX, x);
    const value = between(
      along(above + at, left, right),
      along(here + at, left, right),
      along(below + at, left, right),
      sub(bendY, y),
      add(bendY, y),
    );
    v128.store(out + at, clamp(value, zero, ceilings));
  }
}
