// Tests for white points. Each point has a 32-bit word of marks, which start set, and each test
// clears some of them. `bytes` is the size of a plane.

import { add, all, between, clamp, most, mul, sub } from "./floats.as.ts";

/** For positive numbers, to about 1e-7: the exponent, and a series for what is left. */
// @inline
function log2(value: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(value, all(0.70710678)), 23);
  const rest = i32x4.sub(value, i32x4.shl(exponent, 23));
  const s = f32x4.div(sub(rest, all(1)), add(rest, all(1))), square = mul(s, s);
  const tail = add(all(0.57707802), mul(square, all(0.41219858)));
  const series = add(all(2.88539008), mul(square, add(all(0.96179669), mul(square, tail))));
  return add(f32x4.convert_i32x4_s(exponent), mul(s, series));
}

/** Writes five planes from `out` on: luma, u, v, x and y. `matrix` is six floats. */
export function placePoints(
  out: usize,
  r: usize,
  g: usize,
  b: usize,
  bytes: usize,
  matrix: usize,
): void {
  const tiny = all(1.0 / 65536), one = all(1);
  const xr = all(load<f32>(matrix)), xb = all(load<f32>(matrix, 4)), x0 = all(load<f32>(matrix, 8));
  const yr = all(load<f32>(matrix, 12)), yb = all(load<f32>(matrix, 16));
  const y0 = all(load<f32>(matrix, 20));
  for (let at: usize = 0; at < bytes; at += 16) {
    const red = v128.load(r + at), green = v128.load(g + at), blue = v128.load(b + at);
    const luma = add(add(mul(red, all(0.299)), mul(green, all(0.587))), mul(blue, all(0.114)));
    const logR = log2(f32x4.div(most(red, tiny), most(green, tiny)));
    const logB = log2(f32x4.div(most(blue, tiny), most(green, tiny)));
    v128.store(out + at, luma);
    v128.store(out + at + bytes, sub(f32x4.div(most(blue, tiny), most(luma, tiny)), one));
    v128.store(out + at + 2 * bytes, sub(f32x4.div(most(red, tiny), most(luma, tiny)), one));
    v128.store(out + at + 3 * bytes, add(add(mul(xr, logR), mul(xb, logB)), x0));
    v128.store(out + at + 4 * bytes, add(add(mul(yr, logR), mul(yb, logB)), y0));
  }
}

/** Clears every mark of the points whose level is out of range. */
export function markLimits(marks: usize, bytes: usize, plane: usize, min: f32, max: f32): void {
  const mins = all(min), maxes = all(max);
  for (let at: usize = 0; at < bytes; at += 16) {
    const inside = between(v128.load(plane + at), mins, maxes);
    v128.store(marks + at, v128.and(v128.load(marks + at), inside));
  }
}

/** Clears some marks inside a box and others outside it. The second plane follows `xs`. */
export function markBox(
  marks: usize,
  bytes: usize,
  xs: usize,
  left: f32,
  right: f32,
  bottom: f32,
  top: f32,
  lostInside: i32,
  lostOutside: i32,
): void {
  const lefts = all(left), rights = all(right), bottoms = all(bottom), tops = all(top);
  const inner = i32x4.splat(lostInside), outer = i32x4.splat(lostOutside);
  for (let at: usize = 0; at < bytes; at += 16) {
    const across = between(v128.load(xs + at), lefts, rights);
    const inside = v128.and(across, between(v128.load(xs + bytes + at), bottoms, tops));
    const lost = v128.bitselect(inner, outer, inside);
    v128.store(marks + at, v128.andnot(v128.load(marks + at), lost));
  }
}

/**
 * Clears marks outside four sides, each three floats in `a u + b v >= least`. The plane of v
 * follows `us`.
 */
