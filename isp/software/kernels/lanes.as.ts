// Short names for the operations on eight 16-bit lanes that the kernels are made of.
// The relaxed instructions are used only on inputs for which all processors agree.

/** Always zero. As it is exported, the compilers cannot know that. */
// deno-lint-ignore prefer-const
export let unknownZero: i32 = 0;

/**
 * A constant that stays in a register. One that V8 can see through is built anew at each use, in
 * three instructions or more, so call this outside the loop.
 */
// @inline
export function held(constant: v128): v128 {
  return v128.or(constant, i32x4.splat(unknownZero));
}

// @inline
export function splat(value: i32): v128 {
  return held(i16x8.splat(value as i16));
}

// @inline
export function zeros(): v128 {
  return i16x8.splat(0);
}

/** Alternating values, as the factors of a `dot`. */
// @inline
export function splatPair(first: i32, second: i32): v128 {
  return i32x4.splat((first & 0xffff) | (second << 16));
}

// @inline
export function add(a: v128, b: v128): v128 {
  return i16x8.add(a, b);
}

// @inline
export function sub(a: v128, b: v128): v128 {
  return i16x8.sub(a, b);
}

/** A signed sum that stops at the ends of the range. */
// @inline
export function addSat(a: v128, b: v128): v128 {
  return i16x8.add_sat_s(a, b);
}

/** How far unsigned `a` lies above `b`, or zero. */
// @inline
export function excess(a: v128, b: v128): v128 {
  return i16x8.sub_sat_u(a, b);
}

// @inline
export function distance(a: v128, b: v128): v128 {
  return i16x8.abs(i16x8.sub(a, b));
}

/** The mean of values that are not negative, rounded up. */
// @inline
export function mean(a: v128, b: v128): v128 {
  return i16x8.avgr_u(a, b);
}

// @inline
export function mean4(a: v128, b: v128, c: v128, d: v128): v128 {
  return mean(mean(a, b), mean(c, d));
}

// @inline
export function least(a: v128, b: v128): v128 {
  return i16x8.min_s(a, b);
}

// @inline
export function most(a: v128, b: v128): v128 {
  return i16x8.max_s(a, b);
}

// @inline
export function clamp(value: v128, low: v128, high: v128): v128 {
  return least(most(value, low), high);
}

/** `value * share / 32768`, rounded. The two are never both -32768. */
// @inline
export function times(value: v128, share: v128): v128 {
  return i16x8.relaxed_q15mulr_s(value, share);
}

/** Picks bytes of `table`. Each index is below 16, or has its top bit set to give zero. */
// @inline
export function pick(table: v128, indices: v128): v128 {
  return i8x16.relaxed_swizzle(table, indices);
}

// @inline
export function zipLow(a: v128, b: v128): v128 {
  return v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

// @inline
export function zipHigh(a: v128, b: v128): v128 {
  return v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

// @inline
export function lowHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 0, 2);
}

// @inline
export function highHalves(a: v128, b: v128): v128 {
  return v128.shuffle<u64>(a, b, 1, 3);
}

// @inline
export function dot(a: v128, b: v128): v128 {
  return i32x4.dot_i16x8_s(a, b);
}

/** The totals of four vectors of 32-bit lanes, as one vector. */
// @inline
export function totals(a: v128, b: v128, c: v128, d: v128): v128 {
  const ab = i32x4.add(v128.shuffle<u32>(a, b, 0, 4, 1, 5), v128.shuffle<u32>(a, b, 2, 6, 3, 7));
  const cd = i32x4.add(v128.shuffle<u32>(c, d, 0, 4, 1, 5), v128.shuffle<u32>(c, d, 2, 6, 3, 7));
  return i32x4.add(lowHalves(ab, cd), highHalves(ab, cd));
}

// @inline
export function lowFloats(value: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(value));
}

// @inline
export function highFloats(value: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(value));
}

/** Rounds finite floats below 2^31 to 32-bit integers. */
// @inline
export function rounded(floats: v128): v128 {
  return i32x4.relaxed_trunc_f32x4_s(f32x4.nearest(floats));
}

/** Rounds two vectors of floats into one of signed 16-bit lanes, saturating. */
// @inline
export function fromFloats(low: v128, high: v128): v128 {
  return i16x8.narrow_i32x4_s(rounded(low), rounded(high));
}

/**
 * The part of a difference that counts as noise: all of it up to half of `limit`, then less and
 * less, and none from `limit` on. Edges are therefore left alone.
 */
// @inline
export function small(difference: v128, limit: v128): v128 {
  const room = excess(limit, i16x8.abs(difference));
  return clamp(difference, i16x8.neg(room), room);
}

/** Signed lanes times float factors for the low and the high four. */
// @inline
export function scaled(value: v128, low: v128, high: v128): v128 {
  return fromFloats(f32x4.mul(lowFloats(value), low), f32x4.mul(highFloats(value), high));
}

/** `scale * top / bottom` for signed lanes, where `bottom` is above zero. */
// @inline
export function quotient(top: v128, bottom: v128, scale: v128): v128 {
  return scaled(top, f32x4.div(scale, lowFloats(bottom)), f32x4.div(scale, highFloats(bottom)));
}

/** The value `share` (Q15) of the way from `from` to `to`. */
// @inline
export function blend(from: v128, to: v128, share: v128): v128 {
  return add(from, times(sub(to, from), share));
}

export function copyPlane(out: usize, source: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) v128.store(out + at, v128.load(source + at));
}

export function clearPlane(plane: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) v128.store(plane + at, zeros());
}
