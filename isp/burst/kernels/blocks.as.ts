// A block is 4x4 pixels. It is worked on as two vectors, each of two 2x2 cells in reading order, so
// that the four lanes of a float vector are the four sites of the mosaic.

/** The two cells whose top left pixel is at `at`. */
// @inline
export function loadCells(at: usize, pitch: usize): v128 {
  return i32x4.shuffle(v128.load64_zero(at), v128.load64_zero(at + pitch), 0, 4, 1, 5);
}

// @inline
export function firstCell(cells: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(cells));
}

// @inline
export function secondCell(cells: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(cells));
}

// @inline
export function varianceAt(level: v128, floor: v128, slope: v128): v128 {
  return f32x4.add(floor, f32x4.mul(slope, f32x4.pmax(level, f32x4.splat(0))));
}

/** For both cells, the root of the variance at each site's highest level in the block. */
// @inline
export function noiseLimit(top: v128, bottom: v128, floor: v128, slope: v128): v128 {
  const higher = i16x8.max_s(top, bottom);
  const highest = i16x8.max_s(higher, i64x2.shuffle(higher, higher, 1, 0));
  // Adding this leaves a whole number in a float's low bits.
  const rounder = f32x4.splat(8388608);
  const root = f32x4.sqrt(varianceAt(firstCell(highest), floor, slope));
  const whole = i32x4.min_s(i32x4.sub(f32x4.add(root, rounder), rounder), i32x4.splat(4000));
  return i16x8.narrow_i32x4_s(whole, whole);
}
