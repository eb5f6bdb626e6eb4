// Colour denoise and tone mapping, on colour rows.

import { storeColour } from "./bilinear.as.ts";
import { floorFor, squeezed, squeezeFor } from "./highlights.as.ts";
import {
  add,
  addSat,
  clamp,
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
import { BLUE, GREEN, LINEAR_WHITE, PITCH, RED, SITE } from "./layout.ts";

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

// @inline
function restoreSite(
  out: usize,
  site: usize,
  red: v128,
  blue: v128,
  limit: v128,
  share: v128,
  white: v128,
): void {
  const r = v128.load(site, RED), g = v128.load(site, GREEN), b = v128.load(site, BLUE);
  storeColour(
    out,
    clamp(add(r, times(small(sub(add(g, red), r), limit), share)), zeros(), white),
    g,
    clamp(add(b, times(small(sub(add(g, blue), b), limit), share)), zeros(), white),
  );
}

/** Moves a colour row's red and blue towards the smoothed `chroma` of their cells, within `limit`. */
export function restoreChroma(
  out: usize,
  row: usize,
  chroma: usize,
  span: usize,
  limit: i32,
  strength: i32,
): void {
  const limits = splat(limit), share = splat(strength), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const red = v128.load(chroma + at), blue = v128.load(chroma + at, PITCH);
    const to = out + at, from = row + at;
    restoreSite(to, from, red, blue, limits, share, white);
    restoreSite(to + SITE, from + SITE, red, blue, limits, share, white);
    restoreSite(to + 2 * SITE, from + 2 * SITE, red, blue, limits, share, white);
    restoreSite(to + 3 * SITE, from + 3 * SITE, red, blue, limits, share, white);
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
  keepsHue: i32,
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
    let r = most(scaled(v128.load(site + at, RED), low, high), zero);
    let g = most(scaled(v128.load(site + at, GREEN), low, high), zero);
    let b = most(scaled(v128.load(site + at, BLUE), low, high), zero);
    const highest = most(most(r, g), b), isOver = i16x8.gt_s(highest, white);
    if (keepsHue && v128.any_true(isOver)) {
      const lowest = least(least(r, g), b), floor = floorFor(lowest, highest, white);
      const squeeze = squeezeFor(lowest, highest, floor, white);
      r = v128.bitselect(squeezed(r, lowest, floor, squeeze), r, isOver);
      g = v128.bitselect(squeezed(g, lowest, floor, squeeze), g, isOver);
      b = v128.bitselect(squeezed(b, lowest, floor, squeeze), b, isOver);
    }
    storeColour(out + at, least(r, white), least(g, white), least(b, white));
  }
}
