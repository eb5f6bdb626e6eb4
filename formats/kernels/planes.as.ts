// Rows of 8-bit channels. Each function may read and write up to 32 bytes past its rows.

/** Averages two rows and takes every `step`th byte, which `shuffle` picks. It may be negative. */
export function gatherRows(
  first: usize,
  second: usize,
  step: i32,
  shuffle: usize,
  to: usize,
  count: i32,
): void {
  const picks = v128.load(shuffle);
  const perVector = 16 / abs(step);
  let offset = step < 0 ? -15 : 0;
  for (const end = to + count; to < end; to += perVector, offset += perVector * step) {
    const mean = i8x16.avgr_u(v128.load(first + offset), v128.load(second + offset));
    v128.store(to, i8x16.swizzle(mean, picks));
  }
}

/** Far quicker than filling shared memory from JavaScript. */
export function clear(to: usize, bytes: i32): void {
  for (const end = to + bytes; to < end; to += 16) v128.store(to, i8x16.splat(0));
}

/** Adds a row to 16-bit sums, with a weight out of 256. */
export function addRow(from: usize, count: i32, weight: i32, sums: usize): void {
  const weights = i16x8.splat(<i16> weight);
  for (const end = from + count; from < end; from += 16, sums += 32) {
    v128.store(sums, i16x8.add(v128.load(sums), i16x8.mul(v128.load8x8_u(from), weights)));
    v128.store(
      sums,
      i16x8.add(v128.load(sums, 16), i16x8.mul(v128.load8x8_u(from, 8), weights)),
      16,
    );
  }
}

/** Each tap is two 32-bit numbers: the index of a sum, and its weight out of 2 ** 15. */
export function filterRow(sums: usize, taps: usize, perSample: i32, to: usize, count: i32): void {
  for (const end = to + count; to < end; to++) {
    let total: u32 = 1 << 22;
    for (const last = taps + 8 * perSample; taps < last; taps += 8) {
      total += <u32> load<u16>(sums + 2 * load<u32>(taps)) * load<u32>(taps, 4);
    }
    store<u8>(to, total >> 23);
  }
}

/** Eight bytes times a factor out of 2 ** 13, in 32nds. */
// @inline
function scaled(bytes: v128, factor: v128): v128 {
  return i16x8.q15mulr_sat_s(i16x8.shl(i16x8.extend_low_i8x16_u(bytes), 7), factor);
}

/**
 * A weighted sum of three rows, plus an offset in 32nds. With a `shift` of 1, the second and third
 * rows have half the width.
 */
export function mixRows(
  first: usize,
  second: usize,
  third: usize,
  shift: i32,
  factors: usize,
  to: usize,
  count: i32,
): void {
  const firstFactor = v128.load16_splat(factors);
  const secondFactor = v128.load16_splat(factors, 2);
  const thirdFactor = v128.load16_splat(factors, 4);
  const offset = v128.load16_splat(factors, 6);
  const spread = i8x16.shr_u(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 0, 0, 0, 0, 0, 0, 0, 0), shift);
  for (let x = 0; x < count; x += 8) {
    const a = scaled(v128.load(first + x), firstFactor);
    const b = scaled(i8x16.swizzle(v128.load(second + (x >> shift)), spread), secondFactor);
    const c = scaled(i8x16.swizzle(v128.load(third + (x >> shift)), spread), thirdFactor);
    const total = i16x8.shr_s(i16x8.add(i16x8.add(a, b), i16x8.add(c, offset)), 5);
    v128.store64_lane(to + x, i8x16.narrow_i16x8_u(total, total), 0);
  }
}
