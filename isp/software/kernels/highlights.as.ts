// Brings colours that are brighter than white into range without changing their hue.
// `stages/highlights.ts` gives the method.

import {
  add,
  excess,
  held,
  least,
  lowFloats,
  most,
  quotient,
  rounded,
  splat,
  sub,
  times,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, R } from "./layout.ts";

/** Where clipped green is taken to lie, from blue to red, when red is the higher and the lower. */
const WARM_GREEN: f32 = 0.75;
const COOL_GREEN: f32 = 0.5;

/** What the `lowest` colour becomes when the `highest` is brought down to `white`. */
// @inline
export function floorFor(lowest: v128, highest: v128, white: v128): v128 {
  return least(add(lowest, i16x8.shr_u(excess(highest, white), 5)), white);
}

/** The factor (Q15) that fits the range from `lowest` to `highest` between `floor` and `white`. */
// @inline
export function squeezeFor(lowest: v128, highest: v128, floor: v128, white: v128): v128 {
  const range = most(sub(highest, lowest), splat(1));
  return quotient(least(sub(white, floor), range), range, f32x4.splat(32768));
}

// @inline
export function squeezed(value: v128, lowest: v128, floor: v128, squeeze: v128): v128 {
  return add(floor, times(sub(value, lowest), squeeze));
}

/** The light in four raw values, where `factor` is their gain. */
// @inline
function lightOf(raw: v128, black: v128, factor: v128): v128 {
  return f32x4.mul(lowFloats(excess(raw, black)), factor);
}

// @inline
function lightAt(raw: usize, black: v128, factor: v128): v128 {
  return lightOf(v128.load64_zero(raw), black, factor);
}

/** The most light at one site in each of four cells and the two beside it. */
// @inline
function mostLightAround(raw: usize, black: v128, factor: v128): v128 {
  const beside = most(v128.load64_zero(raw - CELL), v128.load64_zero(raw + CELL));
  return lightOf(most(beside, v128.load64_zero(raw)), black, factor);
}

/** The gain that `applyGain` uses. */
// @inline
function factorAt(upper: usize, lower: usize, share: v128, boost: i32): v128 {
  const above = v128.load64_zero(upper);
  const gain = add(above, times(sub(v128.load64_zero(lower), above), share));
  const scale = f32x4.splat((boost as f32) / 4096);
  return f32x4.mul(f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(gain)), scale);
}

// @inline
function shoulder(light: v128, knee: v128, bend: v128, white: v128, isBent: bool): v128 {
  if (!isBent) return f32x4.pmin(light, white);
  const below = f32x4.pmin(light, knee), above = f32x4.sub(light, below);
  const bent = f32x4.div(above, f32x4.add(f32x4.splat(1), f32x4.mul(above, bend)));
  return f32x4.pmin(f32x4.add(below, bent), white);
}

// @inline
function storeFitted(
  out: usize,
  light: v128,
  ceiling: v128,
  offset: v128,
  slope: v128,
  isBright: v128,
): void {
  const words = rounded(f32x4.pmin(ceiling, f32x4.add(offset, f32x4.mul(light, slope))));
  const fitted = i16x8.narrow_i32x4_s(words, words);
  v128.store64_lane(out, v128.bitselect(fitted, v128.load64_zero(out), isBright), 0);
}

// @inline
function highestOf(cell: usize): v128 {
  return most(
    most(v128.load(cell, R), v128.load(cell, B)),
    most(v128.load(cell, GR), v128.load(cell, GB)),
  );
}

// @inline
function lowestOf(cell: usize): v128 {
  return least(
    least(v128.load(cell, R), v128.load(cell, B)),
    least(v128.load(cell, GR), v128.load(cell, GB)),
  );
}

/** The first byte from `at` on whose eight cells have a sample above `below`, or else `span`. */
// @inline
function nextHighlight(row: usize, at: usize, span: usize, below: v128): usize {
  while (at < span && !v128.any_true(excess(highestOf(row + at), below))) at += 16;
  return at;
}

/**
 * Makes again, from the mosaic row `raw`, those cells of the linear row `out` that reach `knee`.
 * `upper`, `lower` and `share` give the gains as for `applyGain`, and `sites` has the four black
 * levels and then the four boosts, as words. Light `x` above the knee becomes `x / (1 + bend * x)`.
 * The sensor clips at `rawWhite`.
 */
