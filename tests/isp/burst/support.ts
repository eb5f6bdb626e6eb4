// Made-up bursts, whose noiseless frames are known exactly.

export const BLACK = 4096;
export const SLOPE = 6;
const RESPONSES = { R: 0.6, G: 1, B: 0.7 };

export function randomOf(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state = state + 0x6d2b79f5 | 0;
    let mixed = Math.imul(state ^ state >>> 15, 1 | state);
    mixed = mixed + Math.imul(mixed ^ mixed >>> 7, 61 | mixed) ^ mixed;
    return ((mixed ^ mixed >>> 14) >>> 0) / 2 ** 32;
  };
}

const WAVES = Array.from({ length: 10 }, (_, at) => {
  const [frequency, angle] = [0.03 * 1.48 ** at, 2.4 * at];
  return [frequency * Math.cos(angle), frequency * Math.sin(angle), at * at];
});

/** Light with detail at every scale, at any real position. */
export function waves(x, y) {
  let level = 14_000;
  for (const [across, down, phase] of WAVES) {
    level += 1200 * Math.sin(across * x + down * y + phase);
  }
  return level;
}

/** Samples on the 16-bit scale. Without a seed there is no noise. */
export function expose({ width, height, order }, scene, seed) {
  const random = seed === undefined ? undefined : randomOf(seed);
  return Uint16Array.from({ length: width * height }, (_, at) => {
    const [x, y] = [at % width, Math.floor(at / width)];
    const light = scene(x, y) * (order === "MONO" ? 1 : RESPONSES[order[2 * (y & 1) + (x & 1)]]);
    const normal = random ? 2 * (random() + random() + random() - 1.5) : 0;
    return Math.max(0, Math.min(65_535, BLACK + light + normal * SLOPE * Math.sqrt(light)));
  });
}

export function pack({ width, height, strideBytes, bitDepth, packing }, samples) {
  const bytes = new Uint8Array(strideBytes * height);
  const group = bitDepth === 12 ? 2 : 4;
  samples.forEach((sample, at) => {
    const [x, row] = [at % width, Math.floor(at / width) * strideBytes];
    const value = Math.min(Math.round(sample / 2 ** (16 - bitDepth)), 2 ** bitDepth - 1);
    if (bitDepth === 8) bytes[row + x] = value;
    else if (packing === "none") bytes.set([value & 255, value >> 8], row + 2 * x);
    else {
      const start = row + Math.floor(x / group) * group * bitDepth / 8;
      const bit = x % group * (bitDepth - 8);
      const low = (value & (1 << bitDepth - 8) - 1) << bit % 8;
      bytes[start + x % group] = value >> bitDepth - 8;
      bytes[start + group + (bit >> 3)] |= low;
      if (low > 255) bytes[start + group + (bit >> 3) + 1] |= low >> 8;
    }
  });
  return bytes;
}

/** The root mean square difference within a rectangle. */
export function errorIn({ width }, samples, truth, [left, top, right, bottom]) {
  let squares = 0;
  for (let y = top; y < bottom; y++) {
    for (let x = left; x < right; x++) {
      squares += (samples[y * width + x] - truth[y * width + x]) ** 2;
    }
  }
  return Math.sqrt(squares / (right - left) / (bottom - top));
}
