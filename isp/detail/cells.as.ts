// From a raw frame to the colours of chosen cells. A gathered cell is four words on the 16-bit
// scale: R, Gr, Gb and B. `levels` holds their four black levels and then their four scales.

import { add, all, clamp, mul, sub } from "./floats.as.ts";

/**
 * Gathers the cells where some rows cross some columns. `rows` lists each row's address. `columns`
 * lists where in a row each cell's group of four pixels starts, doubled, plus 1 for the group's
 * second cell. `recipe` is the six vectors that `unpacking.ts` describes.
 */
export function gatherCells(
  out: usize,
  outRowStep: usize,
  outColumnStep: usize,
  rows: usize,
  rowCount: usize,
  columns: usize,
  columnCount: usize,
  strideBytes: usize,
  recipe: usize,
): void {
  const high = v128.load(recipe), largest = v128.load(recipe, 16), scale = v128.load(recipe, 32);
  const low = v128.load(recipe, 48), lift = v128.load(recipe, 64), mask = v128.load(recipe, 80);
  const end = columns + 4 * columnCount;
  for (let row: usize = 0; row < rowCount; row++) {
    const upper = load<u32>(rows + 4 * row) as usize, lower = upper + strideBytes;
    let to = out + row * outRowStep;
    for (let at = columns; at < end; at += 4) {
      const column = load<u32>(at) as usize, offset = column >> 1;
      const bytes = v128.load_lane<u64>(lower + offset, v128.load_zero<u64>(upper + offset), 1);
      const top = i16x8.mul(i16x8.min_u(i8x16.relaxed_swizzle(bytes, high), largest), scale);
      const rest = i16x8.shr_u(i16x8.mul(i8x16.relaxed_swizzle(bytes, low), lift), 8);
      const both = v128.or(top, v128.and(rest, mask));
      store<i64>(to, select(i64x2.extract_lane(both, 1), i64x2.extract_lane(both, 0), column & 1));
      to += outColumnStep;
    }
  }
}

/** Decompands gathered cells through the ISP's table, which works at half scale. */
export function expandCells(cells: usize, count: usize, table: usize): void {
  for (const end = cells + 8 * count; cells < end; cells += 2) {
    store<u16>(cells, load<u16>(table + ((load<u16>(cells) as usize) & ~1)) << 1);
  }
}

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
