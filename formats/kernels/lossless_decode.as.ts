// Lossless JPEG decoding. formats/jpeg/lossless_decode.ts builds the tables and describes them.

import { plainBytes, reversed } from "./reversed.as.ts";

const QUICK_BITS = 10;
const CODE_LIST_OFFSET = 4 << QUICK_BITS;
const NEXT_TABLE_OFFSET = CODE_LIST_OFFSET + 252;
const STEP_BITS = 11;
// A step has a 32-bit number in each of three lists.
/** Its last value's entry, with the step's length and, in the second byte, the bytes it stores. */
const STEP_ENTRY = NEXT_TABLE_OFFSET + 4;
/** The first value of a pair, ready to store. */
const STEP_FIRST_VALUE = STEP_ENTRY + (4 << STEP_BITS);
/** The table for the step after it. */
const STEP_NEXT_TABLE = STEP_FIRST_VALUE + (4 << STEP_BITS);
/** Two steps must leave `STEP_BITS` of a window's 57 for finding the next. */
const MAX_STEP_LENGTH: u32 = (57 - STEP_BITS) / 2;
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

/** The table of the next component. */
// @inline
function tableAfter(table: usize): usize {
  return load<u32>(table, NEXT_TABLE_OFFSET);
}

/**
 * Says what to do for each way that the next `STEP_BITS` can begin. Each lookup must wait for the
 * one before, so where they hold a whole value and the code after it, one step takes both values.
 * A step whose entry is zero is left to `decodeOne`.
 */
export function fillSteps(table: usize): void {
  const secondTable = tableAfter(table);
  for (let index = 0; index < 1 << STEP_BITS; index++) {
    const window = <u64> index << (64 - STEP_BITS);
    const step = stepFor(table, window);
    const first = quickEntry(table, window);
    const second = quickEntry(secondTable, window << first);
    const firstLength = first & 0xff;
    const pairLength = firstLength + (second & 0xff);
    const isPair = second != 0 && pairLength <= MAX_STEP_LENGTH &&
      pairLength - popcnt(second >> 16) <= <u32> STEP_BITS;
    if (first == 0 || firstLength > MAX_STEP_LENGTH) store<u32>(step, 0, STEP_ENTRY);
    else store<u32>(step, isPair ? (second + firstLength) | 8 << 8 : first | 4 << 8, STEP_ENTRY);
    storeValue(step + STEP_FIRST_VALUE, first, window);
    store<u32>(step, isPair ? tableAfter(secondTable) : secondTable, STEP_NEXT_TABLE);
  }
}

// @inline
function stepFor(table: usize, window: u64): usize {
  return table + (<usize> (window >> (64 - STEP_BITS)) << 2);
}

/** Stores a step's values after the one at `last`, and returns the address of the last of them. */
// @inline
function takeStep(last: usize, step: usize, entry: u32, window: u64): usize {
  store<u32>(last, load<u32>(step, STEP_FIRST_VALUE), 4);
  last += load<u8>(step, STEP_ENTRY + 1);
  storeValue(last, entry, window);
  return last;
}

/** Returns the bit position after `count` values, which is huge after an unknown code. */
export function decodeValues(top: usize, start: f64, to: usize, count: i32, table: usize): f64 {
  let position = <u64> start;
  let last = to - 4;
  const end = last + 4 * count;
  while (last < end && position < BAD_CODE_BITS) {
    // The next step is looked up in what is left of the last window, while a new one is loading.
    // Two steps store up to four values.
    for (let ahead = bitsAt(top, position); last + 16 <= end;) {
      const window = bitsAt(top, position);
      const firstStep = stepFor(table, ahead);
      const first = load<u32>(firstStep, STEP_ENTRY);
      const rest = window << first;
      const secondStep = stepFor(load<u32>(firstStep, STEP_NEXT_TABLE), rest);
      const second = load<u32>(secondStep, STEP_ENTRY);
      if (first == 0 || second == 0) break;
      last = takeStep(takeStep(last, firstStep, first, window), secondStep, second, rest);
      table = load<u32>(secondStep, STEP_NEXT_TABLE);
      ahead = rest << second;
      position += (first + second) & 0xff;
    }
    if (last == end) break;
    last += 4;
    position = decodeOne(top, position, table, last);
    table = tableAfter(table);
  }
  return <f64> position;
}

