// Lossless JPEG coding with predictor 1, a row at a time.

import { plainBytes, reversed } from "./reversed.as.ts";

/** The differences of all but a row's first sample of each component. */
export function subtractLeft(row: usize, to: usize, count: i32, components: i32): void {
  const step = 2 * components;
  for (let offset = step; offset < 2 * count; offset += 16) {
    v128.store(to + offset, i16x8.sub(v128.load(row + offset), v128.load(row + offset - step)));
  }
}

/** JPEG's class of a difference: the bits in its magnitude, 0 to 16. */
// @inline
function sizeOf(difference: i32): i32 {
  const sign = difference >> 31;
  return 32 - clz((difference ^ sign) - sign);
}

export function countSizes(differences: usize, count: i32, histogram: usize): void {
  for (const end = differences + 2 * count; differences < end; differences += 2) {
    const bin = histogram + 4 * sizeOf(load<i16>(differences));
    store<u32>(bin, load<u32>(bin) + 1);
  }
}

/**
 * Gives each difference up to `reach` either way an entry of two 32-bit numbers in `table`: its code
 * followed by its value, and their length. `codes` has the same two, without values, for each size.
 */
export function fillCodes(codes: usize, reach: i32, table: usize): void {
  for (let difference = -reach; difference < reach; difference++) {
    const size = sizeOf(difference);
    const valueBits = size & 15;
    const value = (difference + (difference >> 31)) & ((1 << valueBits) - 1);
    const entry = table + 8 * (difference & 0xffff);
    store<u32>(entry, load<u32>(codes + 8 * size) << valueBits | value);
    store<u32>(entry, load<u32>(codes + 8 * size, 4) + valueBits, 4);
  }
}

/**
 * Writes codes backwards below `top` and returns how many whole bytes they make. `carry` holds the
 * bits left over from one call to the next, and their number.
 */
export function encodeDifferences(
  differences: usize,
  count: i32,
  table: usize,
  top: usize,
  carry: usize,
): i32 {
  let held = <u64> load<u32>(carry);
  let heldBits = load<u32>(carry, 4);
  let to = top - 8;
  for (const end = differences + 2 * count; differences < end; differences += 2) {
    const first = table + 8 * <usize> load<u16>(differences);
    held = held << load<u32>(first, 4) | load<u32>(first);
    heldBits += load<u32>(first, 4);
    // No code is longer than 30 bits, so there is nearly always room for another.
    if (heldBits <= 33 && differences + 2 < end) {
      differences += 2;
      const second = table + 8 * <usize> load<u16>(differences);
      held = held << load<u32>(second, 4) | load<u32>(second);
      heldBits += load<u32>(second, 4);
    }
    store<u64>(to, rotr<u64>(held, heldBits));
    to -= heldBits >> 3;
    heldBits &= 7;
  }
  store<u32>(carry, <u32> held);
  store<u32>(carry, heldBits, 4);
  return top - 8 - to;
}

/** Copies bytes from below `top` into order, with a zero after each 0xff, and returns their end. */
export function stuff(top: usize, count: i32, to: usize): usize {
  while (count > 0) {
    const bytes = reversed(v128.load(top - 16));
    v128.store(to, bytes);
    const plain = plainBytes(bytes);
    if (plain == 16 && count >= 16) {
      top -= 16;
      count -= 16;
      to += 16;
      continue;
    }
    if (plain >= count) return to + count;
    store<u8>(to + plain, 0, 1);
    top -= plain + 1;
    count -= plain + 1;
    to += plain + 2;
  }
  return to;
}
