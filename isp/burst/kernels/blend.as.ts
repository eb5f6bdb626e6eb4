// Compares an aligned frame with the reference, and takes as much of it as looks like the same scene.

import { firstCell, loadCells, noiseLimit, secondCell, varianceAt } from "./blocks.as.ts";

/** A comparison: a block's 16 differences, then by site the sums of differences, squares and levels. */
const COMPARISON_BYTES: usize = 80;
const SUMS: usize = 32;
const SQUARES: usize = 48;
const LEVELS: usize = 64;
/** A block is judged with its eight neighbours, which gives this many samples of each site. */
const SAMPLES: f32 = 36;
/** A lone difference of more deviations than this is a defect, a star or a spark. */
const OUTLIER: f32 = 4;
/** Noise alone gives 1 for the mean square, and seldom more than this. */
const USUAL_SQUARES: f32 = 1.2;
const SQUARES_PENALTY: f32 = 2.5;
/** Noise alone gives 4 for the four sites' squared means together, and seldom more than this. */
const USUAL_MEANS: f32 = 10;
const MEANS_PENALTY: f32 = 0.1;

// @inline
function within(differences: v128, limit: v128): v128 {
  return i16x8.min_s(i16x8.max_s(differences, i16x8.neg(limit)), limit);
}

// @inline
function differenceOf(own: v128, other: v128, trim: v128, clipped: v128): v128 {
  const matched = i16x8.add_sat_s(other, i16x8.q15mulr_sat_s(other, trim));
  return v128.and(i16x8.sub_sat_s(matched, own), i16x8.lt_s(own, clipped));
}

// @inline
function sumOfSquares(a: v128, b: v128): v128 {
  return f32x4.add(f32x4.mul(a, a), f32x4.mul(b, b));
}

// @inline
function sumOfCells(cells: v128): v128 {
  return f32x4.add(firstCell(cells), secondCell(cells));
}

/**
 * Writes a comparison for each of a row of blocks, and repeats the first and last beyond the ends.
 * `other` is first multiplied by `1 + trim / 32768`. Pixels of the reference from `clipped` up take
 * nothing from it. A difference's variance is `floor + slope * level`.
 */
export function compareBlocks(
  out: usize,
  reference: usize,
  other: usize,
  pitch: usize,
  count: i32,
  trim: i32,
  clipped: i32,
  floor: f32,
  slope: f32,
): void {
  const trims = i16x8.splat(trim as i16);
  const clips = i16x8.splat(clipped as i16);
  const floors = f32x4.splat(floor * OUTLIER * OUTLIER);
  const slopes = f32x4.splat(slope * OUTLIER * OUTLIER);
  const first = out;
  for (let block = 0; block < count; block++, out += COMPARISON_BYTES, reference += 8, other += 8) {
    const top = loadCells(reference, pitch);
    const bottom = loadCells(reference + 2 * pitch, pitch);
    const limit = noiseLimit(top, bottom, floors, slopes);
    const upper = differenceOf(top, loadCells(other, pitch), trims, clips);
    const lower = differenceOf(bottom, loadCells(other + 2 * pitch, pitch), trims, clips);
    const a = within(upper, limit);
    const b = within(lower, limit);
    v128.store(out, v128.and(a, i16x8.eq(a, upper)));
    v128.store(out, v128.and(b, i16x8.eq(b, lower)), 16);
    const sums = sumOfCells(i16x8.add(a, b));
    v128.store(out, sums, SUMS);
    const squares = f32x4.add(
      sumOfSquares(firstCell(a), secondCell(a)),
      sumOfSquares(firstCell(b), secondCell(b)),
    );
    v128.store(out, squares, SQUARES);
    v128.store(out, sumOfCells(i16x8.add_sat_s(top, bottom)), LEVELS);
  }
  memory.copy(first - COMPARISON_BYTES, first, COMPARISON_BYTES);
  memory.copy(out, out - COMPARISON_BYTES, COMPARISON_BYTES);
}

