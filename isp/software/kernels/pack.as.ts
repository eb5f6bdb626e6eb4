// From display values to the bytes of a picture. `even` and `odd` are the three planes of a
// line's even and odd pixels. Each step makes sixteen pixels.

import { add, held, mean4, pick, splat, times, zipHigh, zipLow } from "./lanes.as.ts";
import { BLUE, GREEN, RED } from "./layout.ts";

// @inline
function weigh(r: v128, g: v128, b: v128, kr: v128, kg: v128, kb: v128): v128 {
  return add(add(times(r, kr), times(g, kg)), times(b, kb));
}

// @inline
function weighSite(site: usize, kr: v128, kg: v128, kb: v128): v128 {
  return weigh(v128.load(site, RED), v128.load(site, GREEN), v128.load(site, BLUE), kr, kg, kb);
}

/** Sixteen 8-bit levels in order, from even and odd values that have been offset for rounding. */
// @inline
function toBytes(even: v128, odd: v128): v128 {
  return v128.or(i16x8.shr_u(even, 7), i16x8.shl(i16x8.shr_u(odd, 7), 8));
}

/** `weights` is three Q15 words, then the level of black. */
export function packLuma(out: usize, even: usize, odd: usize, span: usize, weights: usize): void {
  const kr = v128.load16_splat(weights, 0), kg = v128.load16_splat(weights, 2);
  const kb = v128.load16_splat(weights, 4), offset = splat(load<i16>(weights, 6) * 128 + 64);
  for (let at: usize = 0; at < span; at += 16) {
    const first = add(weighSite(even + at, kr, kg, kb), offset);
    v128.store(out + at, toBytes(first, add(weighSite(odd + at, kr, kg, kb), offset)));
  }
}

/** The chroma of each 2x2 cell of two lines. `weights` is six Q15 words. */
export function packChroma(
  outU: usize,
  outV: usize,
  even: usize,
  odd: usize,
  nextEven: usize,
  nextOdd: usize,
  span: usize,
  weights: usize,
): void {
  const ur = v128.load16_splat(weights, 0), ug = v128.load16_splat(weights, 2);
  const ub = v128.load16_splat(weights, 4), vr = v128.load16_splat(weights, 6);
  const vg = v128.load16_splat(weights, 8), vb = v128.load16_splat(weights, 10);
  const offset = splat(128 * 128 + 64);
  for (let at: usize = 0; at < span; at += 16) {
    const p = even + at, q = odd + at, s = nextEven + at, t = nextOdd + at;
    const r = mean4(v128.load(p, RED), v128.load(q, RED), v128.load(s, RED), v128.load(t, RED));
    const g = mean4(
      v128.load(p, GREEN),
      v128.load(q, GREEN),
      v128.load(s, GREEN),
      v128.load(t, GREEN),
    );
    const b = mean4(v128.load(p, BLUE), v128.load(q, BLUE), v128.load(s, BLUE), v128.load(t, BLUE));
    const bytes = i8x16.narrow_i16x8_u(
      i16x8.shr_u(add(weigh(r, g, b, ur, ug, ub), offset), 7),
      i16x8.shr_u(add(weigh(r, g, b, vr, vg, vb), offset), 7),
    );
    v128.store64_lane(outU + (at >> 1), bytes, 0);
    v128.store64_lane(outV + (at >> 1), bytes, 1);
  }
}

// @inline
function merge(r: v128, g: v128, b: v128, fromR: v128, fromG: v128, fromB: v128): v128 {
  return v128.or(v128.or(pick(r, fromR), pick(g, fromG)), pick(b, fromB));
}

// @inline
function levels(even: usize, odd: usize, half: v128): v128 {
  return toBytes(add(v128.load(even), half), add(v128.load(odd), half));
}

export function packRgb24(out: usize, even: usize, odd: usize, span: usize): void {
  const half = splat(64);
  // Every third byte, starting at byte 0, 1 or 2 of a vector.
  const a = held(i8x16(0, -99, -99, 1, -99, -99, 2, -99, -99, 3, -99, -99, 4, -99, -99, 5));
  const b = held(i8x16(-99, 0, -99, -99, 1, -99, -99, 2, -99, -99, 3, -99, -99, 4, -99, -99));
  const c = held(i8x16(-99, -99, 0, -99, -99, 1, -99, -99, 2, -99, -99, 3, -99, -99, 4, -99));
  const a5 = i8x16.add(a, i8x16.splat(5)), a10 = i8x16.add(a, i8x16.splat(10));
  const b5 = i8x16.add(b, i8x16.splat(5)), b11 = i8x16.add(b, i8x16.splat(11));
  const c6 = i8x16.add(c, i8x16.splat(6)), c11 = i8x16.add(c, i8x16.splat(11));
  for (let at: usize = 0; at < span; at += 16) {
    const red = levels(even + at + RED, odd + at + RED, half);
    const green = levels(even + at + GREEN, odd + at + GREEN, half);
    const blue = levels(even + at + BLUE, odd + at + BLUE, half);
    v128.store(out, merge(red, green, blue, a, b, c), 0);
    v128.store(out, merge(red, green, blue, c6, a5, b5), 16);
    v128.store(out, merge(red, green, blue, b11, c11, a10), 32);
    out += 48;
  }
}

