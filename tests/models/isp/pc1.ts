// The Pi 5's compressed raw format. Each word holds four pixels of one colour, in the finest of four
// modes that can. The real encoder's choices are not published, so these are our own.

const LEVELS = new Int32Array(4 * 1024).map((_, at) => {
  const code = at & 1023;
  return [
    Math.max(16 * code, 32 * (code - 160)),
    64 * code,
    128 * code,
    Math.max(256 * code, 512 * (code - 47)),
  ][at >> 10];
});

/** The nearest code, by mode and by level over 8. */
const CODES = new Uint16Array(4 * 8192).map((_, at) => {
  const level = 8 * (at & 8191);
  return Math.round(
    [
      Math.min(level / 16, level / 32 + 160),
      level / 64,
      Math.min(511, level / 128),
      Math.min(175, level / 256, level / 512 + 47),
    ][at >> 13],
  );
});

const baseOf = (code, mode) => code < 64 ? 0 : mode === 2 && code > 448 ? 384 : code - 64;
const capped = (level) => level > 65535 ? 65535 : level;

/** Decodes `count` pixels, rounded up to eight, from `words[from]` on. */
export function decompressRow(words, from, count, offset, pixels, at) {
  const wordCount = (count + 7 >> 3) * 2;
  for (let index = 0; index < wordCount; index++) {
    const word = words[from + index];
    const mode = word & 3;
    let q0, q1, q2, q3;
    if (mode === 3) {
      const low = word >> 2 & 0x7fff, high = word >>> 17;
      q0 = (low & 15) + 16 * (low / 2816 | 0);
      q1 = (low >> 4) % 176;
      q2 = (high & 15) + 16 * (high / 2816 | 0);
      q3 = (high >> 4) % 176;
    } else {
      const a = word >> 2 & 511, b = word >> 11 & 127;
      const rise = b - 64, fall = rise >> 31;
      q1 = a - (rise & fall);
      q2 = a + (rise & ~fall);
      if (mode === 2 && a >= 384) {
        q1 = a;
        q2 = b + 384;
      }
      q0 = baseOf(q1, mode) + (word >> 18 & 127);
      q3 = baseOf(q2, mode) + (word >>> 25);
    }
    const to = at + 4 * index - 3 * (index & 1), table = mode << 10;
    pixels[to] = capped(LEVELS[table + q0] + offset);
    pixels[to + 2] = capped(LEVELS[table + q1] + offset);
    pixels[to + 4] = capped(LEVELS[table + q2] + offset);
    pixels[to + 6] = capped(LEVELS[table + q3] + offset);
  }
}

const eighths = (level) => (level & ~(level >> 31)) >> 3;
const pair = (first, second) => (first & 15) + 16 * second + 2816 * (first >> 4);

function wordOf(v0, v1, v2, v3) {
  for (let mode = 0; mode < 3; mode++) {
    const table = mode << 13;
    const q1 = CODES[table + v1], q2 = CODES[table + v2];
    const rise = q2 - q1;
    let a = q1 + (rise & rise >> 31), b = 64 + rise;
    if (mode === 2 && a >= 384) {
      a = q1;
      b = q2 - 384;
    }
    const c = CODES[table + v0] - baseOf(q1, mode), d = CODES[table + v3] - baseOf(q2, mode);
    if (a < 512 && !((b | c | d) & ~127)) return mode | a << 2 | b << 11 | c << 18 | d << 25;
  }
  const table = 3 << 13;
  return 3 | pair(CODES[table + v0], CODES[table + v1]) << 2 |
    pair(CODES[table + v2], CODES[table + v3]) << 17;
}

/** Encodes `count` pixels, and whatever follows them up to a multiple of eight. */
export function compressRow(pixels, at, count, offset, words, to) {
  const wordCount = (count + 7 >> 3) * 2;
  for (let index = 0; index < wordCount; index++) {
    const from = at + 4 * index - 3 * (index & 1);
    words[to + index] = wordOf(
      eighths(pixels[from] - offset),
      eighths(pixels[from + 2] - offset),
      eighths(pixels[from + 4] - offset),
      eighths(pixels[from + 6] - offset),
    );
  }
}
