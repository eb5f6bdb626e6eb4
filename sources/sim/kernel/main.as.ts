// Turns a row of light into a row of raw samples. Rows may be read and written a vector too far.

// @interface SimKernels

import { held, pick, splat } from "../../../isp/software/kernels/lanes.as.ts";

export { unknownZero } from "../../../isp/software/kernels/lanes.as.ts";

// @inline
function noisy(
  light: v128,
  gaussian: v128,
  scale: v128,
  shot: v128,
  read: v128,
  black: v128,
): v128 {
  const signal = f32x4.mul(light, scale);
  const deviation = f32x4.sqrt(f32x4.add(f32x4.mul(signal, shot), read));
  return f32x4.add(f32x4.add(signal, black), f32x4.mul(deviation, gaussian));
}

/** Samples = black + signal + noise, where the noise's variance is shot * signal + read. */
export function exposeRow(
  light: usize,
  gaussians: usize,
  samples: usize,
  width: i32,
  signalPerLight: f32,
  shotVariance: f32,
  readVariance: f32,
  black: f32,
  white: i32,
): void {
  const scale = f32x4.splat(signalPerLight);
  const shot = f32x4.splat(shotVariance);
  const read = f32x4.splat(readVariance);
  const pedestal = f32x4.splat(black);
  const top = f32x4.splat(<f32> white);
  // Adding 1.5 * 2^23 rounds a float and leaves the whole number in its low bits.
  const rounder = held(f32x4.splat(12582912));
  for (let at: usize = 0; at < <usize> width * 4; at += 32) {
    const first = noisy(
      v128.load(light + at),
      v128.load(gaussians + at),
      scale,
      shot,
      read,
      pedestal,
    );
    const second = noisy(
      v128.load(light + at, 16),
      v128.load(gaussians + at, 16),
      scale,
      shot,
      read,
      pedestal,
    );
    const low = i32x4.sub(f32x4.add(f32x4.pmin(first, top), rounder), rounder);
    const high = i32x4.sub(f32x4.add(f32x4.pmin(second, top), rounder), rounder);
    v128.store(samples + (at >> 1), i16x8.narrow_i32x4_u(low, high));
  }
}

export function packRow8(samples: usize, packed: usize, width: i32): void {
  for (let at: usize = 0; at < <usize> width; at += 8) {
    const values = v128.load(samples + 2 * at);
    v128.store64_lane(packed + at, i8x16.narrow_i16x8_u(values, values), 0);
  }
}

export function packRow10(samples: usize, packed: usize, width: i32): void {
  const places = held(i16x8(1, 4, 16, 64, 1, 4, 16, 64));
  const lowBits = splat(3);
  const order = held(i8x16(0, 1, 2, 3, 8, 4, 5, 6, 7, 12, -1, -1, -1, -1, -1, -1));
  for (let at: usize = 0; at < <usize> width * 2; at += 16, packed += 10) {
    const values = v128.load(samples + at);
    const pairs = i32x4.dot_i16x8_s(v128.and(values, lowBits), places);
    const low = v128.or(pairs, i64x2.shr_u(pairs, 32));
    v128.store(packed, pick(i8x16.narrow_i16x8_u(i16x8.shr_u(values, 2), low), order));
  }
}

export function packRow12(samples: usize, packed: usize, width: i32): void {
  const places = held(i16x8(1, 16, 1, 16, 1, 16, 1, 16));
  const lowBits = splat(15);
  const order = held(i8x16(0, 1, 8, 2, 3, 10, 4, 5, 12, 6, 7, 14, -1, -1, -1, -1));
  for (let at: usize = 0; at < <usize> width * 2; at += 16, packed += 12) {
    const values = v128.load(samples + at);
    const low = i32x4.dot_i16x8_s(v128.and(values, lowBits), places);
    v128.store(packed, pick(i8x16.narrow_i16x8_u(i16x8.shr_u(values, 4), low), order));
  }
}
