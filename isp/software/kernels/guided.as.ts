// The `best` demosaic. Green comes from colour differences in four directions, weighted by how
// smooth they are (Pekkucuksen and Altunbasak's gradient-based method). Red and blue follow green
// by a slope that is fitted locally to Laplacians (Kiku and others' residual interpolation).

import {
  add,
  addSat,
  clamp,
  distance,
  dot,
  fromFloats,
  held,
  mean,
  mean4,
  splat,
  sub,
  times,
  zeros,
  zipLow,
} from "./lanes.as.ts";
import { CELL, LINEAR_WHITE, PITCH } from "./layout.ts";

/** Roughness below this decides nothing. */
const CALM: f32 = 8;
/** Slopes are Q14. Where the Laplacians' energy is below `FLAT`, the slope tends to one. */
const SLOPE_ONE = 16384;
const MAX_SLOPE = 18022;
const FLAT: f32 = 40000;

/** Green less the other colour of a line, from five pixels `a` to `e` along it. */
export function differAlong(
  out: usize,
  span: usize,
  isGreen: bool,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  e: usize,
): void {
  const sign = splat(isGreen ? -1 : 1);
  for (let at: usize = 0; at < span; at += 16) {
    const own = mean(v128.load(c + at), mean(v128.load(a + at), v128.load(e + at)));
    v128.store(out + at, i16x8.mul(sub(mean(v128.load(b + at), v128.load(d + at)), own), sign));
  }
}

/** How much the colour difference, and less so the mosaic itself, changes across a pixel. */
export function gaugeRoughness(
  out: usize,
  span: usize,
  differenceBefore: usize,
  differenceAfter: usize,
  before: usize,
  after: usize,
): void {
  const threeEighths = splat(12288);
  for (let at: usize = 0; at < span; at += 16) {
    const colour = distance(v128.load(differenceBefore + at), v128.load(differenceAfter + at));
    const sample = distance(v128.load(before + at), v128.load(after + at));
    v128.store(out + at, mean(colour, times(sample, threeEighths)));
  }
}

/**
 * About the mean of 3x3 pixels. `beside`, `cornersAbove` and `cornersBelow` point one pixel to the
 * left.
 */
export function averageAround(
  out: usize,
  span: usize,
  own: usize,
  beside: usize,
  over: usize,
  under: usize,
  cornersAbove: usize,
  cornersBelow: usize,
): void {
  for (let at: usize = 0; at < span; at += 16) {
    const sides = mean4(
      v128.load(beside + at),
      v128.load(beside + at, CELL),
      v128.load(over + at),
      v128.load(under + at),
    );
    const corners = mean4(
      v128.load(cornersAbove + at),
      v128.load(cornersAbove + at, CELL),
      v128.load(cornersBelow + at),
      v128.load(cornersBelow + at, CELL),
    );
    const ring = mean(sides, corners);
    v128.store(out + at, mean(ring, mean(ring, mean(ring, v128.load(own + at)))));
  }
}

// @inline
function floatsAt(address: usize): v128 {
  return f32x4.convert_i32x4_s(v128.load16x4_s(address));
}

// @inline
function weightAt(roughness: usize, calm: v128): v128 {
  const rough = f32x4.add(floatsAt(roughness), calm);
  const square = f32x4.mul(rough, rough);
  return f32x4.div(calm, f32x4.mul(square, square));
}

/**
 * Green for a red or blue plane. Each of the four directions offers the mean of the differences at
 * the pixel and at its neighbour, weighted by the roughness around that neighbour to the power -4.
 * `besideX` and `roughBeside` point one pixel to the left.
 */
