/** The marker segments that open every kind of JPEG. */

import type { Size } from "../../common/geometry.ts";
import { bigEndian, concatenate } from "../bytes.ts";

export const MARKER = {
  baselineFrame: 0xc0,
  losslessFrame: 0xc3,
  huffmanTables: 0xc4,
  firstRestart: 0xd0,
  startOfImage: 0xd8,
  endOfImage: 0xd9,
  startOfScan: 0xda,
  restartInterval: 0xdd,
  jfif: 0xe0,
  exif: 0xe1,
} as const;

export const MAX_SEGMENT_BODY_BYTES = 65_533;

/** JPEG data that cannot be decoded. Callers add which file or frame it came from. */
export class DamagedJpeg extends Error {}

export interface JpegSegment {
  marker: number;
  /** Where its marker begins. */
  start: number;
  end: number;
  body: Uint8Array;
}

export interface JpegFrameHeader extends Size {
  marker: number;
  precisionBits: number;
  /** Each component's blocks across and down in one coding unit. */
  sampling: Size[];
}

/** A Huffman table as JPEG stores it: how many codes have each length, then their symbols. */
export interface HuffmanTable {
  counts: Uint8Array;
  symbols: Uint8Array;
}

export function markerBytes(marker: number): Uint8Array {
  return Uint8Array.of(0xff, marker);
}

export function segmentBytes(marker: number, body: ArrayLike<number>): Uint8Array {
  const head = Uint8Array.of(0xff, marker, ...bigEndian(body.length + 2, 2));
  return concatenate([head, Uint8Array.from(body)]);
}

/** The segments up to the first scan's header, which is the last of them. */
export function readSegments(jpeg: Uint8Array): JpegSegment[] {
  if (jpeg[0] !== 0xff || jpeg[1] !== MARKER.startOfImage) {
    throw new DamagedJpeg("it does not start as a JPEG does");
  }
  const segments: JpegSegment[] = [];
  for (let start = 2; segments.at(-1)?.marker !== MARKER.startOfScan;) {
    // Webcams leave stray bytes between segments, and any marker may follow fill bytes.
    while (start < jpeg.length && (jpeg[start] !== 0xff || jpeg[start + 1] === 0xff)) start++;
    const end = start + 2 + (jpeg[start + 2] << 8 | jpeg[start + 3]);
    if (end > jpeg.length || end < start + 4) throw new DamagedJpeg("its JPEG header is cut short");
    segments.push({ marker: jpeg[start + 1], start, end, body: jpeg.subarray(start + 4, end) });
    start = end;
  }
  return segments;
}

export function readFrame(segments: readonly JpegSegment[]): JpegFrameHeader {
  const frames = segments.filter(({ marker }) =>
    marker >> 4 === 0xc && ![MARKER.huffmanTables, 0xc8, 0xcc].includes(marker)
  );
  if (frames.length !== 1 || frames[0].body.length !== 6 + 3 * frames[0].body[5]) {
    throw new DamagedJpeg("its JPEG frame header is missing or malformed");
  }
  const [{ marker, body }] = frames;
  const sampling = Array.from({ length: body[5] }, (_, index) => ({
    width: body[7 + 3 * index] >> 4,
    height: body[7 + 3 * index] & 15,
  }));
  const size = { height: body[1] << 8 | body[2], width: body[3] << 8 | body[4] };
  return { marker, precisionBits: body[0], ...size, sampling };
}

/** Tables by their class (0 for DC and lossless, 1 for AC) times 16 plus their number. */
export function readHuffmanTables(segments: readonly JpegSegment[]): Map<number, HuffmanTable> {
  const tables = new Map<number, HuffmanTable>();
  for (const { body } of segments.filter(({ marker }) => marker === MARKER.huffmanTables)) {
    for (let at = 0; at < body.length;) {
      const counts = body.subarray(at + 1, at + 17);
      const end = at + 17 + counts.reduce((sum, count) => sum + count, 0);
      const codeSpace = counts.reduce((sum, count, index) => sum + count / 2 ** (index + 1), 0);
      if (end > body.length || codeSpace > 1) throw new DamagedJpeg("a Huffman table is malformed");
      tables.set(body[at], { counts, symbols: body.subarray(at + 17, end) });
      at = end;
    }
  }
  return tables;
}

export interface HuffmanCode {
  symbol: number;
  code: number;
  bits: number;
}

export function huffmanCodes({ counts, symbols }: HuffmanTable): HuffmanCode[] {
  const codes: HuffmanCode[] = [];
  for (let bits = 1, code = 0; bits <= 16; bits++, code *= 2) {
    for (let left = counts[bits - 1]; left > 0; left--) {
      codes.push({ symbol: symbols[codes.length], code: code++, bits });
    }
  }
  return codes;
}
