// Colour denoise, tone mapping and sharpening, on colour rows.

import { storeColour } from "./bilinear.as.ts";
import {
  add,
  addSat,
  clamp,
  excess,
  held,
  highFloats,
  least,
  lowFloats,
  mean,
  mean4,
  most,
  scaled,
  small,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { BLUE, CELL, DISPLAY_WHITE, GREEN, LINEAR_WHITE, PITCH, RED, SITE } from "./layout.ts";

// @inline
function cellMean(plane: usize): v128 {
  return mean4(
    v128.load(plane),
    v128.load(plane, SITE),
    v128.load(plane, 2 * SITE),
    v128.load(plane, 3 * SITE),
  );
}

// @inline
function brightnessOf(r: v128, g: v128, b: v128): v128 {
  return mean(mean(r, b), g);
}

/** Each cell's red less its green, and in the next plane its blue less its green. */
export function takeCellChroma(out: usize, row: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const green = cellMean(row + at + GREEN);
    v128.store(out + at, sub(cellMean(row + at + RED), green));
    v128.store(out + at, sub(cellMean(row + at + BLUE), green), PITCH);
  }
}

/** Moves one site's red and blue towards the smoothed `chroma` of their cells, within `limit`. */
export function restoreChroma(
  out: usize,
  site: usize,
  chroma: usize,
  span: usize,
  limit: i32,
  strength: i32,
): void {
  const limits = splat(limit), share = splat(strength);
  const zero = zeros(), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const r = v128.load(site + at, RED), g = v128.load(site + at, GREEN);
    const b = v128.load(site + at, BLUE);
    const redNoise = small(sub(add(g, v128.load(chroma + at)), r), limits);
    const blueNoise = small(sub(add(g, v128.load(chroma + at, PITCH)), b), limits);
    const red = clamp(add(r, times(redNoise, share)), zero, white);
    storeColour(out + at, red, g, clamp(add(b, times(blueNoise, share)), zero, white));
  }
}

/** A quarter each of one site's red and blue, and half its green. */
export function takeBrightness(out: usize, site: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const from = site + at;
    v128.store(
      out + at,
      brightnessOf(v128.load(from, RED), v128.load(from, GREEN), v128.load(from, BLUE)),
    );
  }
}

export function takeCellBrightness(out: usize, row: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const cell = row + at;
    v128.store(
      out + at,
      brightnessOf(cellMean(cell + RED), cellMean(cell + GREEN), cellMean(cell + BLUE)),
    );
  }
}

/** Brightness without its detail, which is its distance from the local mean while that is small. */
export function removeDetail(
  out: usize,
  brightness: usize,
  localMean: usize,
  span: usize,
  constant: i32,
  slope: i32,
): void {
  const constants = splat(constant), slopes = splat(slope);
  for (let at: usize = 0; at < span; at += 16) {
    const value = v128.load(brightness + at), around = v128.load(localMean + at);
    const reach = addSat(constants, times(around, slopes));
    v128.store(out + at, add(value, small(sub(around, value), add(reach, reach))));
  }
}

// @inline
function toneGain(value: v128, base: v128, mapped: v128, strength: v128): v128 {
  const withDetail = f32x4.add(base, f32x4.mul(strength, f32x4.sub(value, base)));
  // Larger gains all saturate, and would overflow.
  return f32x4.pmin(
    f32x4.div(f32x4.mul(mapped, withDetail), f32x4.mul(base, value)),
    f32x4.splat(16384),
  );
}

/**
 * Scales one site's colours so that the brightness `base` becomes half of `mapped`, and the rest of
 * `brightness`, the detail, grows by the same factor times `strength`.
 */
export function applyTone(
  out: usize,
  site: usize,
  span: usize,
  brightness: usize,
  base: usize,
  mapped: usize,
  strength: f32,
): void {
  const strengths = f32x4.splat(strength), half = held(f32x4.splat(0.5));
  const zero = zeros(), one = splat(1), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const value = most(v128.load(brightness + at), one), level = most(v128.load(base + at), one);
    const goal = v128.load(mapped + at);
    const low = toneGain(
      lowFloats(value),
      lowFloats(level),
      f32x4.mul(lowFloats(goal), half),
      strengths,
    );
    const high = toneGain(
      highFloats(value),
      highFloats(level),
      f32x4.mul(highFloats(goal), half),
      strengths,
    );
    storeColour(
      out + at,
      clamp(scaled(v128.load(site + at, RED), low, high), zero, white),
      clamp(scaled(v128.load(site + at, GREEN), low, high), zero, white),
      clamp(scaled(v128.load(site + at, BLUE), low, high), zero, white),
    );
  }
}

/**
 * Adds to one site's display values the detail of its brightness: what exceeds `threshold`, times
 * `gain` (Q11), up to `limit`. With `tamesHalos`, what would overshoot the 3x3 pixels is halved.
 * `own` points two pixels to the left; `beside` and the two `corners` point one to the left.
 */
export function sharpenSite(
  out: usize,
  site: usize,
  span: usize,
  own: usize,
  above: usize,
  below: usize,
  beside: usize,
  over: usize,
  under: usize,
  cornersAbove: usize,
  cornersBelow: usize,
  threshold: i32,
  gain: i32,
  limit: i32,
  tamesHalos: bool,
): void {
  const thresholds = splat(threshold), floors = splat(-threshold), gains = splat(gain);
  const rise = splat(limit >> 4), fall = splat(-(limit >> 4));
  const zero = zeros(), white = splat(DISPLAY_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const value = v128.load(own + at, CELL);
    const w = v128.load(beside + at), e = v128.load(beside + at, CELL);
    const n = v128.load(over + at), s = v128.load(under + at);
    const nw = v128.load(cornersAbove + at), ne = v128.load(cornersAbove + at, CELL);
    const sw = v128.load(cornersBelow + at), se = v128.load(cornersBelow + at, CELL);
    const far = mean4(
      v128.load(own + at),
      v128.load(own + at, 2 * CELL),
      v128.load(above + at),
      v128.load(below + at),
    );
    const detail = sub(mean(value, mean4(w, e, n, s)), mean(mean4(nw, ne, sw, se), far));
    const cored = sub(detail, clamp(detail, floors, thresholds));
    let boost = i16x8.shl(clamp(times(cored, gains), fall, rise), 4);
    if (tamesHalos) {
      const high = most(most(most(w, e), most(n, s)), most(most(nw, ne), most(sw, se)));
      const low = least(least(least(w, e), least(n, s)), least(least(nw, ne), least(sw, se)));
      const within = clamp(boost, i16x8.neg(excess(value, low)), excess(high, value));
      boost = i16x8.shr_s(add(boost, within), 1);
    }
    storeColour(
      out + at,
      clamp(addSat(v128.load(site + at, RED), boost), zero, white),
      clamp(addSat(v128.load(site + at, GREEN), boost), zero, white),
      clamp(addSat(v128.load(site + at, BLUE), boost), zero, white),
    );
  }
}
