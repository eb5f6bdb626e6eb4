// The colour matrix and the gamma curve, in place on one site's three planes.

import { floorFor, squeezed, squeezeFor } from "./highlights.as.ts";
import {
  add,
  dot,
  least,
  most,
  pick,
  splat,
  splatPair,
  zeros,
  zipHigh,
  zipLow,
} from "./lanes.as.ts";
import { BLUE, GREEN, RED } from "./layout.ts";

/** One matrix row times eight pixels, given as pairs of red and green and of blue and one. */
// @inline
function weigh(rgLow: v128, rgHigh: v128, bLow: v128, bHigh: v128, rg: v128, b: v128): v128 {
  return i16x8.narrow_i32x4_u(
    i32x4.shr_s(i32x4.add(dot(rgLow, rg), dot(bLow, b)), 8),
    i32x4.shr_s(i32x4.add(dot(rgHigh, rg), dot(bHigh, b)), 8),
  );
}

/** The same where white is 8192, so that there is room for four times it. */
// @inline
function weighWithRoom(
  rgLow: v128,
  rgHigh: v128,
  bLow: v128,
  bHigh: v128,
  rg: v128,
  b: v128,
): v128 {
  const low = i32x4.shr_s(i32x4.add(dot(rgLow, rg), dot(bLow, b)), 11);
  const high = i32x4.shr_s(i32x4.add(dot(rgHigh, rg), dot(bHigh, b)), 11);
  return most(i16x8.narrow_i32x4_s(low, high), zeros());
}

/** From that scale to the 16-bit one. */
// @inline
function widened(value: v128): v128 {
  const half = i16x8.shl(value, 2);
  return i16x8.add_sat_u(half, half);
}

/**
 * A curve of 16 straight pieces, which is what one byte shuffle can look up. Light on the 16-bit
 * scale is first bent into 12 bits, so that the pieces are 512 levels wide in the shadows, 2048 in
 * the middle and 8192 at the top. The top four bits then pick a line, whose sum may wrap.
 */
// @inline
function curve(
  light: v128,
  intercepts: v128,
  slopes: v128,
  middle: v128,
  top: v128,
  blank: v128,
): v128 {
  const bent = least(
    least(i16x8.shr_u(light, 1), add(i16x8.shr_u(light, 3), middle)),
    add(i16x8.shr_u(light, 5), top),
  );
  const piece = v128.or(bent, blank);
  const slope = i16x8.shr_s(pick(slopes, piece), 8);
  return i16x8.shr_u(add(pick(intercepts, piece), i16x8.mul(slope, bent)), 1);
}

/**
 * Transforms vectors from `site` on, and returns where it stopped: at `end`, or where a colour first
 * passes white if `keepsHue`. With `squeezes` it deals with those, and stops where none does.
 * The two loops are apart so that the usual one keeps its constants in registers.
 */
// @inline
function transform(
  site: usize,
  end: usize,
  matrix: usize,
  pieces: usize,
  curved: bool,
  keepsHue: bool,
  squeezes: bool,
): usize {
  // The partner of blue rounds the sum.
  const rounding = curved ? 128 : 512;
  const redRg = v128.load32_splat(matrix, 0), redB = splatPair(load<i16>(matrix, 4), rounding);
  const greenRg = v128.load32_splat(matrix, 6), greenB = splatPair(load<i16>(matrix, 10), rounding);
  const blueRg = v128.load32_splat(matrix, 12), blueB = splatPair(load<i16>(matrix, 16), rounding);
  const intercepts = v128.load(pieces), slopes = v128.load(pieces, 16);
  const one = splat(1), middle = splat(576), top = splat(2048), blank = splat(0x80);
  for (; site < end; site += 16) {
    const r = v128.load(site, RED), g = v128.load(site, GREEN), b = v128.load(site, BLUE);
    const rgLow = zipLow(r, g), rgHigh = zipHigh(r, g);
    const bLow = zipLow(b, one), bHigh = zipHigh(b, one);
    let red = weigh(rgLow, rgHigh, bLow, bHigh, redRg, redB);
    let green = weigh(rgLow, rgHigh, bLow, bHigh, greenRg, greenB);
    let blue = weigh(rgLow, rgHigh, bLow, bHigh, blueRg, blueB);
    if (keepsHue) {
      const isOver = i16x8.eq(i16x8.max_u(i16x8.max_u(red, green), blue), i16x8.splat(-1));
      if (v128.any_true(isOver) != squeezes) break;
      if (squeezes) {
        const fullRed = weighWithRoom(rgLow, rgHigh, bLow, bHigh, redRg, redB);
        const fullGreen = weighWithRoom(rgLow, rgHigh, bLow, bHigh, greenRg, greenB);
        const fullBlue = weighWithRoom(rgLow, rgHigh, bLow, bHigh, blueRg, blueB);
        const white = i16x8.shl(one, 13);
        const lowest = least(least(fullRed, fullGreen), fullBlue);
        const highest = most(most(fullRed, fullGreen), fullBlue);
        const floor = floorFor(lowest, highest, white);
        const squeeze = squeezeFor(lowest, highest, floor, white);
        red = v128.bitselect(widened(squeezed(fullRed, lowest, floor, squeeze)), red, isOver);
        green = v128.bitselect(widened(squeezed(fullGreen, lowest, floor, squeeze)), green, isOver);
        blue = v128.bitselect(widened(squeezed(fullBlue, lowest, floor, squeeze)), blue, isOver);
      }
    }
    if (curved) {
      v128.store(site, curve(red, intercepts, slopes, middle, top, blank), RED);
      v128.store(site, curve(green, intercepts, slopes, middle, top, blank), GREEN);
      v128.store(site, curve(blue, intercepts, slopes, middle, top, blank), BLUE);
    } else {
      v128.store(site, i16x8.shr_u(red, 2), RED);
      v128.store(site, i16x8.shr_u(green, 2), GREEN);
      v128.store(site, i16x8.shr_u(blue, 2), BLUE);
    }
  }
  return site;
}

// @inline
function transformRow(
  site: usize,
  span: usize,
  matrix: usize,
  pieces: usize,
  curved: bool,
  keepsHue: i32,
): void {
  const end = site + span;
  if (!keepsHue) {
    transform(site, end, matrix, pieces, curved, false, false);
    return;
  }
  while (site < end) {
    site = transform(site, end, matrix, pieces, curved, true, false);
    site = transform(site, end, matrix, pieces, curved, true, true);
  }
}

/** `matrix` is nine Q10 words. The result is brought within linear black and white. */
export function applyMatrix(site: usize, span: usize, matrix: usize, keepsHue: i32): void {
  transformRow(site, span, matrix, matrix, false, keepsHue);
}

/** `pieces` is 16 intercepts and 16 slopes, a byte each. The result is in display values. */
export function applyMatrixAndCurve(
  site: usize,
  span: usize,
  matrix: usize,
  pieces: usize,
  keepsHue: i32,
): void {
  transformRow(site, span, matrix, pieces, true, keepsHue);
}
