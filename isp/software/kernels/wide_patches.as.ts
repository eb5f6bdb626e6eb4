// Non-local means over a disc of 37 cells, in which each pair of patches is compared only once.
//
// A cell's *later* neighbours are the 18 of the disc that follow it in reading order. A row of
// distances has one plane for each of them, in that order. The distance to an earlier neighbour is
// found in that neighbour's own row.

import {
  add,
  addSat,
  clamp,
  distance,
  excess,
  highFloats,
  lowFloats,
  mean,
  quotient,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { B, CELL, GB, GR, PAD, PITCH, R, RAW_MAX } from "./layout.ts";
import { corrected } from "./spatial.as.ts";

/** The weight of a cell itself, which keeps the total of the disc's within 16 bits. */
const FULL_WEIGHT = 2048;
/** What a neighbour's weight loses for each unit of its squared distance in cells. */
const FALL_OFF = 112;

/** How many cells the disc reaches to each side, `down` rows from its middle. */
// @inline
function reachAt(down: i32): i32 {
  return min(3, 4 - down);
}

/** The summed distance of each cell's four samples from those of the cell in `others`. */
// @inline
function comparePlane(plane: usize, row: usize, others: usize, span: usize): void {
  for (let at: usize = 0; at < span; at += 16) {
    const cell = row + at, other = others + at;
    const upper = add(
      distance(v128.load(cell, R), v128.load(other, R)),
      distance(v128.load(cell, GR), v128.load(other, GR)),
    );
    const lower = add(
      distance(v128.load(cell, GB), v128.load(other, GB)),
      distance(v128.load(cell, B), v128.load(other, B)),
    );
    v128.store(plane + at, i16x8.add_sat_u(upper, lower));
  }
}

/** The distances of single cells from their later neighbours, which lie in these four rows. */
export function compareCells(
  out: usize,
  span: usize,
  here: usize,
  below1: usize,
  below2: usize,
  below3: usize,
): void {
  let plane = out + PAD, others = here;
  for (let down = 0; down <= 3; down++) {
    for (let across = down == 0 ? 1 : -reachAt(down); across <= reachAt(down); across++) {
      comparePlane(plane, here, others + CELL * across, span);
      plane += PITCH;
    }
    others = below1, below1 = below2, below2 = below3;
  }
}

// @inline
function blurred(before: v128, middle: v128, after: v128): v128 {
  return mean(mean(before, after), middle);
}

/** The distances of patches of 3x3 cells, weighted 1, 2, 1 each way, from those of single cells. */
export function comparePatches(
  out: usize,
  span: usize,
  planes: i32,
  above: usize,
  here: usize,
  below: usize,
): void {
  for (let plane: usize = PAD; plane < ((planes * PITCH) as usize); plane += PITCH) {
    let last = zeros();
    let now = blurred(v128.load(above + plane), v128.load(here + plane), v128.load(below + plane));
    for (let at = plane; at < plane + span; at += 16) {
      const next = blurred(
        v128.load(above + at, 16),
        v128.load(here + at, 16),
        v128.load(below + at, 16),
      );
      const left = v128.shuffle<u16>(last, now, 7, 8, 9, 10, 11, 12, 13, 14);
      const right = v128.shuffle<u16>(now, next, 1, 2, 3, 4, 5, 6, 7, 8);
      v128.store(out + at, blurred(left, now, right));
      last = now, now = next;
    }
  }
}

/** From 0 to 32767, before the fall-off. */
// @inline
function likeness(apart: v128, cutOff: v128, ramp: v128, toWeight: v128): v128 {
  return i16x8.mul(i16x8.min_u(excess(cutOff, apart), ramp), toWeight);
}

/**
 * Averages each cell with the disc around it, as far as their patches look alike: fully up to a
 * mean distance of 1/4 of its entry in `noises`, and not at all from 3/4. `apart` is this row's
 * patch distances, and `apart1` to `apart3` are those of the rows above.
 */
export function averageLikeCells(
  out: usize,
  noises: usize,
  span: usize,
  strength: i32,
  above3: usize,
  above2: usize,
  above1: usize,
  row: usize,
  below1: usize,
  below2: usize,
  below3: usize,
  apart3: usize,
  apart2: usize,
  apart1: usize,
  apart: usize,
): void {
  const gain = f32x4.splat((strength as f32) / 2);
  for (let at: usize = 0; at < span; at += 16) {
    const noise = clamp(v128.load(noises + at), splat(1), splat(RAW_MAX / 8));
    const ramp = add(noise, noise), cutOff = add(ramp, noise);
    const toWeight = sub(quotient(splat(1), ramp, f32x4.splat(32767)), splat(1));
    const here = row + at;
    const ownR = v128.load(here, R), ownGr = v128.load(here, GR);
    const ownGb = v128.load(here, GB), ownB = v128.load(here, B);
    let total = times(i16x8.mul(ramp, toWeight), splat(FULL_WEIGHT));
    let r = zeros(), gr = r, gb = r, b = r;
    let plane = at;
    for (let down = 0; down <= 3; down++) {
      const above = at + (down == 0 ? row : down == 1 ? above1 : down == 2 ? above2 : above3);
      const below = at + (down == 0 ? row : down == 1 ? below1 : down == 2 ? below2 : below3);
      const apartAbove = down == 0 ? apart : down == 1 ? apart1 : down == 2 ? apart2 : apart3;
      for (let across = down == 0 ? 1 : -reachAt(down); across <= reachAt(down); across++) {
        const most = i16x8.splat((FULL_WEIGHT - FALL_OFF * (across * across + down * down)) as i16);
        const shift = CELL * across, later = below + shift, earlier = above - shift;
        let weight = times(likeness(v128.load(apart + plane, PAD), cutOff, ramp, toWeight), most);
        total = add(total, weight);
        r = addSat(r, times(sub(v128.load(later, R), ownR), weight));
        gr = addSat(gr, times(sub(v128.load(later, GR), ownGr), weight));
        gb = addSat(gb, times(sub(v128.load(later, GB), ownGb), weight));
        b = addSat(b, times(sub(v128.load(later, B), ownB), weight));
        const back = v128.load(apartAbove + plane - shift, PAD);
        weight = times(likeness(back, cutOff, ramp, toWeight), most);
        total = add(total, weight);
        r = addSat(r, times(sub(v128.load(earlier, R), ownR), weight));
        gr = addSat(gr, times(sub(v128.load(earlier, GR), ownGr), weight));
        gb = addSat(gb, times(sub(v128.load(earlier, GB), ownGb), weight));
        b = addSat(b, times(sub(v128.load(earlier, B), ownB), weight));
        plane += PITCH;
      }
    }
    const halved = i16x8.shr_u(total, 1);
    const low = f32x4.div(gain, lowFloats(halved)), high = f32x4.div(gain, highFloats(halved));
    v128.store(out + at, corrected(ownR, r, low, high, noise), R);
    v128.store(out + at, corrected(ownGr, gr, low, high, noise), GR);
    v128.store(out + at, corrected(ownGb, gb, low, high, noise), GB);
    v128.store(out + at, corrected(ownB, b, low, high, noise), B);
  }
}
