// Measurements of one row of cells. `bounds` lists, as 32-bit words, the cell at which each zone
// starts and the one at which the last ends.

import {
  add,
  distance,
  dot,
  excess,
  held,
  mean,
  most,
  splat,
  splatPair,
  totals,
  zeros,
  zipHigh,
  zipLow,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, R } from "./layout.ts";
import { noiseAt, rootBase } from "./noise.as.ts";

/** All ones in the first `count` lanes. */
// @inline
function firstLanes(count: i32, lanes: v128): v128 {
  return i16x8.gt_s(i16x8.splat(count as i16), lanes);
}

/**
 * Adds to four 32-bit words for each zone: red, both greens, blue and the count, over the cells of
 * a linear row whose samples are all below `limit`.
 */
export function sumZones(sums: usize, row: usize, bounds: usize, zones: i32, limit: i32): void {
  const lanes = held(i16x8(0, 1, 2, 3, 4, 5, 6, 7)), one = splat(1), limits = splat(limit);
  for (let zone = 0; zone < zones; zone++) {
    const end = load<i32>(bounds + 4 * zone, 4);
    let red = zeros(), green = red, blue = red, count = red;
    for (let cell = load<i32>(bounds + 4 * zone); cell < end; cell += 8) {
      const at = row + CELL * cell;
      const r = v128.load(at, R), gr = v128.load(at, GR);
      const gb = v128.load(at, GB), b = v128.load(at, B);
      const unclipped = i16x8.gt_s(limits, most(most(r, b), most(gr, gb)));
      const counted = v128.and(v128.and(unclipped, firstLanes(end - cell, lanes)), one);
      red = i32x4.add(red, dot(r, counted));
      green = i32x4.add(green, dot(add(gr, gb), counted));
      blue = i32x4.add(blue, dot(b, counted));
      count = i32x4.add(count, dot(counted, counted));
    }
    const to = sums + 16 * zone;
    v128.store(to, i32x4.add(v128.load(to), totals(red, green, blue, count)));
  }
}

/**
 * Writes each cell's brightness on the 16-bit scale, with Q10 weights, and returns the total of
 * the first `cells`.
 */
export function weighCells(out: usize, row: usize, cells: i32, kr: i32, kg: i32, kb: i32): f64 {
  const lanes = held(i16x8(0, 1, 2, 3, 4, 5, 6, 7)), one = splat(1);
  const rg = splatPair(kr, kg), bRounded = splatPair(kb, 128);
  let sums = zeros();
  for (let cell = 0; cell < cells; cell += 8) {
    const at = row + CELL * cell;
    const r = v128.load(at, R), b = v128.load(at, B);
    const g = mean(v128.load(at, GR), v128.load(at, GB));
    const brightness = i16x8.narrow_i32x4_u(
      i32x4.shr_s(i32x4.add(dot(zipLow(r, g), rg), dot(zipLow(b, one), bRounded)), 8),
      i32x4.shr_s(i32x4.add(dot(zipHigh(r, g), rg), dot(zipHigh(b, one), bRounded)), 8),
    );
    v128.store(out + CELL * cell, brightness);
    const counted = v128.and(brightness, firstLanes(cells - cell, lanes));
    sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(counted));
  }
  return i32x4.extract_lane(totals(sums, sums, sums, sums), 0) as f64;
}

/**
 * Counts 16-bit values in 1024 bins, each zone with its own weight, a byte. A bin is two 32-bit
 * counters that take turns, so that a run of equal values does not wait on one.
 */
export function countLevels(
  bins: usize,
  plane: usize,
  bounds: usize,
  zones: i32,
  weights: usize,
): void {
  for (let zone = 0; zone < zones; zone++) {
    const weight = load<u8>(weights + zone) as u32;
    if (weight == 0) continue;
    let at = plane + CELL * load<i32>(bounds + 4 * zone);
    const end = plane + CELL * load<i32>(bounds + 4 * zone, 4);
    for (; at + CELL < end; at += 2 * CELL) {
      const pair = load<u32>(at);
      const first = bins + ((pair >> 3) & 0x1ff8), second = bins + ((pair >> 19) & 0x1ff8);
      store<u32>(first, load<u32>(first) + weight);
      store<u32>(second, load<u32>(second, 4) + weight, 4);
    }
    if (at < end) {
      const last = bins + (((load<u16>(at) as u32) >> 3) & 0x1ff8);
      store<u32>(last, load<u32>(last) + weight);
    }
  }
}

/**
 * Adds to a 64-bit float for each zone the energy of a raw row's green steps over one and two
 * cells, after taking the noise off each step.
 */
export function sumContrast(
  sums: usize,
  row: usize,
  bounds: usize,
  zones: i32,
  black: i32,
  constant: i32,
  slope: i32,
): void {
  const lanes = held(i16x8(0, 1, 2, 3, 4, 5, 6, 7));
  const blacks = splat(black), constants = splat(constant), slopes = splat(slope);
  const base = rootBase();
  for (let zone = 0; zone < zones; zone++) {
    const end = load<i32>(bounds + 4 * zone, 4);
    let energy = f32x4.splat(0);
    for (let cell = load<i32>(bounds + 4 * zone); cell < end; cell += 8) {
      const at = row + CELL * cell;
      const left = mean(v128.load(at, GR - CELL), v128.load(at, GB - CELL));
      const centre = mean(v128.load(at, GR), v128.load(at, GB));
      const right = mean(v128.load(at, GR + CELL), v128.load(at, GB + CELL));
      const noise = noiseAt(centre, blacks, constants, slopes, base);
      const inside = firstLanes(end - cell, lanes);
      const near = v128.and(excess(distance(centre, right), noise), inside);
      const far = v128.and(excess(distance(left, right), noise), inside);
      energy = f32x4.add(energy, f32x4.convert_i32x4_s(dot(near, near)));
      energy = f32x4.add(energy, f32x4.convert_i32x4_s(dot(far, far)));
    }
    const total = f32x4.extract_lane(energy, 0) + f32x4.extract_lane(energy, 1) +
      f32x4.extract_lane(energy, 2) + f32x4.extract_lane(energy, 3);
    store<f64>(sums + 8 * zone, load<f64>(sums + 8 * zone) + (total as f64));
  }
}
