// The colour matrix and the gamma curve, in place on one site's three planes.

import { add, dot, least, pick, splat, splatPair, zipHigh, zipLow } from "./lanes.as.ts";
import { BLUE, GREEN, RED } from "./layout.ts";

/** One matrix row times eight pixels, given as pairs of red and green and of blue and one. */
// @inline
function weigh(rgLow: v128, rgHigh: v128, bLow: v128, bHigh: v128, rg: v128, b: v128): v128 {
  return i16x8.narrow_i32x4_u(
    i32x4.shr_s(i32x4.add(dot(rgLow, rg), dot(bLow, b)), 8),
    i32x4.shr_s(i32x4.add(dot(rgHigh, rg), dot(bHigh, b)), 8),
  );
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

// @inline
function transform(site: usize, span: usize, matrix: usize, pieces: usize, curved: bool): void {
  // The partner of blue rounds the sum.
  const rounding = curved ? 128 : 512;
  const redRg = v128.load32_splat(matrix, 0), redB = splatPair(load<i16>(matrix, 4), rounding);
  const greenRg = v128.load32_splat(matrix, 6), greenB = splatPair(load<i16>(matrix, 10), rounding);
  const blueRg = v128.load32_splat(matrix, 12), blueB = splatPair(load<i16>(matrix, 16), rounding);
  const intercepts = v128.load(pieces), slopes = v128.load(pieces, 16);
  const one = splat(1), middle = splat(576), top = splat(2048), blank = splat(0x80);
  for (const end = site + span; site < end; site += 16) {
    const r = v128.load(site, RED), g = v128.load(site, GREEN), b = v128.load(site, BLUE);
    const rgLow = zipLow(r, g), rgHigh = zipHigh(r, g);
    const bLow = zipLow(b, one), bHigh = zipHigh(b, one);
    const red = weigh(rgLow, rgHigh, bLow, bHigh, redRg, redB);
    const green = weigh(rgLow, rgHigh, bLow, bHigh, greenRg, greenB);
    const blue = weigh(rgLow, rgHigh, bLow, bHigh, blueRg, blueB);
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
}

/** `matrix` is nine Q10 words. The result is clipped to linear black and white. */
export function applyMatrix(site: usize, span: usize, matrix: usize): void {
  transform(site, span, matrix, matrix, false);
}

/** `pieces` is 16 intercepts and 16 slopes, a byte each. The result is in display values. */
export function applyMatrixAndCurve(site: usize, span: usize, matrix: usize, pieces: usize): void {
  transform(site, span, matrix, pieces, true);
}
