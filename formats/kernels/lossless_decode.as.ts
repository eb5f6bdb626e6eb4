// Lossless JPEG decoding. formats/jpeg/lossless_decode.ts builds the tables and describes them.

import { plainBytes, reversed } from "./reversed.as.ts";

const QUICK_BITS = 10;
const CODE_LIST_OFFSET = 4 << QUICK_BITS;
const TABLE_BYTES = CODE_LIST_OFFSET + 256;
const HALF_RANGE_FLAG = 0x8000;
/** No valid difference takes as many bits, and the caller sees the data run out. */
const BAD_CODE_BITS: u64 = 1 << 40;

/**
 * Copies coded data backwards below `top`, without stuffed zeros, up to the next marker, which the
 * caller makes sure of. Stores the bytes copied at `top`, and returns the marker's address.
 */
export function unstuff(from: usize, top: usize): usize {
  let to = top;
  while (true) {
    const bytes = v128.load(from);
    v128.store(to - 16, reversed(bytes));
    const plain = plainBytes(bytes);
    if (plain == 16) {
      from += 16;
      to -= 16;
      continue;
    }
    from += plain;
    to -= plain;
    if (load<u8>(from, 1) != 0) break;
    from += 2;
    to -= 1;
  }
  store<u32>(top, top - to);
  return from;
}

/** At least 57 bits from a position. */
// @inline
function bitsAt(top: usize, position: u64): u64 {
  return load<u64>(top - 8 - <usize> (position >> 3)) << (position & 7);
}

// @inline
function quickEntry(table: usize, window: u64): u32 {
  return load<u32>(table + (<usize> (window >> (64 - QUICK_BITS)) << 2));
}

/** The entry's mask goes in the high half, and the bits that end with the value in the low. */
// @inline
function storeValue(to: usize, entry: u32, window: u64): void {
  store<u32>(to, entry);
  store<u16>(to, <u32> rotl<u64>(window, entry));
}

/** Decodes one value of any length, and returns the position after it. */
function decodeOne(top: usize, position: u64, table: usize, to: usize): u64 {
  if (position >= BAD_CODE_BITS) return position;
  const window = bitsAt(top, position);
  let entry = quickEntry(table, window);
  for (let item = table + CODE_LIST_OFFSET; entry == 0; item += 8) {
    const bits = <u64> load<u16>(item, 2);
    if (bits == 0) return BAD_CODE_BITS;
    if (window >> (64 - bits) == <u64> load<u16>(item)) entry = load<u32>(item, 4);
  }
  if (entry & HALF_RANGE_FLAG) store<u32>(to, 0xffff_8000);
  else storeValue(to, entry, window);
  return position + (entry & 0xff);
}

/** Returns the bit position after `count` values, which is huge after an unknown code. */
export function decodeValues(
  top: usize,
  start: f64,
  to: usize,
  count: i32,
  tables: usize,
  components: i32,
): f64 {
  let position = <u64> start;
  const end = to + 4 * count;
  const secondTable = tables + (components - 1) * TABLE_BYTES;
  // The next code is looked up in what is left of the last window, while a new one is loading.
  let ahead = bitsAt(top, position);
  for (const pairsEnd = components <= 2 ? end - 4 : to; to < pairsEnd; to += 8) {
    // Two quick codes and their values take at most 46 bits, which leaves enough for that.
    const window = bitsAt(top, position);
    const first = quickEntry(tables, ahead);
    const rest = window << first;
    const second = quickEntry(secondTable, rest);
    if (first == 0 || second == 0) {
      position = decodeOne(top, decodeOne(top, position, tables, to), secondTable, to + 4);
      if (position >= BAD_CODE_BITS) break;
      ahead = bitsAt(top, position);
      continue;
    }
    storeValue(to, first, window);
    storeValue(to + 4, second, rest);
    ahead = rest << second;
    position += (first + second) & 0xff;
  }
  for (let component = 0; to < end; to += 4) {
    position = decodeOne(top, position, tables + component * TABLE_BYTES, to);
    if (++component == components) component = 0;
  }
  return <f64> position;
}

/** Turns values into 16-bit differences. Those in the lower half of their range are negative. */
export function extendValues(from: usize, to: usize, count: i32): void {
  for (const end = to + 2 * count; to < end; from += 32, to += 16) {
    const first = v128.load(from);
    const second = v128.load(from, 16);
    const masks = i16x8.shuffle(first, second, 1, 3, 5, 7, 9, 11, 13, 15);
    const values = v128.and(i16x8.shuffle(first, second, 0, 2, 4, 6, 8, 10, 12, 14), masks);
    const isNegative = i16x8.le_u(values, i16x8.shr_u(masks, 1));
    v128.store(to, i16x8.sub(values, v128.and(masks, isNegative)));
  }
}

/** Turns a row of differences into samples. A row with none `above` passes 0 and predictor 1. */
export function addPredictions(
  row: usize,
  above: usize,
  count: i32,
  components: i32,
  predictor: i32,
  initial: i32,
): void {
  const step = 2 * components;
  const end = row + 2 * count;
  for (let offset = 0; offset < step; offset += 2) {
    let at = row + offset;
    let corner = above ? <i32> load<u16>(above + offset) : initial;
    let left = (corner + <i32> load<u16>(at)) & 0xffff;
    store<u16>(at, left);
    if (predictor == 1) {
      for (at += step; at < end; at += step) {
        left += <i32> load<u16>(at);
        store<u16>(at, left);
      }
      continue;
    }
    for (at += step; at < end; at += step) {
      const up = <i32> load<u16>(at + above - row);
      left = (predict(predictor, left, up, corner) + <i32> load<u16>(at)) & 0xffff;
      store<u16>(at, left);
      corner = up;
    }
  }
}

// @inline
function predict(predictor: i32, left: i32, up: i32, corner: i32): i32 {
  if (predictor == 6) return up + ((left - corner) >> 1);
  if (predictor == 7) return (left + up) >> 1;
  if (predictor == 5) return left + ((up - corner) >> 1);
  if (predictor == 4) return left + up - corner;
  return predictor == 2 ? up : corner;
}
