// Spatial denoise on raw values, and the edge-keeping blur that other stages share with it.

import {
  add,
  addSat,
  blend,
  clamp,
  distance,
  excess,
  highFloats,
  least,
  lowFloats,
  mean,
  mean4,
  most,
  quotient,
  scaled,
  small,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, PITCH, R, RAW_MAX } from "./layout.ts";
import { noiseAt, rootBase } from "./noise.as.ts";

/** Keeps the sum of eight small differences within 16 bits. */
const MAX_LIMIT = 8190;

// @inline
function pull(first: usize, second: usize, value: v128, limit: v128): v128 {
  return add(
    small(sub(v128.load(first), value), limit),
    small(sub(v128.load(second), value), limit),
  );
}

/**
 * For each cell, how far (Q15) its noise profile lies towards the one for pixels that temporal
 * denoise has not averaged: all the way below the share `threshold`, else its shortfall, shifted
 * right by `shift` bits.
 */
export function markFreshCells(
  out: usize,
  shares: usize,
  span: usize,
  threshold: i32,
  maxShare: i32,
  shift: i32,
): void {
  const thresholds = splat(threshold), maxShares = splat(maxShare);
  for (let at: usize = 0; at < span; at += 16) {
    const share = v128.load(shares + at);
    const shortfall = i16x8.shr_u(excess(maxShares, share), shift);
    v128.store(out + at, v128.or(shortfall, i16x8.shr_u(i16x8.gt_s(thresholds, share), 1)));
  }
}

/**
 * The noise of each value of a plane, between two profiles as the plane `fresh` says. A value below
 * its two neighbours is judged by them, or dark specks would pass for detail.
 */
export function estimateNoise(
  out: usize,
  plane: usize,
  fresh: usize,
  span: usize,
  black: i32,
  constant: i32,
  slope: i32,
  freshConstant: i32,
  freshSlope: i32,
): void {
  const blacks = splat(black), constants = splat(constant), slopes = splat(slope);
  const freshConstants = splat(freshConstant), freshSlopes = splat(freshSlope), base = rootBase();
  for (let at: usize = 0; at < span; at += 16) {
    const share = v128.load(fresh + at), from = plane + at - CELL;
    const noise = noiseAt(
      most(v128.load(from, CELL), mean(v128.load(from), v128.load(from, 2 * CELL))),
      blacks,
      blend(constants, freshConstants, share),
      blend(slopes, freshSlopes, share),
      base,
    );
    v128.store(out + at, noise);
  }
}

/** The mean of each cell of a mosaic row. */
export function averageCells(out: usize, row: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const cell = row + at;
    v128.store(
      out + at,
      mean4(v128.load(cell, R), v128.load(cell, B), v128.load(cell, GR), v128.load(cell, GB)),
    );
  }
}

/**
 * Moves each value towards those of its eight neighbours `a` to `h` that lie within its entry in
 * `limits`. `strength` is Q15.
 */
export function denoisePlane(
  out: usize,
  plane: usize,
  limits: usize,
  span: usize,
  strength: i32,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  e: usize,
  f: usize,
  g: usize,
  h: usize,
): void {
  const ninth = splat(strength / 9), maxLimit = splat(MAX_LIMIT);
  for (let at: usize = 0; at < span; at += 16) {
    const value = v128.load(plane + at), limit = least(v128.load(limits + at), maxLimit);
    const sum = add(
      add(pull(a + at, b + at, value, limit), pull(c + at, d + at, value, limit)),
      add(pull(e + at, f + at, value, limit), pull(g + at, h + at, value, limit)),
    );
    v128.store(out + at, add(value, times(sum, ninth)));
  }
}

// @inline
function smoothBetween(
  out: usize,
  before: usize,
  plane: usize,
  after: usize,
  span: usize,
  constant: i32,
  slope: i32,
  strength: i32,
): void {
  const third = splat(strength / 3);
  // Colour denoise has no slope, so its limit is worked out once.
  if (slope == 0) {
    const limit = splat(min(2 * constant, MAX_LIMIT));
    for (let at: usize = 0; at < span; at += 16) {
      const value = v128.load(plane + at);
      v128.store(out + at, add(value, times(pull(before + at, after + at, value, limit), third)));
    }
    return;
  }
  const constants = splat(constant), slopes = splat(slope), maxReach = splat(MAX_LIMIT / 2);
  for (let at: usize = 0; at < span; at += 16) {
    const value = v128.load(plane + at);
    const limit = i16x8.shl(least(addSat(constants, times(value, slopes)), maxReach), 1);
    v128.store(out + at, add(value, times(pull(before + at, after + at, value, limit), third)));
  }
}