/** The sum of one vector of a comparison, and of those above and below it. */
// @inline
function column(at: usize, pitch: usize): v128 {
  return f32x4.add(f32x4.add(v128.load(at - pitch), v128.load(at)), v128.load(at + pitch));
}

// @inline
function total(lanes: v128): f32 {
  const pairs = f32x4.add(lanes, i64x2.shuffle(lanes, lanes, 1, 0));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

// @inline
function positive(value: f32): f32 {
  return (value + abs(value)) * 0.5;
}

// @inline
function blend(at: usize, differences: v128, share: v128): void {
  const mean = v128.load(at);
  const step = i16x8.q15mulr_sat_s(i16x8.sub(i16x8.shl(differences, 2), mean), share);
  v128.store(at, i16x8.add(mean, step));
}

/**
 * Adds a row of compared blocks to `means`, the weighted mean of each pixel's differences in quarter
 * levels. `states` holds two floats for each block: the weight of the other frames so far, and the
 * share of the reference's noise variance that they have removed. `variances` holds this frame's
 * own for each tile of eight blocks, in that unit; it is negative where the tile has nothing to give.
 * Returns the sum of the blocks' agreements, each from 0 to 1.
 */
export function blendBlocks(
  means: usize,
  states: usize,
  comparisons: usize,
  pitch: usize,
  count: i32,
  variances: usize,
  fullWeight: f32,
  floor: f32,
  slope: f32,
): f32 {
  const floors = f32x4.splat(floor * SAMPLES);
  const slopes = f32x4.splat(slope);
  const ones = f32x4.splat(1);
  let at = comparisons;
  let sumsBefore = column(at - COMPARISON_BYTES + SUMS, pitch);
  let squaresBefore = column(at - COMPARISON_BYTES + SQUARES, pitch);
  let levelsBefore = column(at - COMPARISON_BYTES + LEVELS, pitch);
  let sums = column(at + SUMS, pitch);
  let squares = column(at + SQUARES, pitch);
  let levels = column(at + LEVELS, pitch);
  let agreements: f32 = 0;
  for (let block = 0; block < count; block++, at += COMPARISON_BYTES, means += 32, states += 8) {
    const sumsAfter = column(at + COMPARISON_BYTES + SUMS, pitch);
    const squaresAfter = column(at + COMPARISON_BYTES + SQUARES, pitch);
    const levelsAfter = column(at + COMPARISON_BYTES + LEVELS, pitch);
    const sum = f32x4.add(f32x4.add(sumsBefore, sums), sumsAfter);
    const square = f32x4.add(f32x4.add(squaresBefore, squares), squaresAfter);
    const level = f32x4.add(f32x4.add(levelsBefore, levels), levelsAfter);
    sumsBefore = sums;
    squaresBefore = squares;
    levelsBefore = levels;
    sums = sumsAfter;
    squares = squaresAfter;
    levels = levelsAfter;
    const variance = load<f32>(variances + 4 * (block >> 3));
    if (variance < 0) continue;

    const perVariance = f32x4.div(ones, varianceAt(level, floors, slopes));
    const doubt =
      SQUARES_PENALTY * positive(total(f32x4.mul(square, perVariance)) * 0.25 - USUAL_SQUARES) +
      MEANS_PENALTY * positive(total(f32x4.mul(f32x4.mul(sum, sum), perVariance)) - USUAL_MEANS);
    const agreement: f32 = 1 / (1 + doubt * doubt * (1 + doubt));
    const weight = agreement * fullWeight;
    const weights = load<f32>(states) + weight;
    const share: f32 = weight / (1 + weights);
    const kept: f32 = 1 - share;
    const left: f32 = (1 - load<f32>(states, 4)) * kept * kept + variance * share * share;
    store<f32>(states, weights);
    store<f32>(states, 1 - left, 4);
    const shares = i16x8.splat(reinterpret<i32>(share * 32767 + 8388608) as i16);
    blend(means, v128.load(at), shares);
    blend(means + 16, v128.load(at, 16), shares);
    agreements += agreement;
  }
  return agreements;
}