/** Eight values as 16-bit differences. Those in the lower half of their range are negative. */
// @inline
function differencesAt(values: usize): v128 {
  const first = v128.load(values);
  const second = v128.load(values, 16);
  const firstMasks = i32x4.shr_u(first, 16);
  const secondMasks = i32x4.shr_u(second, 16);
  const masks = i16x8.narrow_i32x4_u(firstMasks, secondMasks);
  const bits = i16x8.narrow_i32x4_u(v128.and(first, firstMasks), v128.and(second, secondMasks));
  return i16x8.sub(bits, v128.and(masks, i16x8.le_u(bits, i16x8.shr_u(masks, 1))));
}

/**
 * Turns a row of values into samples by predictor 1, a running sum for each component. The sums
 * begin at the first samples of `above`.
 */
export function sumFromLeft(
  values: usize,
  row: usize,
  above: usize,
  count: i32,
  components: i32,
): void {
  const step = 2 * components;
  // A swizzle gives zero for a negative index, so these move lanes up by 1, 2 and 4 pixels.
  const pixel = i8x16.splat(<i8> step);
  const byOne = i8x16.sub(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), pixel);
  const byTwo = i8x16.sub(byOne, pixel);
  const byFour = i8x16.sub(byTwo, i8x16.add(pixel, pixel));
  // Gives each lane the last sample of its own component in the vector before.
  for (let at = 0; at < 16; at++) store<u8>(row + at, 16 - step + at % step);
  const carry = v128.load(row);
  let samples = v128.load(above + step - 16);
  for (const end = row + 2 * count; row < end; values += 32, row += 16) {
    let sums = differencesAt(values);
    sums = i16x8.add(sums, i8x16.swizzle(sums, byOne));
    sums = i16x8.add(sums, i8x16.swizzle(sums, byTwo));
    sums = i16x8.add(sums, i8x16.swizzle(sums, byFour));
    samples = i16x8.add(sums, i8x16.swizzle(samples, carry));
    v128.store(row, samples);
  }
}

/** Turns a row of values into samples by one of the predictors that use the row `above`. */
export function addPredictions(
  values: usize,
  row: usize,
  above: usize,
  count: i32,
  components: i32,
  predictor: i32,
): void {
  const step = 2 * components;
  const end = row + 2 * count;
  for (let at = row; at < end; values += 32, at += 16) v128.store(at, differencesAt(values));
  for (let offset = 0; offset < step; offset += 2) {
    let at = row + offset;
    let corner = <i32> load<u16>(above + offset);
    let left = (corner + <i32> load<u16>(at)) & 0xffff;
    store<u16>(at, left);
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

/**
 * As `addPredictions`, for one component whose differences were not taken modulo 65536. Such a sum
 * is the sample itself, so one outside 16 bits shows damage, and the result is then false. With
 * predictor 1, only the first sample of `above` counts.
 */
export function addWholeDifferences(
  values: usize,
  row: usize,
  above: usize,
  count: i32,
  predictor: i32,
): bool {
  let left = 0;
  let corner = 0;
  for (let x = 0; x < count; x++) {
    const mask = <i32> load<u16>(values + 4 * x, 2);
    const bits = <i32> load<u16>(values + 4 * x) & mask;
    const up = <i32> load<u16>(above + 2 * x);
    const prediction = x == 0 ? up : predictor == 1 ? left : predict(predictor, left, up, corner);
    left = prediction + (bits <= mask >> 1 ? bits - mask : bits);
    // Some versions of PiDNG take the prediction modulo 65535.
    if (left > 0xffff && prediction >= 0xffff) left -= 0xffff;
    if (<u32> left > 0xffff) return false;
    store<u16>(row + 2 * x, left);
    corner = up;
  }
  return true;
}

/** Whether every one of `count` samples has at most this many bits. */
export function fitsBits(row: usize, count: i32, bits: i32): bool {
  const end = row + 2 * count;
  let seen = i16x8.splat(0);
  for (; row + 16 <= end; row += 16) seen = v128.or(seen, v128.load(row));
  for (; row < end; row += 2) seen = v128.or(seen, v128.load16_splat(row));
  return !v128.any_true(v128.and(seen, i16x8.splat(<i16> (0xffff << bits))));
}
