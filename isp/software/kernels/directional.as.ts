// The `video` demosaic. Green follows edges, after Hamilton and Adams but with soft weights. Red
// and blue then borrow most of green's detail; borrowing all of it harms strong colours.

import { storeColour } from "./bilinear.as.ts";
import {
  add,
  blend,
  clamp,
  distance,
  dot,
  excess,
  held,
  least,
  mean,
  splat,
  sub,
  times,
  zeros,
  zipHigh,
  zipLow,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, LINEAR_WHITE, PAD, PITCH, R, SITE } from "./layout.ts";

/** The planes of a row of greens. A residue is the sample less the borrowed green, plus `BIAS`. */
const GREEN_AT_R = PAD;
const RED_RESIDUE = PAD + PITCH;
const GREEN_AT_B = PAD + 2 * PITCH;
const BLUE_RESIDUE = PAD + 3 * PITCH;
const BIAS = 16384;
/** Q15 shares: of the sample's curvature that green takes, and of green that the others borrow. */
const CURVATURE = 12288;
const BORROWED = 28672;
/** Roughness below this decides nothing. */
const CALM = 8;

/** For pairs of roughnesses, the share (Q15) that goes to the second: the first's, of their squares. */
// @inline
function shareOfSecond(pairs: v128, firsts: v128, one: v128): v128 {
  const own = f32x4.convert_i32x4_s(dot(pairs, v128.and(pairs, firsts)));
  const both = f32x4.convert_i32x4_s(dot(pairs, pairs));
  return i32x4.relaxed_trunc_f32x4_s(f32x4.div(f32x4.mul(own, one), both));
}

/**
 * Writes green for a red or blue plane, and its residue in the next plane. `own` points two pixels
 * to the left and `beside` one. The other four point straight up and down, by one and by two.
 */
export function estimateGreen(
  out: usize,
  span: usize,
  own: usize,
  beside: usize,
  over: usize,
  under: usize,
  above: usize,
  below: usize,
): void {
  const curvature = splat(CURVATURE), borrowed = splat(BORROWED), calm = splat(CALM);
  const zero = zeros(), white = splat(LINEAR_WHITE), bias = splat(BIAS);
  const one = held(f32x4.splat(32768)), firsts = held(i32x4.splat(0xffff));
  for (let at: usize = 0; at < span; at += 16) {
    const value = v128.load(own + at, CELL);
    const left = v128.load(beside + at), right = v128.load(beside + at, CELL);
    const up = v128.load(over + at), down = v128.load(under + at);
    const bendX = sub(value, mean(v128.load(own + at), v128.load(own + at, 2 * CELL)));
    const bendY = sub(value, mean(v128.load(above + at), v128.load(below + at)));
    const roughX = add(add(i16x8.shr_u(distance(left, right), 1), i16x8.abs(bendX)), calm);
    const roughY = add(add(i16x8.shr_u(distance(up, down), 1), i16x8.abs(bendY)), calm);
    const shareOfY = i16x8.narrow_i32x4_s(
      shareOfSecond(zipLow(roughX, roughY), firsts, one),
      shareOfSecond(zipHigh(roughX, roughY), firsts, one),
    );
    const across = add(mean(left, right), times(bendX, curvature));
    const upright = add(mean(up, down), times(bendY, curvature));
    const green = clamp(blend(across, upright, shareOfY), zero, white);
    v128.store(out + at, green);
    v128.store(out + at, sub(add(value, bias), times(green, borrowed)), PITCH);
  }
}

// @inline
function restored(residue: v128, lent: v128, bias: v128, white: v128): v128 {
  return least(excess(add(residue, lent), bias), white);
}

/** Makes a colour row from a mosaic row and three rows of greens. */
export function fillFromResidues(
  out: usize,
  mosaic: usize,
  above: usize,
  here: usize,
  below: usize,
  span: usize,
): void {
  const borrowed = splat(BORROWED), bias = splat(BIAS), white = splat(LINEAR_WHITE);
  for (let at: usize = 0; at < span; at += 16) {
    const up = above + at, row = here + at, down = below + at, cell = mosaic + at, to = out + at;
    const red = v128.load(row, RED_RESIDUE), redBelow = v128.load(down, RED_RESIDUE);
    const blue = v128.load(row, BLUE_RESIDUE), blueAbove = v128.load(up, BLUE_RESIDUE);
    const redAcross = mean(red, v128.load(row, RED_RESIDUE + CELL));
    const blueAcross = mean(blue, v128.load(row, BLUE_RESIDUE - CELL));

    let green = v128.load(row, GREEN_AT_R), lent = times(green, borrowed);
    const blueAtR = mean(blueAcross, mean(blueAbove, v128.load(up, BLUE_RESIDUE - CELL)));
    storeColour(to, v128.load(cell, R), green, restored(blueAtR, lent, bias, white));

    green = v128.load(cell, GR), lent = times(green, borrowed);
    const blueAtGr = restored(mean(blue, blueAbove), lent, bias, white);
    storeColour(to + SITE, restored(redAcross, lent, bias, white), green, blueAtGr);

    green = v128.load(cell, GB), lent = times(green, borrowed);
    const redAtGb = restored(mean(red, redBelow), lent, bias, white);
    storeColour(to + 2 * SITE, redAtGb, green, restored(blueAcross, lent, bias, white));

    green = v128.load(row, GREEN_AT_B), lent = times(green, borrowed);
    const redAtB = mean(redAcross, mean(redBelow, v128.load(down, RED_RESIDUE + CELL)));
    storeColour(to + 3 * SITE, restored(redAtB, lent, bias, white), green, v128.load(cell, B));
  }
}
