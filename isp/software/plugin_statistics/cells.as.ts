// From gathered cells to planes of colour. `levels` holds the black levels of R, Gr, Gb and B, and
// then their four scales.

import { add, all, clamp, mul, sub } from "./floats.as.ts";

// @inline
export function levelOf(samples: v128, black: v128, scale: v128, zero: v128, one: v128): v128 {
  return clamp(mul(sub(f32x4.convert_i32x4_s(samples), black), scale), zero, one);
}

/** Writes planes of red, green and blue levels. */
export function takeColours(
  r: usize,
  g: usize,
  b: usize,
  cells: usize,
  count: usize,
  levels: usize,
): void {
  const blackR = all(load<f32>(levels)), scaleR = all(load<f32>(levels, 16));
  const blackGr = all(load<f32>(levels, 4)), scaleGr = all(load<f32>(levels, 20));
  const blackGb = all(load<f32>(levels, 8)), scaleGb = all(load<f32>(levels, 24));
  const blackB = all(load<f32>(levels, 12)), scaleB = all(load<f32>(levels, 28));
  const zero = all(0), one = all(1), half = all(0.5), word = i32x4.splat(0xffff);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const first = v128.load(cells + 2 * at), second = v128.load(cells + 2 * at, 16);
    const upper = v128.shuffle<u32>(first, second, 0, 2, 4, 6);
    const lower = v128.shuffle<u32>(first, second, 1, 3, 5, 7);
    const gr = levelOf(i32x4.shr_u(upper, 16), blackGr, scaleGr, zero, one);
    const gb = levelOf(v128.and(lower, word), blackGb, scaleGb, zero, one);
    v128.store(r + at, levelOf(v128.and(upper, word), blackR, scaleR, zero, one));
    v128.store(g + at, mul(add(gr, gb), half));
    v128.store(b + at, levelOf(i32x4.shr_u(lower, 16), blackB, scaleB, zero, one));
  }
}

/** Replaces a plane by the means of its 2x2 squares, of which there are `width` by `height`. */
export function halvePlane(plane: usize, width: usize, height: usize): void {
  const quarter = all(0.25);
  let to = plane;
  for (let row: usize = 0; row < height; row++) {
    const start = plane + 16 * width * row;
    for (let at = start; at < start + 8 * width; at += 32) {
      const first = add(v128.load(at), v128.load(at + 8 * width));
      const second = add(v128.load(at, 16), v128.load(at + 8 * width, 16));
      const even = v128.shuffle<u32>(first, second, 0, 2, 4, 6);
      v128.store(to, mul(add(even, v128.shuffle<u32>(first, second, 1, 3, 5, 7)), quarter));
      to += 16;
    }
  }
}

/** Interpolates two rows of a grid at `count` places, each a first column and the next's share. */
export function spreadShading(
  out: usize,
  count: usize,
  grid: usize,
  columns: usize,
  firsts: usize,
  shares: usize,
): void {
  for (let at: usize = 0; at < 4 * count; at += 4) {
    const upper = grid + 4 * load<u32>(firsts + at), lower = upper + 4 * columns;
    const share = load<f32>(shares + at), above = load<f32>(upper), below = load<f32>(lower);
    store<f32>(out + at, above + (load<f32>(upper, 4) - above) * share);
    store<f32>(out + 4 * count + at, below + (load<f32>(lower, 4) - below) * share);
  }
}

/**
 * Multiplies a row by `gain` and by a blend of two rows of shading gains, which is at least
 * `least`, and clips it at 1.
 */
export function scaleRow(
  row: usize,
  count: usize,
  upper: usize,
  lower: usize,
  share: f32,
  least: f32,
  gain: f32,
): void {
  const shares = all(share), floor = all(least), gains = all(gain), one = all(1);
  for (let at: usize = 0; at < 4 * count; at += 16) {
    const above = v128.load(upper + at);
    const shading = f32x4.pmax(add(above, mul(sub(v128.load(lower + at), above), shares)), floor);
    v128.store(row + at, f32x4.pmin(mul(v128.load(row + at), mul(shading, gains)), one));
  }
}