/**
 * The same for signed values: down into the plane `spare`, and then across, with neighbours `step`
 * bytes to each side. The limit is twice `constant + slope * value`.
 */
export function smoothPlane(
  out: usize,
  spare: usize,
  above: usize,
  plane: usize,
  below: usize,
  span: usize,
  step: usize,
  constant: i32,
  slope: i32,
  strength: i32,
): void {
  smoothBetween(spare, above, plane, below, span, constant, slope, strength);
  smoothBetween(out, spare - step, spare, spare + step, span, constant, slope, strength);
}

/** The distance between two lines of four pixels, whose middle two are `even` and `odd` planes. */
// @inline
function lineDistance(first: usize, second: usize): v128 {
  const odd = R + PITCH;
  return i16x8.add_sat_u(
    add(
      distance(v128.load(first, odd - CELL), v128.load(second, odd - CELL)),
      distance(v128.load(first, R), v128.load(second, R)),
    ),
    add(
      distance(v128.load(first, odd), v128.load(second, odd)),
      distance(v128.load(first, R + CELL), v128.load(second, R + CELL)),
    ),
  );
}

// @inline
export function corrected(value: v128, sum: v128, low: v128, high: v128, limit: v128): v128 {
  return most(addSat(value, clamp(scaled(sum, low, high), i16x8.neg(limit), limit)), zeros());
}

/**
 * Non-local means. Each cell is averaged with the twenty around it, as far as the 4x4 pixels at
 * each look like its own: fully up to a mean distance of 1/4 of its entry in `noises`, and not at
 * all from 3/4. The seven rows run from three above to three below.
 */
export function denoiseByPatches(
  out: usize,
  noises: usize,
  span: usize,
  strength: i32,
  row0: usize,
  row1: usize,
  row2: usize,
  row3: usize,
  row4: usize,
  row5: usize,
  row6: usize,
): void {
  const secondLine = 2 * PITCH;
  const gain = f32x4.splat((strength as f32) / 2);
  for (let at: usize = 0; at < span; at += 16) {
    const up = row2 + at, here = row3 + at, down = row4 + at;
    const noise = clamp(v128.load(noises + at), splat(1), splat(RAW_MAX / 8));
    const cutOff = i16x8.mul(noise, splat(12)), ramp = i16x8.shl(noise, 3);
    // A full weight is then at most 2047, so that 21 of them fit in 16 bits.
    const toWeight = sub(quotient(splat(1), ramp, f32x4.splat(65535)), splat(1));
    let total = i16x8.shr_u(i16x8.mul(ramp, toWeight), 5);
    let r = zeros(), gr = r, gb = r, b = r;
    let first = row0, second = row1, third = row2, fourth = row3, fifth = row4, sixth = row5;
    for (let dy = -2; dy <= 2; dy++) {
      const reach = abs(dy) == 2 ? 1 : 2;
      for (let dx = -reach; dx <= reach; dx++) {
        if (dx == 0 && dy == 0) continue;
        const shift = at + CELL * dx, other = second + shift;
        const apart = i16x8.add_sat_u(
          i16x8.add_sat_u(
            lineDistance(up + secondLine, first + shift + secondLine),
            lineDistance(here, other),
          ),
          i16x8.add_sat_u(
            lineDistance(here + secondLine, other + secondLine),
            lineDistance(down, third + shift),
          ),
        );
        const weight = i16x8.shr_u(
          i16x8.mul(i16x8.min_u(excess(cutOff, apart), ramp), toWeight),
          5,
        );
        total = add(total, weight);
        r = addSat(r, times(sub(v128.load(other, R), v128.load(here, R)), weight));
        gr = addSat(gr, times(sub(v128.load(other, GR), v128.load(here, GR)), weight));
        gb = addSat(gb, times(sub(v128.load(other, GB), v128.load(here, GB)), weight));
        b = addSat(b, times(sub(v128.load(other, B), v128.load(here, B)), weight));
      }
      first = second, second = third, third = fourth, fourth = fifth, fifth = sixth, sixth = row6;
    }
    const halved = i16x8.shr_u(total, 1);
    const low = f32x4.div(gain, lowFloats(halved)), high = f32x4.div(gain, highFloats(halved));
    v128.store(out + at, corrected(v128.load(here, R), r, low, high, noise), R);
    v128.store(out + at, corrected(v128.load(here, GR), gr, low, high, noise), GR);
    v128.store(out + at, corrected(v128.load(here, GB), gb, low, high, noise), GB);
    v128.store(out + at, corrected(v128.load(here, B), b, low, high, noise), B);
  }
}
