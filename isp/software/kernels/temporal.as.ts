// Temporal denoise and HDR stitching, on raw values. A row that is kept from frame to frame has
// its planes a `pitch` of bytes apart: four of samples and, for denoising, one of shares.

import {
  add,
  addSat,
  blend,
  distance,
  excess,
  held,
  least,
  mean4,
  most,
  quotient,
  small,
  splat,
  times,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, PITCH, R } from "./layout.ts";
import { change } from "./motion.as.ts";
import { noiseAt, rootBase } from "./noise.as.ts";

/** A row of changes has a plane for each site, then these two for the whole cell. */
const MEAN_CHANGE = R + 4 * PITCH;
const MEAN_SIZE = R + 5 * PITCH;

/** How the past differs from this frame, once its exposure has grown by `growth` (Q15). */
export function compareWithPast(
  out: usize,
  row: usize,
  past: usize,
  pitch: usize,
  span: usize,
  black: i32,
  growth: i32,
): void {
  const blacks = splat(black), growths = splat(growth), quarter = splat(8192);
  for (let at: usize = 0; at < span; at += 16) {
    const from = past + at, now = row + at, to = out + at;
    const r = change(v128.load(from), v128.load(now, R), blacks, growths, true);
    const gr = change(v128.load(from + pitch), v128.load(now, GR), blacks, growths, true);
    const gb = change(v128.load(from + 2 * pitch), v128.load(now, GB), blacks, growths, true);
    const b = change(v128.load(from + 3 * pitch), v128.load(now, B), blacks, growths, true);
    v128.store(to, r, R);
    v128.store(to, gr, GR);
    v128.store(to, gb, GB);
    v128.store(to, b, B);
    v128.store(to, times(addSat(addSat(r, b), addSat(gr, gb)), quarter), MEAN_CHANGE);
    v128.store(to, mean4(i16x8.abs(r), i16x8.abs(b), i16x8.abs(gr), i16x8.abs(gb)), MEAN_SIZE);
  }
}

// @inline
function sumOfThree(left: usize): v128 {
  return addSat(addSat(v128.load(left), v128.load(left, CELL)), v128.load(left, 2 * CELL));
}

// @inline
function sumOfNine(up: usize, row: usize, down: usize): v128 {
  return addSat(addSat(sumOfThree(up), sumOfThree(row)), sumOfThree(down));
}

// @inline
function pulled(value: v128, towards: v128, limit: v128, share: v128): v128 {
  return add(value, times(small(towards, limit), share));
}

/**
 * Averages a row with the past wherever the 3x3 cells around show no motion, and keeps the result.
 * A cell's share of the past (Q15) climbs frame by frame as a running mean's would, to `maxShare`.
 */
export function blendWithPast(
  out: usize,
  row: usize,
  above: usize,
  changes: usize,
  below: usize,
  pastShares: usize,
  kept: usize,
  pitch: usize,
  span: usize,
  black: i32,
  constant: i32,
  slope: i32,
  maxShare: i32,
): void {
  const blacks = splat(black), constants = splat(max(constant, 1)), slopes = splat(slope);
  const maxShares = splat(maxShare), maxNoise = splat(3640), nine = splat(9);
  const third = splat(10923), half = splat(16384), climb = splat(15000);
  const base = rootBase(), twice = held(f32x4.splat(65536));
  for (let at: usize = 0; at < span; at += 16) {
    const now = row + at, up = above + at, here = changes + at, down = below + at;
    const r = v128.load(now, R), gr = v128.load(now, GR);
    const gb = v128.load(now, GB), b = v128.load(now, B);
    const noise = least(noiseAt(mean4(r, b, gr, gb), blacks, constants, slopes, base), maxNoise);
    const drift = sumOfNine(
      up + MEAN_CHANGE - CELL,
      here + MEAN_CHANGE - CELL,
      down + MEAN_CHANGE - CELL,
    );
    const churn = sumOfNine(
      up + MEAN_SIZE - CELL,
      here + MEAN_SIZE - CELL,
      down + MEAN_SIZE - CELL,
    );
    // Moving texture has little drift. Noise alone churns by about its own size.
    const motion = i16x8.max_u(i16x8.abs(drift), times(churn, third));
    const allowed = i16x8.mul(noise, nine);
    const stillness = quotient(excess(allowed, motion), allowed, twice);
    const earned = least(add(half, times(v128.load(pastShares + at), climb)), maxShares);
    const share = times(stillness, earned);
    const limit = i16x8.shl(noise, 3);
    const newR = pulled(r, v128.load(here, R), limit, share);
    const newGr = pulled(gr, v128.load(here, GR), limit, share);
    const newGb = pulled(gb, v128.load(here, GB), limit, share);
    const newB = pulled(b, v128.load(here, B), limit, share);
    v128.store(out + at, newR, R);
    v128.store(out + at, newGr, GR);
    v128.store(out + at, newGb, GB);
    v128.store(out + at, newB, B);
    const keep = kept + at;
    v128.store(keep, newR);
    v128.store(keep + pitch, newGr);
    v128.store(keep + 2 * pitch, newGb);
    v128.store(keep + 3 * pitch, newB);
    v128.store(keep + 4 * pitch, share);
  }
}

