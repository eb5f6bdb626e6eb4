// Separable resampling with Q14 weights: down the columns first, then along the line.

import { dot, held, splat, totals, zipHigh, zipLow } from "./lanes.as.ts";
import { DISPLAY_WHITE } from "./layout.ts";

/** Adds four weighted planes to 32-bit sums, or starts the sums with them. */
export function weighPlanes(
  sums: usize,
  span: usize,
  starts: bool,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  weights: usize,
): void {
  const ab = v128.load32_splat(weights, 0), cd = v128.load32_splat(weights, 4);
  for (let at: usize = 0; at < span; at += 16) {
    const p = v128.load(a + at), q = v128.load(b + at);
    const r = v128.load(c + at), s = v128.load(d + at);
    let low = i32x4.add(dot(zipLow(p, q), ab), dot(zipLow(r, s), cd));
    let high = i32x4.add(dot(zipHigh(p, q), ab), dot(zipHigh(r, s), cd));
    if (!starts) {
      low = i32x4.add(low, v128.load(sums));
      high = i32x4.add(high, v128.load(sums, 16));
    }
    v128.store(sums, low);
    v128.store(sums, high, 16);
    sums += 32;
  }
}

// @inline
function toDisplay(low: v128, high: v128, half: v128, white: v128): v128 {
  const words = i16x8.narrow_i32x4_u(
    i32x4.shr_s(i32x4.add(low, half), 14),
    i32x4.shr_s(i32x4.add(high, half), 14),
  );
  return i16x8.min_u(words, white);
}

/** Turns the sums for even and odd pixels into one line of display values. */
export function joinSums(line: usize, even: usize, odd: usize, span: usize): void {
  const half = held(i32x4.splat(1 << 13)), white = splat(DISPLAY_WHITE);
  for (let at: usize = 0; at < 2 * span; at += 32) {
    const first = toDisplay(v128.load(even + at), v128.load(even + at, 16), half, white);
    const second = toDisplay(v128.load(odd + at), v128.load(odd + at, 16), half, white);
    v128.store(line + at, zipLow(first, second));
    v128.store(line + at, zipHigh(first, second), 16);
  }
}

/**
 * Each value of `out` is a weighted run of `line`. `starts` gives the byte at which each run
 * begins. `weights` holds eight taps for each of four values, `groups` times over, and so on.
 */
export function resampleLine(
  out: usize,
  span: usize,
  line: usize,
  starts: usize,
  weights: usize,
  groups: usize,
): void {
  const half = held(i32x4.splat(1 << 13)), white = splat(DISPLAY_WHITE);
  for (const end = out + span; out < end; out += 8) {
    const p = line + load<u32>(starts, 0), q = line + load<u32>(starts, 4);
    const r = line + load<u32>(starts, 8), s = line + load<u32>(starts, 12);
    let a = dot(v128.load(p), v128.load(weights, 0)), b = dot(v128.load(q), v128.load(weights, 16));
    let c = dot(v128.load(r), v128.load(weights, 32));
    let d = dot(v128.load(s), v128.load(weights, 48));
    weights += 64;
    for (let at: usize = 16; at < 16 * groups; at += 16) {
      a = i32x4.add(a, dot(v128.load(p + at), v128.load(weights, 0)));
      b = i32x4.add(b, dot(v128.load(q + at), v128.load(weights, 16)));
      c = i32x4.add(c, dot(v128.load(r + at), v128.load(weights, 32)));
      d = i32x4.add(d, dot(v128.load(s + at), v128.load(weights, 48)));
      weights += 64;
    }
    const sums = totals(a, b, c, d);
    v128.store64_lane(out, toDisplay(sums, sums, half, white), 0);
    starts += 16;
  }
}