export function weighDirections(
  out: usize,
  span: usize,
  own: usize,
  ownX: usize,
  besideX: usize,
  ownY: usize,
  overY: usize,
  underY: usize,
  roughBeside: usize,
  roughOver: usize,
  roughUnder: usize,
): void {
  const zero = zeros(), white = splat(LINEAR_WHITE);
  const calm = held(f32x4.splat(CALM));
  for (let at: usize = 0; at < span; at += 8) {
    const left = weightAt(roughBeside + at, calm), right = weightAt(roughBeside + at + CELL, calm);
    const up = weightAt(roughOver + at, calm), down = weightAt(roughUnder + at, calm);
    const x = floatsAt(ownX + at), y = floatsAt(ownY + at);
    const sum = f32x4.add(
      f32x4.add(
        f32x4.mul(left, f32x4.add(x, floatsAt(besideX + at))),
        f32x4.mul(right, f32x4.add(x, floatsAt(besideX + at + CELL))),
      ),
      f32x4.add(
        f32x4.mul(up, f32x4.add(y, floatsAt(overY + at))),
        f32x4.mul(down, f32x4.add(y, floatsAt(underY + at))),
      ),
    );
    const total = f32x4.add(f32x4.add(left, right), f32x4.add(up, down));
    const difference = f32x4.div(sum, f32x4.add(total, total));
    const green = add(v128.load64_zero(own + at), fromFloats(difference, difference));
    v128.store64_lane(out + at, clamp(green, zero, white), 0);
  }
}

/** Each cell less the mean of its four neighbours. `here` points one cell to the left. */
export function takeLaplacian(
  out: usize,
  span: usize,
  above: usize,
  here: usize,
  below: usize,
): void {
  for (let at: usize = 0; at < span; at += 16) {
    const around = mean4(
      v128.load(here + at),
      v128.load(here + at, 2 * CELL),
      v128.load(above + at),
      v128.load(below + at),
    );
    v128.store(out + at, sub(v128.load(here + at, CELL), around));
  }
}

/** The sum of the products of three neighbouring cells of two planes, for four cells. */
// @inline
function products(first: usize, second: usize): v128 {
  const zero = zeros();
  const pair = dot(
    zipLow(v128.load(first), v128.load(first, CELL)),
    zipLow(v128.load(second), v128.load(second, CELL)),
  );
  const last = dot(
    zipLow(v128.load(first, 2 * CELL), zero),
    zipLow(v128.load(second, 2 * CELL), zero),
  );
  return f32x4.convert_i32x4_s(i32x4.add(pair, last));
}

/**
 * The least-squares slope of a colour's Laplacian against green's, over 3x3 cells. The rows point
 * one cell to the left in the colour's plane, and green's is the next plane.
 */
export function fitSlopes(out: usize, span: usize, above: usize, here: usize, below: usize): void {
  const flat = held(f32x4.splat(FLAT)), one = held(f32x4.splat(SLOPE_ONE as f32));
  const zero = zeros(), steepest = splat(MAX_SLOPE);
  for (let at: usize = 0; at < span; at += 8) {
    const a = above + at, b = here + at, c = below + at;
    const greenA = a + PITCH, greenB = b + PITCH, greenC = c + PITCH;
    const shared = f32x4.add(
      f32x4.add(products(a, greenA), products(b, greenB)),
      f32x4.add(products(c, greenC), flat),
    );
    const energy = f32x4.add(
      f32x4.add(products(greenA, greenA), products(greenB, greenB)),
      f32x4.add(products(greenC, greenC), flat),
    );
    const slope = f32x4.mul(f32x4.div(shared, energy), one);
    v128.store64_lane(out + at, clamp(fromFloats(slope, slope), zero, steepest), 0);
  }
}

/** The value half way between `b` and `c`, with weights of -1, 17, 17 and -1 in 32. */
export function interpolateHalfway(
  out: usize,
  span: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
): void {
  const sixteenth = splat(2048), zero = zeros(), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const inner = mean(v128.load(b + at), v128.load(c + at));
    const bulge = sub(inner, mean(v128.load(a + at), v128.load(d + at)));
    v128.store(out + at, clamp(add(inner, times(bulge, sixteenth)), zero, white));
  }
}

/**
 * Adds to an interpolated colour what the same interpolation missed in green, times the mean of
 * the slopes `a` to `d`.
 */
export function followGreen(
  out: usize,
  span: usize,
  smoothColour: usize,
  smoothGreen: usize,
  green: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
): void {
  const zero = zeros(), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const slope = mean4(v128.load(a + at), v128.load(b + at), v128.load(c + at), v128.load(d + at));
    const missed = sub(v128.load(green + at), v128.load(smoothGreen + at));
    const colour = addSat(v128.load(smoothColour + at), times(add(missed, missed), slope));
    v128.store(out + at, clamp(colour, zero, white));
  }
}
