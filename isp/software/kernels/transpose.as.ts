// Turns a strip of packed lines into columns of a picture. `lines` and `pixels` are the strip's
// sides, at least one block each. A block at the end overlaps the one before it, so nothing outside
// the strip's own columns is written. Strides may be negative, which mirrors.

import { held, highHalves, lowHalves, pick, zipHigh, zipLow } from "./lanes.as.ts";

// @inline
function zipLowBytes(a: v128, b: v128): v128 {
  return v128.shuffle<u8>(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

// @inline
function zipHighBytes(a: v128, b: v128): v128 {
  return v128.shuffle<u8>(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

// @inline
function zipLowLongs(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 0, 4, 1, 5);
}

// @inline
function zipHighLongs(a: v128, b: v128): v128 {
  return v128.shuffle<u32>(a, b, 2, 6, 3, 7);
}

/** A block's first pixel. Blocks go down the picture even if it is mirrored, as caches prefer. */
// @inline
function blockAt(done: i32, last: i32, stride: usize): usize {
  const x = min(done, last);
  return ((stride as i32) < 0 ? last - x : x) as usize;
}

// @inline
function storeHalves(out: usize, stride: usize, value: v128): void {
  v128.store64_lane(out, value, 0);
  v128.store64_lane(out + stride, value, 1);
}

/** Eight rows of eight bytes, from four pairs of lines whose bytes have been zipped. */
// @inline
function storeByteRows(out: usize, stride: usize, a: v128, b: v128, c: v128, d: v128): void {
  const abLow = zipLow(a, b), cdLow = zipLow(c, d), abHigh = zipHigh(a, b), cdHigh = zipHigh(c, d);
  storeHalves(out, stride, zipLowLongs(abLow, cdLow));
  storeHalves(out + 2 * stride, stride, zipHighLongs(abLow, cdLow));
  storeHalves(out + 4 * stride, stride, zipLowLongs(abHigh, cdHigh));
  storeHalves(out + 6 * stride, stride, zipHighLongs(abHigh, cdHigh));
}

/** Pixels of one byte, in blocks of 8 lines by 16 pixels. */
export function transposeBytes(
  out: usize,
  stride: usize,
  strip: usize,
  pitch: usize,
  lines: i32,
  pixels: i32,
): void {
  for (let next = 0; next < pixels; next += 16) {
    const x = blockAt(next, pixels - 16, stride);
    for (let line = 0; line < lines; line += 8) {
      const y = min(line, lines - 8) as usize;
      const from = strip + y * pitch + x, to = out + x * stride + y;
      const a = v128.load(from), b = v128.load(from + pitch);
      const c = v128.load(from + 2 * pitch), d = v128.load(from + 3 * pitch);
      const e = v128.load(from + 4 * pitch), f = v128.load(from + 5 * pitch);
      const g = v128.load(from + 6 * pitch), h = v128.load(from + 7 * pitch);
      storeByteRows(
        to,
        stride,
        zipLowBytes(a, b),
        zipLowBytes(c, d),
        zipLowBytes(e, f),
        zipLowBytes(g, h),
      );
      storeByteRows(
        to + 8 * stride,
        stride,
        zipHighBytes(a, b),
        zipHighBytes(c, d),
        zipHighBytes(e, f),
        zipHighBytes(g, h),
      );
    }
  }
}

// @inline
function storeTwelve(out: usize, value: v128): void {
  v128.store64_lane(out, value, 0);
  v128.store32_lane(out + 8, value, 2);
}

/** Pixels of three bytes, from those of `packRgb32`, in blocks of 4 lines by 4 pixels. */
export function transposeRgb24(
  out: usize,
  stride: usize,
  strip: usize,
  pitch: usize,
  lines: i32,
  pixels: i32,
): void {
  const narrow = held(i8x16(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0));
  for (let next = 0; next < pixels; next += 4) {
    const x = blockAt(next, pixels - 4, stride);
    for (let line = 0; line < lines; line += 4) {
      const y = min(line, lines - 4) as usize;
      const from = strip + y * pitch + 4 * x, to = out + x * stride + 3 * y;
      const a = v128.load(from), b = v128.load(from + pitch);
      const c = v128.load(from + 2 * pitch), d = v128.load(from + 3 * pitch);
      const abLow = zipLowLongs(a, b), cdLow = zipLowLongs(c, d);
      const abHigh = zipHighLongs(a, b), cdHigh = zipHighLongs(c, d);
      const p = pick(lowHalves(abLow, cdLow), narrow), q = pick(highHalves(abLow, cdLow), narrow);
      const r = pick(lowHalves(abHigh, cdHigh), narrow),
        s = pick(highHalves(abHigh, cdHigh), narrow);
      if (line + 6 <= lines) {
        // The next block writes over the four spare bytes.
        v128.store(to, p);
        v128.store(to + stride, q);
        v128.store(to + 2 * stride, r);
        v128.store(to + 3 * stride, s);
      } else {
        storeTwelve(to, p);
        storeTwelve(to + stride, q);
        storeTwelve(to + 2 * stride, r);
        storeTwelve(to + 3 * stride, s);
      }
    }
  }
}

/** Pixels of six bytes, in blocks of 2 lines by 2 pixels. */
export function transposeRgb48(
  out: usize,
  stride: usize,
  strip: usize,
  pitch: usize,
  lines: i32,
  pixels: i32,
): void {
  const narrow = held(i8x16(0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13, 0, 0, 0, 0));
  const widen = held(i8x16(0, 1, 2, 3, 4, 5, 0, 0, 6, 7, 8, 9, 10, 11, 0, 0));
  for (let next = 0; next < pixels; next += 2) {
    const x = blockAt(next, pixels - 2, stride);
    for (let line = 0; line < lines; line += 2) {
      const y = min(line, lines - 2) as usize;
      const from = strip + y * pitch + 6 * x, to = out + x * stride + 6 * y;
      const a = pick(v128.load(from), widen), b = pick(v128.load(from + pitch), widen);
      storeTwelve(to, pick(lowHalves(a, b), narrow));
      storeTwelve(to + stride, pick(highHalves(a, b), narrow));
    }
  }
}