/** Four bytes a pixel, the last unused, which is quicker both to pack and to transpose. */
export function packRgb32(out: usize, even: usize, odd: usize, span: usize): void {
  const half = splat(64);
  for (let at: usize = 0; at < span; at += 16) {
    const evenPairs = levels(even + at + RED, even + at + GREEN, half);
    const oddPairs = levels(odd + at + RED, odd + at + GREEN, half);
    const evenBlue = i16x8.shr_u(add(v128.load(even + at + BLUE), half), 7);
    const oddBlue = i16x8.shr_u(add(v128.load(odd + at + BLUE), half), 7);
    const lowPairs = zipLow(evenPairs, oddPairs), lowBlue = zipLow(evenBlue, oddBlue);
    const highPairs = zipHigh(evenPairs, oddPairs), highBlue = zipHigh(evenBlue, oddBlue);
    v128.store(out, zipLow(lowPairs, lowBlue));
    v128.store(out + 16, zipHigh(lowPairs, lowBlue));
    v128.store(out + 32, zipLow(highPairs, highBlue));
    v128.store(out + 48, zipHigh(highPairs, highBlue));
    out += 64;
  }
}

/** Stretches display white to 65535. */
// @inline
function widen(plane: usize, stretch: v128): v128 {
  const value = v128.load(plane);
  return add(add(value, value), times(value, stretch));
}

// @inline
function storeWords(out: usize, r: v128, g: v128, b: v128): void {
  // Every third word, starting at word 0, 1 or 2 of a vector.
  const first = i8x16(0, 1, -99, -99, -99, -99, 2, 3, -99, -99, -99, -99, 4, 5, -99, -99);
  const second = i8x16(-99, -99, 0, 1, -99, -99, -99, -99, 2, 3, -99, -99, -99, -99, 4, 5);
  const third = i8x16(-99, -99, -99, -99, 0, 1, -99, -99, -99, -99, 2, 3, -99, -99, -99, -99);
  const by4 = i8x16.splat(4), by6 = i8x16.splat(6), by10 = i8x16.splat(10), by12 = i8x16.splat(12);
  v128.store(out, merge(r, g, b, first, second, third), 0);
  v128.store(
    out,
    merge(r, g, b, i8x16.add(second, by6), i8x16.add(third, by6), i8x16.add(first, by4)),
    16,
  );
  v128.store(
    out,
    merge(r, g, b, i8x16.add(third, by12), i8x16.add(first, by10), i8x16.add(second, by10)),
    32,
  );
}

export function packRgb48(out: usize, even: usize, odd: usize, span: usize): void {
  const stretch = splat(256);
  for (let at: usize = 0; at < span; at += 16) {
    const r0 = widen(even + at + RED, stretch), r1 = widen(odd + at + RED, stretch);
    const g0 = widen(even + at + GREEN, stretch), g1 = widen(odd + at + GREEN, stretch);
    const b0 = widen(even + at + BLUE, stretch), b1 = widen(odd + at + BLUE, stretch);
    storeWords(out, zipLow(r0, r1), zipLow(g0, g1), zipLow(b0, b1));
    storeWords(out + 48, zipHigh(r0, r1), zipHigh(g0, g1), zipHigh(b0, b1));
    out += 96;
  }
}

/** Copies `count` pixels of 1, 3 or 6 bytes, `step` bytes apart, to places `stride` bytes apart. */
export function scatter(
  out: usize,
  source: usize,
  count: i32,
  size: i32,
  step: usize,
  stride: usize,
): void {
  for (; count > 0; count--) {
    if (size == 1) {
      store<u8>(out, load<u8>(source));
    } else if (size == 3) {
      store<u16>(out, load<u16>(source));
      store<u8>(out, load<u8>(source, 2), 2);
    } else {
      store<u32>(out, load<u32>(source));
      store<u16>(out, load<u16>(source, 4), 4);
    }
    source += step;
    out += stride;
  }
}

/** Copies a plane backwards, starting from the value at `last`. */
export function reversePlane(out: usize, last: usize, span: usize): void {
  const backwards = held(i8x16(14, 15, 12, 13, 10, 11, 8, 9, 6, 7, 4, 5, 2, 3, 0, 1));
  for (let at: usize = 0; at < span; at += 16) {
    v128.store(out + at, pick(v128.load(last - 14 - at), backwards));
  }
}
