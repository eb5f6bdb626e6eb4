/** Turns the front end's 16-bit samples back into the packed rows that the sensor sent. */

import { copyBytes } from "../../../ffi/libc.ts";
import type { RawFormat } from "../../../formats/raw_format.ts";

/** Reads `count` words of two samples each, and writes them from `to` on. */
type RowPacker = (
  words: Int32Array,
  from: number,
  count: number,
  out: DataView,
  to: number,
) => void;

/** Each takes four samples at a time, which lie in the high bits of their halves of two words. */
const ROW_PACKERS: Record<number, RowPacker> = {
  8(words, from, count, out, to) {
    for (const end = from + count; from < end; from += 2, to += 4) {
      const a = words[from], b = words[from + 1];
      out.setInt32(to, a >> 8 & 0xff | a >> 16 & 0xff00 | b << 8 & 0xff0000 | b & ~0xffffff, true);
    }
  },
  10(words, from, count, out, to) {
    for (const end = from + count; from < end; from += 2, to += 5) {
      const a = words[from], b = words[from + 1];
      out.setInt32(to, a >> 8 & 0xff | a >> 16 & 0xff00 | b << 8 & 0xff0000 | b & ~0xffffff, true);
      out.setUint8(to + 4, a >> 6 & 3 | a >> 20 & 0xc | b >> 2 & 0x30 | b >> 16 & 0xc0);
    }
  },
  12(words, from, count, out, to) {
    for (const end = from + count; from < end; from += 2, to += 6) {
      const a = words[from], b = words[from + 1];
      const first = a >> 8 & 0xff | a >> 16 & 0xff00 | a << 12 & 0xf0000 | a & 0xf00000;
      out.setInt32(to, first | b << 16 & ~0xffffff, true);
      out.setInt16(to + 4, b >>> 24 | b << 4 & 0xf00 | b >> 8 & 0xf000, true);
    }
  },
};

/** Small enough to stay in the processor's cache. */
const BAND_BYTES = 128 * 1024;
const BANDS_BETWEEN_PAUSES = 8;

export class Repacker {
  readonly #bandRows: number;
  /** The source may be uncached, and then only `memcpy` reads it at a tolerable speed. */
  readonly #band: Uint8Array;

  /** The width must be a multiple of 4, and the depth 8, 10 or 12 bits. */
  constructor(private readonly wide: RawFormat, private readonly packed: RawFormat) {
    this.#bandRows = Math.ceil(BAND_BYTES / wide.strideBytes);
    this.#band = new Uint8Array(this.#bandRows * wide.strideBytes);
  }

  repack(source: Uint8Array, target: Uint8Array, meanwhile: () => void): void {
    const { width, height, strideBytes } = this.wide;
    const packRow = ROW_PACKERS[this.packed.bitDepth];
    const words = new Int32Array(this.#band.buffer);
    const out = new DataView(target.buffer, target.byteOffset, target.length);
    for (let top = 0, bands = 1; top < height; top += this.#bandRows, bands++) {
      const bottom = Math.min(height, top + this.#bandRows);
      copyBytes(this.#band, source.subarray(top * strideBytes, bottom * strideBytes));
      for (let row = top; row < bottom; row++) {
        packRow(
          words,
          (row - top) * strideBytes / 4,
          width / 2,
          out,
          row * this.packed.strideBytes,
        );
      }
      if (bands % BANDS_BETWEEN_PAUSES === 0) meanwhile();
    }
  }
}
