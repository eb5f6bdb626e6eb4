// Focus values. A "line" here is four rows or four columns side by side, one in each lane, so that
// a recursive filter runs on all four at once. `bounds` lists, as 32-bit words, the cell at which
// each block starts and the one at which the last ends.

import { levelOf } from "./cells.as.ts";
import { add, addLanesTo, all, clamp, most, mul, sub } from "./floats.as.ts";

/** Makes a line from gathered pairs of greens, through a gamma table of 4097 floats. */
export function takeGreen(
  line: usize,
  pairs: usize,
  length: usize,
  levels: usize,
  gamma: usize,
): void {
  const blackGr = all(load<f32>(levels, 4)), scaleGr = all(load<f32>(levels, 20));
  const blackGb = all(load<f32>(levels, 8)), scaleGb = all(load<f32>(levels, 24));
  const zero = all(0), one = all(1), toIndex = all(2048), word = i32x4.splat(0xffff);
  // Adding 2 ** 23 leaves the nearest whole number in the low bits.
  const rounder = all(8388608);
  for (const end = line + 16 * length; line < end; line += 16) {
    const greens = v128.load(pairs);
    const gr = levelOf(v128.and(greens, word), blackGr, scaleGr, zero, one);
    const gb = levelOf(i32x4.shr_u(greens, 16), blackGb, scaleGb, zero, one);
    const offsets = i32x4.shl(v128.and(add(mul(add(gr, gb), toIndex), rounder), word), 2);
    let coded = v128.load_zero<u32>(gamma + i32x4.extract_lane(offsets, 0));
    coded = v128.load_lane<u32>(gamma + i32x4.extract_lane(offsets, 1), coded, 1);
    coded = v128.load_lane<u32>(gamma + i32x4.extract_lane(offsets, 2), coded, 2);
    v128.store(line, v128.load_lane<u32>(gamma + i32x4.extract_lane(offsets, 3), coded, 3));
    pairs += 16;
  }
}

/**
 * Writes the greatest of the 8 levels on each side of the step into each cell. It clears 8 vectors
 * at each end of the line, and `peaks` needs room for 12 more than the line.
 */
export function findPeaks(peaks: usize, line: usize, length: usize): void {
  for (let at: usize = 0; at < 128; at += 16) {
    v128.store(line - 128 + at, all(0));
    v128.store(line + 16 * length + at, all(0));
  }
  let back1 = all(0), back2 = back1, back3 = back1;
  for (let at: usize = 0; at < 16 * (length + 12); at += 16) {
    const level = v128.load(line - 80 + at);
    v128.store(peaks + at, most(most(level, back1), most(back2, back3)));
    back3 = back2;
    back2 = back1;
    back1 = level;
  }
  for (let at = peaks; at < peaks + 16 * length; at += 16) {
    const before = most(v128.load(at), v128.load(at, 64));
    v128.store(at, most(before, most(v128.load(at, 128), v128.load(at, 192))));
  }
}

/**
 * Rebuilds a line from its steps, each scaled by the luma-dependent gain. Fading a filter's input
 * rather than its output keeps it from ringing on after a light. Each fade is a straight line in
 * the peak level, held between its floor and 1.
 */
export function fadeSteps(
  out: usize,
  line: usize,
  peaks: usize,
  length: usize,
  darkBase: f32,
  darkSlope: f32,
  darkFloor: f32,
  brightBase: f32,
  brightSlope: f32,
  brightFloor: f32,
): void {
  const darkBases = all(darkBase), darkSlopes = all(darkSlope), darkFloors = all(darkFloor);
  const brightBases = all(brightBase), brightSlopes = all(brightSlope);
  const brightFloors = all(brightFloor), one = all(1);
  let last = v128.load(line), rebuilt = all(0);
  for (let at: usize = 0; at < 16 * length; at += 16) {
    const level = v128.load(line + at), peak = v128.load(peaks + at);
    const dark = clamp(add(darkBases, mul(darkSlopes, peak)), darkFloors, one);
    const bright = clamp(add(brightBases, mul(brightSlopes, peak)), brightFloors, one);
    rebuilt = add(rebuilt, mul(sub(level, last), mul(dark, bright)));
    v128.store(out + at, rebuilt);
    last = level;
  }
}

/** Filters a line by two sections of five floats, and adds to a 64-bit float for each block. */
export function sumFocus(
  sums: usize,
  sumStep: usize,
  line: usize,
  bounds: usize,
  blocks: usize,
  filter: usize,
  threshold: f32,
  isSquared: bool,
): void {
  const b0 = all(load<f32>(filter)), b1 = all(load<f32>(filter, 4)), b2 = all(load<f32>(filter, 8));
  const a1 = all(load<f32>(filter, 12)), a2 = all(load<f32>(filter, 16));
  const d0 = all(load<f32>(filter, 20)), d1 = all(load<f32>(filter, 24));
  const d2 = all(load<f32>(filter, 28));
  const c1 = all(load<f32>(filter, 32)), c2 = all(load<f32>(filter, 36));
  const origin = v128.load(line), thresholds = all(threshold);
  // Without this, the state decays over a flat area into denormal numbers, which are very slow.
  const trickle = all(1e-15);
  let s1 = all(0), s2 = s1, t1 = s1, t2 = s1;
  let at = line;
  for (let block: usize = 0; block < blocks; block++) {
    let sum = all(0);
    for (const end = line + 16 * load<u32>(bounds + 4 * block, 4); at < end; at += 16) {
      const x = sub(v128.load(at), origin);
      const y = add(mul(b0, x), s1);
      s1 = sub(add(mul(b1, x), s2), mul(a1, y));
      s2 = sub(add(mul(b2, x), trickle), mul(a2, y));
      const z = add(mul(d0, y), t1);
      t1 = sub(add(mul(d1, y), t2), mul(c1, z));
      t2 = sub(add(mul(d2, y), trickle), mul(c2, z));
      const size = f32x4.abs(z), counted = v128.and(size, f32x4.ge(size, thresholds));
      sum = add(sum, isSquared ? mul(counted, counted) : counted);
    }
    addLanesTo(sums + block * sumStep, sum);
  }
}

/** Adds each block's levels to one 64-bit float, and its count of those above `limit` to another. */
export function sumLevels(
  sums: usize,
  counts: usize,
  line: usize,
  bounds: usize,
  blocks: usize,
  limit: f32,
): void {
  const limits = all(limit);
  let at = line;
  for (let block: usize = 0; block < blocks; block++) {
    let sum = all(0), count = i32x4.splat(0);
    for (const end = line + 16 * load<u32>(bounds + 4 * block, 4); at < end; at += 16) {
      const level = v128.load(at);
      sum = add(sum, level);
      count = i32x4.sub(count, f32x4.gt(level, limits));
    }
    addLanesTo(sums + 8 * block, sum);
    addLanesTo(counts + 8 * block, f32x4.convert_i32x4_s(count));
  }
}
