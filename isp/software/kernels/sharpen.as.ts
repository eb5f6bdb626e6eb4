// Sharpening, on colour rows of display values.

import { storeColour } from "./bilinear.as.ts";
import {
  add,
  addSat,
  clamp,
  excess,
  least,
  mean,
  mean4,
  most,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { B, BLUE, CELL, DISPLAY_WHITE, GB, GR, GREEN, R, RED, SITE } from "./layout.ts";

/** From the means of the four pixels beside one, the four at its corners and the four beyond. */
// @inline
function detailOf(value: v128, sides: v128, corners: v128, far: v128): v128 {
  return sub(mean(value, sides), mean(corners, far));
}

/** `rise` is a sixteenth of the limit. */
// @inline
function boostOf(
  detail: v128,
  threshold: v128,
  floor: v128,
  gain: v128,
  rise: v128,
  fall: v128,
): v128 {
  const cored = sub(detail, clamp(detail, floor, threshold));
  return i16x8.shl(clamp(times(cored, gain), fall, rise), 4);
}

/** Halves what would overshoot the eight pixels around. */
// @inline
function tamed(
  boost: v128,
  value: v128,
  a: v128,
  b: v128,
  c: v128,
  d: v128,
  e: v128,
  f: v128,
  g: v128,
  h: v128,
): v128 {
  const high = most(most(most(a, b), most(c, d)), most(most(e, f), most(g, h)));
  const low = least(least(least(a, b), least(c, d)), least(least(e, f), least(g, h)));
  const within = clamp(boost, i16x8.neg(excess(value, low)), excess(high, value));
  return i16x8.shr_s(add(boost, within), 1);
}

// @inline
function brighten(out: usize, site: usize, boost: v128, white: v128): void {
  storeColour(
    out,
    clamp(addSat(v128.load(site, RED), boost), zeros(), white),
    clamp(addSat(v128.load(site, GREEN), boost), zeros(), white),
    clamp(addSat(v128.load(site, BLUE), boost), zeros(), white),
  );
}

/**
 * Adds to a colour row the detail of its brightness, which is in three mosaic rows: what exceeds
 * `threshold`, times `gain` (Q11), up to `limit`. A cell's four sites share their neighbours:
 *
 *     nw  n0  n1  ne
 *     w0  p0  p1  e0
 *     w1  p2  p3  e1
 *     sw  s0  s1  se
 */
export function sharpenRow(
  out: usize,
  row: usize,
  above: usize,
  brightness: usize,
  below: usize,
  span: usize,
  threshold: i32,
  gain: i32,
  limit: i32,
  tamesHalos: bool,
): void {
  const thresholds = splat(threshold), floors = splat(-threshold), gains = splat(gain);
  const rise = splat(limit >> 4), fall = splat(-(limit >> 4)), white = splat(DISPLAY_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const up = above + at, here = brightness + at, down = below + at;
    const p0 = v128.load(here, R), p1 = v128.load(here, GR);
    const p2 = v128.load(here, GB), p3 = v128.load(here, B);
    const nw = v128.load(up, B - CELL), n0 = v128.load(up, GB);
    const n1 = v128.load(up, B), ne = v128.load(up, GB + CELL);
    const w0 = v128.load(here, GR - CELL), e0 = v128.load(here, R + CELL);
    const w1 = v128.load(here, B - CELL), e1 = v128.load(here, GB + CELL);
    const sw = v128.load(down, GR - CELL), s0 = v128.load(down, R);
    const s1 = v128.load(down, GR), se = v128.load(down, R + CELL);

    let far = mean4(v128.load(here, R - CELL), e0, v128.load(up, R), s0);
    const detail0 = detailOf(p0, mean4(w0, p1, n0, p2), mean4(nw, n1, w1, p3), far);
    far = mean4(w0, v128.load(here, GR + CELL), v128.load(up, GR), s1);
    const detail1 = detailOf(p1, mean4(p0, e0, n1, p3), mean4(n0, ne, p2, e1), far);
    far = mean4(v128.load(here, GB - CELL), e1, n0, v128.load(down, GB));
    const detail2 = detailOf(p2, mean4(w1, p3, p0, s0), mean4(w0, p1, sw, s1), far);
    far = mean4(w1, v128.load(here, B + CELL), n1, v128.load(down, B));
    const detail3 = detailOf(p3, mean4(p2, e1, p1, s1), mean4(p0, e0, s0, se), far);

    let boost0 = boostOf(detail0, thresholds, floors, gains, rise, fall);
    let boost1 = boostOf(detail1, thresholds, floors, gains, rise, fall);
    let boost2 = boostOf(detail2, thresholds, floors, gains, rise, fall);
    let boost3 = boostOf(detail3, thresholds, floors, gains, rise, fall);
    if (tamesHalos) {
      boost0 = tamed(boost0, p0, nw, n0, n1, w0, p1, w1, p2, p3);
      boost1 = tamed(boost1, p1, n0, n1, ne, p0, e0, p2, p3, e1);
      boost2 = tamed(boost2, p2, w0, p0, p1, w1, p3, sw, s0, s1);
      boost3 = tamed(boost3, p3, p0, p1, e0, p2, e1, s0, s1, se);
    }
    brighten(out + at, row + at, boost0, white);
    brighten(out + at + SITE, row + at + SITE, boost1, white);
    brighten(out + at + 2 * SITE, row + at + 2 * SITE, boost2, white);
    brighten(out + at + 3 * SITE, row + at + 3 * SITE, boost3, white);
  }
}
