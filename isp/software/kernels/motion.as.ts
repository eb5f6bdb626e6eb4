// Finds where two raw frames differ by more than noise. `stages/motion.ts` gives the method.
//
// Changes are summed over pairs of cells, so one plane has room for two measures, in alternate
// lanes: red and blue in one, and green and size in the other. One deviation of noise is
// `CHANGE_UNIT` for each cell.

import {
  add,
  addSat,
  excess,
  held,
  least,
  mean,
  mean4,
  most,
  rounded,
  splat,
  splatPair,
  sub,
  times,
  totals,
  zeros,
} from "./lanes.as.ts";
import { CELL, CHANGE_UNIT, PAD, PITCH } from "./layout.ts";
import { noiseAt, rootBase } from "./noise.as.ts";

const RED_BLUE = PAD;
const GREEN_SIZE = PAD + PITCH;
/** A row of changes also has the noise, and a row of sums the drift of the near window. */
const NOISE = PAD + 2 * PITCH;
const NEAR_DRIFT = PAD + 2 * PITCH;
const PAIR = 2 * CELL;

/** How far `then` lies above `now`, once its exposure has grown by `growth` (Q15), if it has. */
// @inline
export function change(then: v128, now: v128, black: v128, growth: v128, grows: bool): v128 {
  if (!grows) return sub(then, now);
  return sub(most(addSat(then, times(sub(then, black), growth)), zeros()), now);
}

// @inline
function swapped(lanes: v128): v128 {
  return v128.or(i32x4.shl(lanes, 16), i32x4.shr_u(lanes, 16));
}

/** Even lanes from `a` and odd lanes from `b`. */
// @inline
function woven(a: v128, b: v128): v128 {
  return v128.shuffle<u16>(a, b, 0, 9, 2, 11, 4, 13, 6, 15);
}

/** The sums of each pair of lanes: those of `a` in even lanes, and those of `b` in odd ones. */
// @inline
function pairSums(a: v128, b: v128): v128 {
  return addSat(woven(a, b), v128.or(i32x4.shr_u(a, 16), i32x4.shl(b, 16)));
}

// @inline
function measureRow(
  out: usize,
  now: usize,
  nowPitch: usize,
  then: usize,
  thenPitch: usize,
  span: usize,
  black: i32,
  growth: i32,
  ceiling: i32,
  noiseOrigin: i32,
  constant: i32,
  slope: i32,
  grows: bool,
  clips: bool,
): void {
  const blacks = splat(black), growths = splat(growth), ceilings = splat(ceiling);
  const nowCeilings = change(ceilings, zeros(), blacks, growths, true);
  const origins = splat(noiseOrigin), constants = splat(constant), slopes = splat(slope);
  const base = rootBase(), leastNoise = splat(CHANGE_UNIT + 1);
  const unit = held(f32x4.splat((CHANGE_UNIT * 32768) as f32));
  for (let at: usize = 0; at < span; at += 16) {
    const n = now + at, t = then + at, to = out + at;
    let nowR = v128.load(n), nowGr = v128.load(n + nowPitch);
    let nowGb = v128.load(n + 2 * nowPitch), nowB = v128.load(n + 3 * nowPitch);
    let thenR = v128.load(t), thenGr = v128.load(t + thenPitch);
    let thenGb = v128.load(t + 2 * thenPitch), thenB = v128.load(t + 3 * thenPitch);
    if (clips) {
      nowR = least(nowR, nowCeilings);
      thenR = least(thenR, ceilings);
      nowGr = least(nowGr, nowCeilings);
      thenGr = least(thenGr, ceilings);
      nowGb = least(nowGb, nowCeilings);
      thenGb = least(thenGb, ceilings);
      nowB = least(nowB, nowCeilings);
      thenB = least(thenB, ceilings);
    }
    const level = mean4(nowR, nowB, nowGr, nowGb);
    const r = change(thenR, nowR, blacks, growths, grows),
      b = change(thenB, nowB, blacks, growths, grows);
    const gr = change(thenGr, nowGr, blacks, growths, grows),
      gb = change(thenGb, nowGb, blacks, growths, grows);
    const size = mean4(i16x8.abs(r), i16x8.abs(b), i16x8.abs(gr), i16x8.abs(gb));
    const noise = most(
      noiseAt(mean(level, swapped(level)), origins, constants, slopes, base),
      leastNoise,
    );
    const inverse = rounded(f32x4.div(unit, f32x4.convert_i32x4_s(i32x4.shr_u(noise, 16))));
    const scale = v128.or(inverse, i32x4.shl(inverse, 16));
    v128.store(to, times(pairSums(r, b), scale), RED_BLUE);
    v128.store(to, times(pairSums(addSat(gr, gb), size), scale), GREEN_SIZE);
    v128.store(to, noise, NOISE);
  }
}

