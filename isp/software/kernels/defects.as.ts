// Defective pixels and green imbalance, on raw values.

import {
  add,
  addSat,
  clamp,
  distance,
  excess,
  least,
  mean,
  mean4,
  most,
  small,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, R } from "./layout.ts";

// @inline
function mendPlane(
  out: usize,
  span: usize,
  above: usize,
  own: usize,
  below: usize,
  besideAbove: usize,
  beside: usize,
  besideBelow: usize,
  over: usize,
  under: usize,
  black: i32,
  floor: i32,
  isStrong: bool,
): void {
  const blacks = splat(black), floors = splat(floor);
  for (let at: usize = 0; at < span; at += 16) {
    // Four opposite pairs of the same colour, each sorted.
    let a = v128.load(above + at), b = v128.load(below + at, 2 * CELL);
    const high0 = most(a, b), low0 = least(a, b);
    a = v128.load(above + at, 2 * CELL), b = v128.load(below + at);
    const high1 = most(a, b), low1 = least(a, b);
    a = v128.load(above + at, CELL), b = v128.load(below + at, CELL);
    const high2 = most(a, b), low2 = least(a, b);
    a = v128.load(own + at), b = v128.load(own + at, 2 * CELL);
    const high3 = most(a, b), low3 = least(a, b);
    let high = most(most(high0, high1), most(high2, high3));
    let low = least(least(low0, low1), least(low2, low3));
    if (isStrong) {
      // The second highest and second lowest, so that one defect cannot hide another.
      high = most(
        most(
          most(least(high0, high1), least(high2, high3)),
          least(most(high0, high1), most(high2, high3)),
        ),
        most(most(low0, low1), most(low2, low3)),
      );
      low = least(
        least(
          least(most(low0, low1), most(low2, low3)),
          most(least(low0, low1), least(low2, low3)),
        ),
        least(least(high0, high1), least(high2, high3)),
      );
    }
    const value = v128.load(own + at, CELL);
    const mended = clamp(value, low, high);
    const standsOut = distance(value, mended);
    let margin = floors;
    if (!isStrong) {
      const spread = add(i16x8.shr_u(sub(high, low), 1), i16x8.shr_u(excess(high, blacks), 4));
      margin = addSat(margin, spread);
      // Nearly always so. At the strong setting, noise would make this branch hard to predict.
      if (!v128.any_true(excess(standsOut, margin))) {
        v128.store(out + at, value);
        continue;
      }
    }
    // A lens spreads real detail over the touching pixels too, and a defect does not.
    const touching = mean4(
      v128.load(beside + at),
      v128.load(beside + at, CELL),
      v128.load(over + at, CELL),
      v128.load(under + at, CELL),
    );
    const farther = mean4(
      v128.load(besideAbove + at),
      v128.load(besideBelow + at, CELL),
      v128.load(over + at, 2 * CELL),
      v128.load(under + at),
    );
    const detail = distance(touching, farther);
    const twice = addSat(detail, detail);
    const isDefect = i16x8.gt_s(
      standsOut,
      addSat(margin, addSat(twice, isStrong ? detail : twice)),
    );
    v128.store(out + at, v128.bitselect(mended, value, isDefect));
  }
}

/**
 * Pulls a pixel that stands far outside its eight neighbours of the same colour back to them.
 * `above`, `own` and `below` point two pixels to its left; the three `beside` point one to its
 * left on those lines; `over` and `under` point two to its left on the lines between.
 */
export function mendDefects(
  out: usize,
  span: usize,
  above: usize,
  own: usize,
  below: usize,
  besideAbove: usize,
  beside: usize,
  besideBelow: usize,
  over: usize,
  under: usize,
  black: i32,
  floor: i32,
  isStrong: bool,
): void {
  // Each call is compiled apart. With the choice in the loop, the strong setting is 8% slower.
  // deno-fmt-ignore
  if (isStrong) {
    mendPlane(out, span, above, own, below, besideAbove, beside, besideBelow, over, under, black,
      floor, true);
  } else {
    mendPlane(out, span, above, own, below, besideAbove, beside, besideBelow, over, under, black,
      floor, false);
  }
}

/** Moves a green half way to the other greens' level, judged by two blurs of equal width. */
// @inline
function levelled(value: v128, same: v128, other: v128, limit: v128): v128 {
  return i16x8.add_sat_s(value, i16x8.shr_s(small(sub(other, mean(value, same)), limit), 1));
}

/** Evens out the greens where they differ by up to `offset + slope * level`; `slope` is Q15. */
export function equaliseGreens(
  out: usize,
  above: usize,
  here: usize,
  below: usize,
  span: usize,
  black: i32,
  offset: i32,
  slope: i32,
): void {
  const blacks = splat(black), offsets = splat(offset), slopes = splat(slope), zero = zeros();
  for (let at: usize = 0; at < span; at += 16) {
    const up = above + at, row = here + at, down = below + at, to = out + at;
    const gr = v128.load(row, GR), gb = v128.load(row, GB);
    const grLeft = v128.load(row, GR - CELL), grBelow = v128.load(down, GR);
    const gbRight = v128.load(row, GB + CELL), gbAbove = v128.load(up, GB);
    const allowed = addSat(offsets, times(excess(mean(gr, gb), blacks), slopes));
    const limit = add(allowed, allowed);
    const grAround = mean4(grLeft, v128.load(row, GR + CELL), v128.load(up, GR), grBelow);
    const gbAround = mean4(v128.load(row, GB - CELL), gbRight, gbAbove, v128.load(down, GB));
    const gbAtGr = mean4(gb, gbRight, gbAbove, v128.load(up, GB + CELL));
    const grAtGb = mean4(grLeft, gr, v128.load(down, GR - CELL), grBelow);
    v128.store(to, v128.load(row, R), R);
    v128.store(to, most(levelled(gr, grAround, gbAtGr, limit), zero), GR);
    v128.store(to, most(levelled(gb, gbAround, grAtGb, limit), zero), GB);
    v128.store(to, v128.load(row, B), B);
  }
}