export function markQuadrilateral(
  marks: usize,
  bytes: usize,
  us: usize,
  sides: usize,
  lost: i32,
): void {
  const a0 = all(load<f32>(sides)),
    b0 = all(load<f32>(sides, 4)),
    least0 = all(load<f32>(sides, 8));
  const a1 = all(load<f32>(sides, 12)),
    b1 = all(load<f32>(sides, 16)),
    least1 = all(load<f32>(sides, 20));
  const a2 = all(load<f32>(sides, 24)),
    b2 = all(load<f32>(sides, 28)),
    least2 = all(load<f32>(sides, 32));
  const a3 = all(load<f32>(sides, 36)),
    b3 = all(load<f32>(sides, 40)),
    least3 = all(load<f32>(sides, 44));
  const losses = i32x4.splat(lost);
  for (let at: usize = 0; at < bytes; at += 16) {
    const u = v128.load(us + at), v = v128.load(us + bytes + at);
    let outside = f32x4.lt(add(mul(a0, u), mul(b0, v)), least0);
    outside = v128.or(outside, f32x4.lt(add(mul(a1, u), mul(b1, v)), least1));
    outside = v128.or(outside, f32x4.lt(add(mul(a2, u), mul(b2, v)), least2));
    outside = v128.or(outside, f32x4.lt(add(mul(a3, u), mul(b3, v)), least3));
    v128.store(marks + at, v128.andnot(v128.load(marks + at), v128.and(outside, losses)));
  }
}

/**
 * Clears marks outside a tube. Its floats are the line's start, its unit direction, the count of
 * steps in a unit of length, the first radius, and the radius's rise over each of five steps.
 */
export function markTube(
  marks: usize,
  bytes: usize,
  lumas: usize,
  r: usize,
  b: usize,
  tube: usize,
  lost: i32,
): void {
  const y0 = all(load<f32>(tube)), u0 = all(load<f32>(tube, 4)), v0 = all(load<f32>(tube, 8));
  const dy = all(load<f32>(tube, 12)), du = all(load<f32>(tube, 16)), dv = all(load<f32>(tube, 20));
  const toSteps = all(load<f32>(tube, 24)), first = all(load<f32>(tube, 28));
  const rise0 = all(load<f32>(tube, 32)), rise1 = all(load<f32>(tube, 36));
  const rise2 = all(load<f32>(tube, 40)), rise3 = all(load<f32>(tube, 44));
  const rise4 = all(load<f32>(tube, 48));
  const zero = all(0), one = all(1), losses = i32x4.splat(lost);
  for (let at: usize = 0; at < bytes; at += 16) {
    const marked = v128.load(marks + at);
    if (!v128.any_true(v128.and(marked, losses))) continue;
    const luma = v128.load(lumas + at), y = sub(luma, y0);
    const u = sub(sub(v128.load(b + at), luma), u0), v = sub(sub(v128.load(r + at), luma), v0);
    const along = add(add(mul(y, dy), mul(u, du)), mul(v, dv));
    const offY = sub(y, mul(along, dy)), offU = sub(u, mul(along, du));
    const offV = sub(v, mul(along, dv));
    const square = add(add(mul(offY, offY), mul(offU, offU)), mul(offV, offV));
    const step0 = mul(along, toSteps), step1 = sub(step0, one), step2 = sub(step1, one);
    const step3 = sub(step2, one), step4 = sub(step3, one);
    let radius = add(first, mul(rise0, clamp(step0, zero, one)));
    radius = add(radius, mul(rise1, clamp(step1, zero, one)));
    radius = add(radius, mul(rise2, clamp(step2, zero, one)));
    radius = add(radius, mul(rise3, clamp(step3, zero, one)));
    radius = add(radius, mul(rise4, clamp(step4, zero, one)));
    const outside = f32x4.gt(square, mul(radius, radius));
    v128.store(marks + at, v128.andnot(marked, v128.and(outside, losses)));
  }
}

/** Adds `rise` times how far each level has come from `start`, as a share of `width` up to 1. */
export function addRamp(
  out: usize,
  levels: usize,
  bytes: usize,
  start: f32,
  width: f32,
  rise: f32,
): void {
  const starts = all(start), scale = all(1 / max<f32>(width, 1e-9)), rises = all(rise);
  const zero = all(0), one = all(1);
  for (let at: usize = 0; at < bytes; at += 16) {
    const share = clamp(mul(sub(v128.load(levels + at), starts), scale), zero, one);
    v128.store(out + at, add(v128.load(out + at), mul(rises, share)));
  }
}
