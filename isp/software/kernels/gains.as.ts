// Black level, lens shading, white balance and digital gain, as one multiplication.

import {
  add,
  excess,
  held,
  least,
  mean,
  most,
  rounded,
  splat,
  sub,
  times,
  zeros,
} from "./lanes.as.ts";
import { RAW_MAX } from "./layout.ts";

/**
 * Fills a plane with straight lines through `count` float nodes, times `scale`, as unsigned words.
 * Node 0 is at cell `origin` and the rest follow every `spacing` cells. The plane starts at cell
 * `first`. Beyond the outer nodes the value holds.
 */
export function spreadNodes(
  plane: usize,
  span: usize,
  nodes: usize,
  count: i32,
  first: i32,
  origin: f32,
  spacing: f32,
  scale: f32,
): void {
  const cells = (span >> 1) as i32;
  const four = held(f32x4.splat(4));
  let cell = 0;
  for (let node = -1; node < count; node++) {
    const start = origin + spacing * (node as f32);
    const end = node == count - 1 ? cells : min(cells, (ceil(start + spacing) as i32) - first);
    const left = load<f32>(nodes + 4 * max(node, 0)) * scale;
    const right = load<f32>(nodes + 4 * min(node + 1, count - 1)) * scale;
    const base = f32x4.splat(left);
    const slope = f32x4.splat((right - left) / spacing);
    const starts = f32x4.splat(start);
    let position = f32x4.add(f32x4.splat((first + cell) as f32), f32x4(0, 1, 2, 3));
    for (let at = cell; at < end; at += 4) {
      const value = rounded(f32x4.add(base, f32x4.mul(slope, f32x4.sub(position, starts))));
      v128.store64_lane(plane + 2 * at, i16x8.narrow_i32x4_u(value, value), 0);
      position = f32x4.add(position, four);
    }
    cell = max(cell, end);
  }
}

/**
 * From raw to linear values. The gain is `boost`, a whole number that is applied first so that
 * large gains lose no precision, times a Q11 gain that lies `share` (Q15) of the way from the plane
 * `upper` to the plane `lower`. It returns whether any result reaches `knee`.
 */
export function applyGain(
  out: usize,
  source: usize,
  span: usize,
  upper: usize,
  lower: usize,
  share: i32,
  black: i32,
  boost: i32,
  ceiling: i32,
  knee: i32,
): i32 {
  const shares = splat(share);
  const blacks = splat(black);
  const boosts = splat(boost);
  const largest = splat(min(RAW_MAX, 0xffff / boost));
  const ceilings = splat(ceiling);
  const zero = zeros();
  let highest = zero;
  for (let at: usize = 0; at < span; at += 16) {
    const above = v128.load(upper + at);
    const gain = add(above, times(sub(v128.load(lower + at), above), shares));
    const level = i16x8.mul(least(excess(v128.load(source + at), blacks), largest), boosts);
    const doubled = i16x8.narrow_i32x4_u(
      i32x4.shr_u(i32x4.extmul_low_i16x8_u(level, gain), 11),
      i32x4.shr_u(i32x4.extmul_high_i16x8_u(level, gain), 11),
    );
    const light = i16x8.min_u(mean(doubled, zero), ceilings);
    v128.store(out + at, light);
    highest = most(highest, light);
  }
  return v128.any_true(i16x8.ge_s(highest, splat(knee))) as i32;
}
