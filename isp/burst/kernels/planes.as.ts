// Makes the planes that frames are compared in.

/** A sample less its black, times a gain in 8192ths. */
// @inline
function levelled(samples: v128, black: v128, gain: v128): v128 {
  const above = i16x8.sub(samples, black);
  const half = i32x4.splat(4096);
  return i16x8.narrow_i32x4_s(
    i32x4.shr_s(i32x4.add(i32x4.extmul_low_i16x8_s(above, gain), half), 13),
    i32x4.shr_s(i32x4.add(i32x4.extmul_high_i16x8_s(above, gain), half), 13),
  );
}

/** Joins a row's even and odd pixels, as light above black that goes no higher than `ceiling`. */
export function levelRow(
  out: usize,
  even: usize,
  odd: usize,
  width: usize,
  evenBlack: i32,
  oddBlack: i32,
  gain: i32,
  ceiling: i32,
): void {
  const gains = i16x8.splat(gain as i16);
  const top = i16x8.splat(ceiling as i16);
  const evenBlacks = i16x8.splat(evenBlack as i16);
  const oddBlacks = i16x8.splat(oddBlack as i16);
  for (let at: usize = 0; at < width; at += 16) {
    const a = i16x8.min_s(levelled(v128.load(even + at), evenBlacks, gains), top);
    const b = i16x8.min_s(levelled(v128.load(odd + at), oddBlacks, gains), top);
    v128.store(out + 2 * at, i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11));
    v128.store(out + 2 * at, i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15), 16);
  }
}

// @inline
function mirrorOne(row: usize, x: i32, last: i32): void {
  let image = abs(x);
  while (image > last) image = last > 0 ? abs(2 * last - image) : 0;
  store<i16>(row + 2 * x, load<i16>(row + 2 * image));
}

/** Continues a row to the left by `before` samples, and to the right up to sample `end`. */
export function mirrorEnds(row: usize, width: i32, before: i32, end: i32): void {
  for (let x = -before; x < 0; x++) mirrorOne(row, x, width - 1);
  for (let x = width; x < end; x++) mirrorOne(row, x, width - 1);
}

/** Four sums of four neighbours, weighted 1, 3, 3, 1, two samples apart. */
// @inline
function across(at: usize, rising: v128, falling: v128): v128 {
  return i32x4.add(
    i32x4.dot_i16x8_s(v128.load(at), rising),
    i32x4.dot_i16x8_s(v128.load(at, 4), falling),
  );
}

/**
 * A row of a plane half the size, from the two rows at `source` and those around them. The weights
 * take each site of a mosaic equally, so a mosaic gives grey.
 */
export function halveRow(out: usize, source: usize, pitch: usize, width: usize): void {
  const rising = i32x4.splat(3 << 16 | 1);
  const falling = i32x4.splat(1 << 16 | 3);
  for (let x: usize = 0; x < width; x += 4) {
    const at = source + 4 * x - 2;
    const inner = i32x4.add(across(at, rising, falling), across(at + pitch, rising, falling));
    const outer = i32x4.add(
      across(at - pitch, rising, falling),
      across(at + 2 * pitch, rising, falling),
    );
    const mean = i32x4.shr_s(i32x4.add(i32x4.add(outer, inner), i32x4.shl(inner, 1)), 6);
    v128.store64_lane(out + 2 * x, i16x8.narrow_i32x4_s(mean, mean), 0);
  }
}

/** Replaces each level by `scale * sqrt(level + offset)`, whose noise is much the same at any level. */
export function rootRow(row: usize, width: usize, offset: i32, scale: f32): void {
  const offsets = i32x4.splat(offset);
  const scales = f32x4.splat(scale);
  // Adding this leaves a whole number in a float's low bits.
  const rounder = f32x4.splat(8388608);
  for (const end = row + 2 * width; row < end; row += 8) {
    const level = i32x4.max_s(i32x4.add(v128.load16x4_s(row), offsets), i32x4.splat(0));
    const root = f32x4.mul(f32x4.sqrt(f32x4.convert_i32x4_s(level)), scales);
    const whole = i32x4.sub(f32x4.add(root, rounder), rounder);
    v128.store64_lane(row, i16x8.narrow_i32x4_s(whole, whole), 0);
  }
}