// @inline
function averageRow(
  out: usize,
  row: usize,
  past: usize,
  pastPitch: usize,
  moved: usize,
  noises: usize,
  kept: usize,
  pitch: usize,
  span: usize,
  black: i32,
  growth: i32,
  maxShare: i32,
  grows: bool,
): void {
  const blacks = splat(black), growths = splat(growth), maxShares = splat(maxShare);
  const half = splat(16384), quarter = splat(8192), bend = splat(6900), maxNoise = splat(3640);
  for (let at: usize = 0; at < span; at += 16) {
    const now = row + at, then = past + at, to = out + at, keep = kept + at;
    const before = v128.load(then + 4 * pastPitch);
    const earned = least(add(half, times(before, add(quarter, times(before, bend)))), maxShares);
    const share = excess(earned, times(earned, v128.load(moved + at)));
    const limit = i16x8.shl(least(v128.load(noises + at), maxNoise), 3);
    let r = v128.load(now, R), gr = v128.load(now, GR);
    let gb = v128.load(now, GB), b = v128.load(now, B);
    r = pulled(r, change(v128.load(then), r, blacks, growths, grows), limit, share);
    gr = pulled(gr, change(v128.load(then + pastPitch), gr, blacks, growths, grows), limit, share);
    gb = pulled(
      gb,
      change(v128.load(then + 2 * pastPitch), gb, blacks, growths, grows),
      limit,
      share,
    );
    b = pulled(b, change(v128.load(then + 3 * pastPitch), b, blacks, growths, grows), limit, share);
    v128.store(to, r, R);
    v128.store(to, gr, GR);
    v128.store(to, gb, GB);
    v128.store(to, b, B);
    v128.store(keep, r);
    v128.store(keep + pitch, gr);
    v128.store(keep + 2 * pitch, gb);
    v128.store(keep + 3 * pitch, b);
    v128.store(keep + 4 * pitch, share);
  }
}

/**
 * Averages a row with the past as far as the plane `moved` allows, and keeps the result. A cell's
 * share of the past (Q15) climbs as a running mean's does, from `s` to about `1 / (2 - s)`.
 */
export function averageStillCells(
  out: usize,
  row: usize,
  past: usize,
  pastPitch: usize,
  moved: usize,
  noises: usize,
  kept: usize,
  pitch: usize,
  span: usize,
  black: i32,
  growth: i32,
  maxShare: i32,
): void {
  if (growth == 0) {
    averageRow(
      out,
      row,
      past,
      pastPitch,
      moved,
      noises,
      kept,
      pitch,
      span,
      black,
      growth,
      maxShare,
      false,
    );
  } else {averageRow(
      out,
      row,
      past,
      pastPitch,
      moved,
      noises,
      kept,
      pitch,
      span,
      black,
      growth,
      maxShare,
      true,
    );}
}

// @inline
function rising(value: v128, start: v128, width: v128, one: v128): v128 {
  return quotient(least(excess(value, start), width), width, one);
}

/**
 * Merges two kept rows on the short exposure's scale. The long one, times `ratio` (Q15), is used
 * until its cell passes `start` by `width`, or as far as the plane `moved` (Q15) allows. If that is
 * 0, cells have moved whose brightness differs by between `motion` and twice that.
 */
export function stitchExposures(
  out: usize,
  short: usize,
  shortPitch: usize,
  long: usize,
  longPitch: usize,
  span: usize,
  black: i32,
  ratio: i32,
  start: i32,
  width: i32,
  motion: i32,
  moved: usize,
): void {
  const blacks = splat(black), ratios = splat(ratio), starts = splat(start);
  const widths = splat(width), motions = splat(motion), one = held(f32x4.splat(32768));
  for (let at: usize = 0; at < span; at += 16) {
    const s = short + at, l = long + at, to = out + at;
    const shortR = v128.load(s), shortGr = v128.load(s + shortPitch);
    const shortGb = v128.load(s + 2 * shortPitch), shortB = v128.load(s + 3 * shortPitch);
    let r = v128.load(l), gr = v128.load(l + longPitch);
    let gb = v128.load(l + 2 * longPitch), b = v128.load(l + 3 * longPitch);
    const bright = rising(most(most(r, b), most(gr, gb)), starts, widths, one);
    r = blend(blacks, r, ratios);
    gr = blend(blacks, gr, ratios);
    gb = blend(blacks, gb, ratios);
    b = blend(blacks, b, ratios);
    let share = bright;
    if (moved) {
      share = most(share, v128.load(moved + at));
    } else {
      const step = distance(mean4(r, b, gr, gb), mean4(shortR, shortB, shortGr, shortGb));
      share = most(share, rising(step, motions, motions, one));
    }
    v128.store(to, blend(r, shortR, share), R);
    v128.store(to, blend(gr, shortGr, share), GR);
    v128.store(to, blend(gb, shortGb, share), GB);
    v128.store(to, blend(b, shortB, share), B);
  }
}

/** Multiplies the light in a plane by `ratio` (Q15), in place. */
export function scaleExposure(plane: usize, span: usize, black: i32, ratio: i32): void {
  const blacks = splat(black), ratios = splat(ratio);
  for (let at: usize = 0; at < span; at += 16) {
    v128.store(plane + at, blend(blacks, v128.load(plane + at), ratios));
  }
}

/** A stamp is a word that says which frame a kept row belongs to. */
export function storeStamp(place: usize, stamp: i32): void {
  store<i32>(place, stamp);
}

export function loadStamp(place: usize): i32 {
  return load<i32>(place);
}
