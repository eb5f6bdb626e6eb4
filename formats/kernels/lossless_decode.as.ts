// Lossless JPEG decoding. formats/jpeg/lossless_decode.ts builds the tables and describes them.

import { plainBytes, reversed } from "./reversed.as.ts";

const QUICK_BITS = 10;
const CODE_LIST_OFFSET = 4 << QUICK_BITS;
const TABLE_BYTES = CODE_LIST_OFFSET + 256;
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

// @inline
function differenceOf(entry: u32, window: u64): u32 {
  const mask = entry >> 16;
  const value = <u32> rotl<u64>(window, entry) & mask;
  return value - select<u32>(mask, 0, value <= mask >> 1);
}

/** Decodes one difference by searching the codes, and returns the bits that it took. */
// @inline
function decodeSlowly(table: usize, window: u64, to: usize): u64 {
  for (let item = table + CODE_LIST_OFFSET; load<u16>(item, 2) != 0; item += 8) {
    if (<u32> (window >> (64 - <u64> load<u16>(item, 2))) != <u32> load<u16>(item)) continue;
    const entry = load<u32>(item, 4);
    store<u16>(to, differenceOf(entry, window) | entry & 0x8000);
    return entry & 63;
  }
  return BAD_CODE_BITS;
}

/** Returns the bit position after `count` differences, which is huge after an unknown code. */
export function decodeDifferences(
  top: usize,
  start: f64,
  to: usize,
  count: i32,
  tables: usize,
  components: i32,
): f64 {
  let position = <u64> start;
  const end = to + 2 * count;
  const lastTable = tables + (components - 1) * TABLE_BYTES;
  let table = tables;
  while (to < end) {
    const window = bitsAt(top, position);
    const first = quickEntry(table, window);
    const nextTable = select<usize>(tables, table + TABLE_BYTES, table == lastTable);
    // Two quick codes and their values take at most 50 bits, so one window serves both.
    const rest = window << first;
    const second = quickEntry(nextTable, rest);
    if (first != 0 && second != 0 && to + 2 < end) {
      store<u16>(to, differenceOf(first, window));
      store<u16>(to, differenceOf(second, rest), 2);
      position += (first + second) & 0xff;
      table = select<usize>(tables, nextTable + TABLE_BYTES, nextTable == lastTable);
      to += 4;
      continue;
    }
    position += decodeSlowly(table, window, to);
    if (position >= BAD_CODE_BITS) break;
    table = nextTable;
    to += 2;
  }
  return <f64> position;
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