/**
 * Writes a row of changes from the planes at `now` to those at `then`, each a pitch apart. Unless
 * `ceiling` is 0, `then` may be clipped above it, so both frames are cut off at that much light.
 */
export function measureChanges(
  out: usize,
  now: usize,
  nowPitch: usize,
  then: usize,
  thenPitch: usize,
  span: usize,
  black: i32,
  growth: i32,
  ceiling: i32,
  noiseOrigin: i32,
  constant: i32,
  slope: i32,
): void {
  // The usual frame, with a steady exposure, gets a loop of its own.
  if (growth == 0 && ceiling == 0) {
    measureRow(
      out,
      now,
      nowPitch,
      then,
      thenPitch,
      span,
      black,
      growth,
      ceiling,
      noiseOrigin,
      constant,
      slope,
      false,
      false,
    );
  } else {measureRow(
      out,
      now,
      nowPitch,
      then,
      thenPitch,
      span,
      black,
      growth,
      ceiling,
      noiseOrigin,
      constant,
      slope,
      true,
      ceiling != 0,
    );}
}

/** The sizes of the three colours' sums, added, in both lanes of a pair. Green counts twice. */
// @inline
function driftOf(redBlue: v128, greenSize: v128): v128 {
  const sizes = i16x8.add_sat_u(i16x8.abs(redBlue), woven(i16x8.abs(greenSize), zeros()));
  return i16x8.shr_u(i16x8.add_sat_u(sizes, swapped(sizes)), 1);
}

// @inline
function sumOfThree(a: usize, b: usize, c: usize): v128 {
  return addSat(addSat(v128.load(a), v128.load(b)), v128.load(c));
}

/** Sums five rows of changes, `a` to `e`, and takes the drift of the middle three. */
export function sumChanges(
  out: usize,
  span: usize,
  a: usize,
  b: usize,
  c: usize,
  d: usize,
  e: usize,
): void {
  for (let at: usize = 0; at < span; at += 16) {
    const first = at + RED_BLUE, second = at + GREEN_SIZE, to = out + at;
    const redBlue = sumOfThree(b + first, c + first, d + first);
    const greenSize = sumOfThree(b + second, c + second, d + second);
    v128.store(to, addSat(redBlue, addSat(v128.load(a + first), v128.load(e + first))), RED_BLUE);
    v128.store(
      to,
      addSat(greenSize, addSat(v128.load(a + second), v128.load(e + second))),
      GREEN_SIZE,
    );
    v128.store(to, driftOf(redBlue, greenSize), NEAR_DRIFT);
  }
}

/** From 0 at `start` to 1 (Q15) at `width` beyond it. `step` is 32767 over `width`. */
// @inline
function ramp(value: v128, start: v128, width: v128, step: v128): v128 {
  return i16x8.mul(least(excess(value, start), width), step);
}

// @inline
function stepOver(width: i32): v128 {
  return splat(32767 / width);
}

/**
 * Writes a plane that says how surely (Q15) each cell has moved, from a row of sums. Each measure
 * counts from its start, and is sure a width later. `shares` says how far (Q15) the other frame's
 * noise has been averaged away, which makes the same change more telling.
 */
export function judgeMotion(
  out: usize,
  sums: usize,
  shares: usize,
  span: usize,
  wideStart: i32,
  wideWidth: i32,
  nearStart: i32,
  nearWidth: i32,
  sizeStart: i32,
  sizeWidth: i32,
): void {
  // The wide drift takes the even lanes, and the size the odd ones.
  const starts = splatPair(wideStart, sizeStart), widths = splatPair(wideWidth, sizeWidth);
  const steps = woven(stepOver(wideWidth), stepOver(sizeWidth));
  const nearStarts = splat(nearStart), nearWidths = splat(nearWidth);
  const nearSteps = stepOver(nearWidth), noisy = splat(23170), gained = splat(8800);
  for (let at: usize = 0; at < span; at += 16) {
    const first = sums + at + RED_BLUE, second = sums + at + GREEN_SIZE;
    const redBlue = sumOfThree(first - PAIR, first, first + PAIR);
    const greenSize = sumOfThree(second - PAIR, second, second + PAIR);
    const weight = add(noisy, times(v128.load(shares + at), gained));
    const measures = times(woven(driftOf(redBlue, greenSize), greenSize), weight);
    const wide = ramp(measures, starts, widths, steps);
    const near = times(v128.load(sums + at, NEAR_DRIFT), weight);
    v128.store(
      out + at,
      most(most(wide, swapped(wide)), ramp(near, nearStarts, nearWidths, nearSteps)),
    );
  }
}

/** The mean of a plane of shares (Q15), from every second vector. */
export function meanShare(plane: usize, span: usize): i32 {
  let sums = zeros(), count = 0;
  for (let at: usize = 0; at < span; at += 32, count += 8) {
    sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_s(v128.load(plane + at)));
  }
  return i32x4.extract_lane(totals(sums, sums, sums, sums), 0) / count;
}
