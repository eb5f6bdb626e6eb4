// Turns the reference and the mean of the differences into the merged frame.

import { loadCells, noiseLimit } from "./blocks.as.ts";

/** Blocks with up to this many times the usual variance are left as they are. */
const TOLERATED_VARIANCE: f32 = 1.5;
/** Neighbours that differ by more deviations of one sample than this count for less. */
const DETAIL: f32 = 1.8;
/** About 20 of the 25 count. This is in 32768ths of the quarter levels that the result is in. */
const PULL_SHARE: f32 = 4 * 32768 / 20;

/** The sum of the differences to the 5x5 samples of the same colour, as far as they are noise. */
// @inline
function pull(at: usize, pitch: usize, own: v128, limit: v128): v128 {
  let sum = i16x8.splat(0);
  for (let row = at - 4 * pitch; row <= at + 4 * pitch; row += 2 * pitch) {
    for (let from = row - 8; from <= row + 8; from += 4) {
      const difference = i16x8.sub(loadCells(from, pitch), own);
      // It follows the difference up to the limit, and falls back to zero at twice that.
      const size = i16x8.abs(difference);
      const kept = i16x8.min_s(size, i16x8.sub_sat_u(i16x8.shl(limit, 1), size));
      sum = i16x8.add_sat_s(sum, i16x8.min_s(i16x8.max_s(difference, i16x8.neg(kept)), kept));
    }
  }
  return sum;
}

// @inline
function storeCells(
  out: usize,
  pitch: usize,
  own: v128,
  change: v128,
  blacks: v128,
  clipped: v128,
  white: v128,
): void {
  const allowed = v128.and(change, i16x8.lt_s(own, clipped));
  const level = i16x8.add(own, blacks);
  const first = i32x4.add(
    i32x4.shl(i32x4.extend_low_i16x8_s(level), 2),
    i32x4.extend_low_i16x8_s(allowed),
  );
  const second = i32x4.add(
    i32x4.shl(i32x4.extend_high_i16x8_s(level), 2),
    i32x4.extend_high_i16x8_s(allowed),
  );
  const cells = i16x8.min_u(i16x8.narrow_i32x4_u(first, second), white);
  const rows = i32x4.shuffle(cells, cells, 0, 2, 1, 3);
  v128.store64_lane(out, rows, 0);
  v128.store64_lane(out + pitch, rows, 1);
}

/**
 * Writes a row of blocks on the 16-bit scale. A block that other frames could not help has more
 * noise than the ISP will be told, so it is smoothed towards the `usual` share of the variance.
 * `blacks` holds the black levels of two cells. One sample's variance is `floor + slope * level`.
 */
export function finishBlocks(
  out: usize,
  reference: usize,
  pitch: usize,
  means: usize,
  states: usize,
  count: i32,
  blacks: usize,
  clipped: i32,
  white: i32,
  usual: f32,
  floor: f32,
  slope: f32,
): void {
  const floors = f32x4.splat(floor * DETAIL * DETAIL);
  const slopes = f32x4.splat(slope * DETAIL * DETAIL);
  const black = v128.load(blacks);
  const clips = i16x8.splat(clipped as i16);
  const whites = i16x8.splat(white as i16);
  for (let block = 0; block < count; block++, out += 8, reference += 8, means += 32, states += 8) {
    const top = loadCells(reference, pitch);
    const bottom = loadCells(reference + 2 * pitch, pitch);
    let upper = v128.load(means);
    let lower = v128.load(means, 16);
    const surplus: f32 = 1 - TOLERATED_VARIANCE * usual / (1 - load<f32>(states, 4));
    if (surplus > 0) {
      const referenceShare: f32 = 1 / (1 + load<f32>(states));
      const strength = i16x8.splat((PULL_SHARE * surplus * referenceShare) as i32 as i16);
      const limit = noiseLimit(top, bottom, floors, slopes);
      const below = reference + 2 * pitch;
      upper = i16x8.add(upper, i16x8.q15mulr_sat_s(pull(reference, pitch, top, limit), strength));
      lower = i16x8.add(lower, i16x8.q15mulr_sat_s(pull(below, pitch, bottom, limit), strength));
    }
    storeCells(out, pitch, top, upper, black, clips, whites);
    storeCells(out + 2 * pitch, pitch, bottom, lower, black, clips, whites);
  }
}
