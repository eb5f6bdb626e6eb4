// Turns a row of light into a row of raw samples. Rows may be read and written a vector too far.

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
  const rounder = f32x4.splat(12582912);
  for (let at: usize = 0; at < <usize> width * 4; at += 16) {
    const signal = f32x4.mul(v128.load(light + at), scale);
    const deviation = f32x4.sqrt(f32x4.add(f32x4.mul(signal, shot), read));
    const noise = f32x4.mul(deviation, v128.load(gaussians + at));
    const level = f32x4.pmin(f32x4.add(f32x4.add(signal, pedestal), noise), top);
    const whole = i32x4.sub(f32x4.add(level, rounder), rounder);
    v128.store64_lane(samples + (at >> 1), i16x8.narrow_i32x4_u(whole, whole), 0);
  }
}

export function packRow8(samples: usize, packed: usize, width: i32): void {
  for (let at: usize = 0; at < <usize> width; at += 8) {
    const values = v128.load(samples + 2 * at);
    v128.store64_lane(packed + at, i8x16.narrow_i16x8_u(values, values), 0);
  }
}

export function packRow10(samples: usize, packed: usize, width: i32): void {
  const places = i16x8(1, 4, 16, 64, 1, 4, 16, 64);
  const lowBits = i16x8.splat(3);
  for (let at: usize = 0; at < <usize> width * 2; at += 16, packed += 10) {
    const values = v128.load(samples + at);
    const pairs = i32x4.dot_i16x8_s(v128.and(values, lowBits), places);
    const low = v128.or(pairs, i64x2.shr_u(pairs, 32));
    const high = i16x8.shr_u(values, 2);
    v128.store(
      packed,
      i8x16.shuffle(high, low, 0, 2, 4, 6, 16, 8, 10, 12, 14, 24, 1, 1, 1, 1, 1, 1),
    );
  }
}

export function packRow12(samples: usize, packed: usize, width: i32): void {
  const places = i16x8(1, 16, 1, 16, 1, 16, 1, 16);
  const lowBits = i16x8.splat(15);
  for (let at: usize = 0; at < <usize> width * 2; at += 16, packed += 12) {
    const values = v128.load(samples + at);
    const low = i32x4.dot_i16x8_s(v128.and(values, lowBits), places);
    const high = i16x8.shr_u(values, 4);
    v128.store(
      packed,
      i8x16.shuffle(high, low, 0, 2, 16, 4, 6, 20, 8, 10, 24, 12, 14, 28, 1, 1, 1, 1),
    );
  }
}