export function rollOffCells(
  out: usize,
  raw: usize,
  span: usize,
  upper: usize,
  lower: usize,
  share: i32,
  sites: usize,
  knee: i32,
  white: i32,
  rawWhite: i32,
  bend: f32,
): void {
  const below = splat(knee - 1),
    shares = splat(share),
    finished = splat(knee < white ? rawWhite : white);
  const knees = f32x4.splat(knee as f32), whites = f32x4.splat(white as f32);
  const nearness = max(1, rawWhite >> 4), nearlyClipped = splat(rawWhite - nearness);
  const perLevel = f32x4.splat(1 / (nearness as f32)), bends = f32x4.splat(bend);
  const warm = held(f32x4.splat(WARM_GREEN)), cool = held(f32x4.splat(COOL_GREEN));
  const isBent = knee < white;
  const zero = f32x4.splat(0), one = held(f32x4.splat(1));
  for (let at: usize = 0;; at += 8) {
    if ((at & 8) == 0) at = nextHighlight(out, at, span, below);
    if (at >= span) break;
    const to = out + at, from = raw + at, up = upper + at, down = lower + at;
    let isBright = i16x8.gt_s(highestOf(to), below);
    // A cell that is white in every colour is finished. With a shoulder, only the sensor's white is.
    isBright = v128.and(isBright, i16x8.lt_s(lowestOf(isBent ? from : to), finished));
    if (i64x2.extract_lane(isBright, 0) == 0) continue;

    const redBlack = v128.load16_splat(sites, 0), blueBlack = v128.load16_splat(sites, 6);
    const redFactor = factorAt(up + R, down + R, shares, load<u16>(sites, 8));
    const grFactor = factorAt(up + GR, down + GR, shares, load<u16>(sites, 10));
    const gbFactor = factorAt(up + GB, down + GB, shares, load<u16>(sites, 12));
    const blueFactor = factorAt(up + B, down + B, shares, load<u16>(sites, 14));
    const r = lightAt(from + R, redBlack, redFactor), b = lightAt(from + B, blueBlack, blueFactor);
    let gr = lightAt(from + GR, v128.load16_splat(sites, 2), grFactor);
    let gb = lightAt(from + GB, v128.load16_splat(sites, 4), gbFactor);
    const edge = f32x4.abs(f32x4.sub(gr, gb));

    const rawGreen = least(v128.load64_zero(from + GR), v128.load64_zero(from + GB));
    const clipped = f32x4.pmin(lightOf(rawGreen, nearlyClipped, perLevel), one);
    const likely = f32x4.add(
      b,
      f32x4.mul(f32x4.sub(r, b), v128.bitselect(warm, cool, f32x4.gt(r, b))),
    );
    const lift = f32x4.mul(f32x4.pmax(f32x4.sub(likely, f32x4.pmin(gr, gb)), zero), clipped);
    gr = f32x4.add(gr, lift);
    gb = f32x4.add(gb, lift);

    const green = f32x4.pmax(gr, gb), highest = f32x4.pmax(green, f32x4.pmax(r, b));
    const redOrBlue = f32x4.pmin(
      mostLightAround(from + R, redBlack, redFactor),
      mostLightAround(from + B, blueBlack, blueFactor),
    );
    const lowest = f32x4.pmin(
      f32x4.add(f32x4.pmin(green, redOrBlue), edge),
      f32x4.sub(highest, one),
    );
    const fittedLowest = shoulder(lowest, knees, bends, whites, isBent);
    const slope = f32x4.div(
      f32x4.sub(shoulder(highest, knees, bends, whites, isBent), fittedLowest),
      f32x4.sub(highest, lowest),
    );
    const offset = f32x4.sub(fittedLowest, f32x4.mul(lowest, slope));
    storeFitted(to + R, r, shoulder(r, knees, bends, whites, isBent), offset, slope, isBright);
    storeFitted(to + GR, gr, shoulder(gr, knees, bends, whites, isBent), offset, slope, isBright);
    storeFitted(to + GB, gb, shoulder(gb, knees, bends, whites, isBent), offset, slope, isBright);
    storeFitted(to + B, b, shoulder(b, knees, bends, whites, isBent), offset, slope, isBright);
  }
}
