// From a sensor's row to its even and odd pixels, sixteen pixels at a time.

import { held, highHalves, lowHalves, pick, splat } from "./lanes.as.ts";

export function unpackBytes(even: usize, odd: usize, source: usize, span: usize): void {
  const mask = splat(0x7f80);
  for (let at: usize = 0; at < span; at += 16) {
    const bytes = v128.load(source + at);
    v128.store(even + at, v128.and(i16x8.shl(bytes, 7), mask));
    v128.store(odd + at, v128.and(i16x8.shr_u(bytes, 1), mask));
  }
}

/** Words above the largest sample of `bits` bits count as that sample. */
export function unpackWords(even: usize, odd: usize, source: usize, span: usize, bits: i32): void {
  const largest = splat((1 << bits) - 1);
  const scale = splat(1 << (16 - bits));
  const byParity = held(i8x16(0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15));
  for (let at: usize = 0; at < span; at += 16) {
    const from = source + 2 * at;
    const first = pick(i16x8.min_u(v128.load(from), largest), byParity);
    const second = pick(i16x8.min_u(v128.load(from, 16), largest), byParity);
    v128.store(even + at, i16x8.shr_u(i16x8.mul(lowHalves(first, second), scale), 1));
    v128.store(odd + at, i16x8.shr_u(i16x8.mul(highHalves(first, second), scale), 1));
  }
}

// @inline
function joinBits(bytes: v128, high: v128, low: v128, lift: v128, mask: v128): v128 {
  const lowBits = i16x8.shr_u(i16x8.mul(pick(bytes, low), lift), 9);
  return v128.or(i16x8.shr_u(pick(bytes, high), 1), v128.and(lowBits, mask));
}

/**
 * Eight pixels take `bits` bytes. For pixels 0, 2, 4, 6, 1, 3, 5 and 7, `high` picks the top byte,
 * `low` picks a word that holds the other bits, and `lift` moves those to the top of that word.
 */
// @inline
function unpackGroups(
  even: usize,
  odd: usize,
  source: usize,
  span: usize,
  bits: i32,
  high: v128,
  low: v128,
  lift: v128,
): void {
  const mask = splat(0x7f & ~((1 << (15 - bits)) - 1));
  for (let at: usize = 0; at < span; at += 16) {
    const first = joinBits(v128.load(source), high, low, lift, mask);
    const second = joinBits(v128.load(source + bits), high, low, lift, mask);
    v128.store(even + at, lowHalves(first, second));
    v128.store(odd + at, highHalves(first, second));
    source += 2 * bits;
  }
}

export function unpackCsi2(even: usize, odd: usize, source: usize, span: usize, bits: i32): void {
  let high = i8x16(-1, 0, -1, 2, -1, 5, -1, 7, -1, 1, -1, 3, -1, 6, -1, 8);
  let low = i8x16(-1, 4, -1, 4, -1, 9, -1, 9, -1, 4, -1, 4, -1, 9, -1, 9);
  let lift = i16x8(64, 4, 64, 4, 16, 1, 16, 1);
  if (bits == 12) {
    high = i8x16(-1, 0, -1, 3, -1, 6, -1, 9, -1, 1, -1, 4, -1, 7, -1, 10);
    low = i8x16(-1, 2, -1, 5, -1, 8, -1, 11, -1, 2, -1, 5, -1, 8, -1, 11);
    lift = i16x8(16, 16, 16, 16, 1, 1, 1, 1);
  } else if (bits == 14) {
    high = i8x16(-1, 0, -1, 2, -1, 7, -1, 9, -1, 1, -1, 3, -1, 8, -1, 10);
    low = i8x16(-1, 4, 5, 6, -1, 11, 12, 13, 4, 5, -1, 6, 11, 12, -1, 13);
    lift = i16x8(4, 64, 4, 64, 16, 1, 16, 1);
  }
  unpackGroups(even, odd, source, span, bits, held(high), held(low), held(lift));
}

/**
 * Fills pixels `from` to `to`, which lie outside a frame `width` wide, with their mirror images.
 * `even` and `odd` are where pixels 0 and 1 would be.
 */
export function mirrorColumns(even: usize, odd: usize, from: i32, to: i32, width: i32): void {
  const last = width - 1;
  for (let x = from; x < to; x++) {
    let image = abs(x);
    while (image > last) image = abs(2 * last - image);
    const plane = x & 1 ? odd : even;
    store<u16>(plane + (x & ~1), load<u16>(plane + (image & ~1)));
  }
}

/** Replaces each value of a plane by its entry in a table of 16-bit words. */
export function lookUp(plane: usize, span: usize, table: usize): void {
  for (const end = plane + span; plane < end; plane += 8) {
    const first = load<u16>(table + 2 * (load<u16>(plane, 0) as usize));
    const second = load<u16>(table + 2 * (load<u16>(plane, 2) as usize));
    const third = load<u16>(table + 2 * (load<u16>(plane, 4) as usize));
    const fourth = load<u16>(table + 2 * (load<u16>(plane, 6) as usize));
    store<u16>(plane, first, 0);
    store<u16>(plane, second, 2);
    store<u16>(plane, third, 4);
    store<u16>(plane, fourth, 6);
  }
}
