import { constants, crc32, deflateSync } from "node:zlib";
import { bigEndian, concatenate, utf8 } from "./bytes.ts";
import type { Image } from "./image.ts";

const SIGNATURE = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
const TRUECOLOUR = 2;
const AVERAGE_FILTER = 3;
const PERCEPTUAL_INTENT = 0;
/** Some readers refuse chunks of many megabytes. */
const MAX_CHUNK_BYTES = 1 << 20;

/** An 8-bit sRGB PNG of an `rgb24` image. */
export function encodePng(image: Image): Uint8Array[] {
  const { width, height, data } = image;
  const rowBytes = width * 3;
  const filtered = new Uint8Array((rowBytes + 1) * height);
  let above: Uint8Array = new Uint8Array(rowBytes);
  for (let y = 0; y < height; y++) {
    const row = data.subarray(y * rowBytes, (y + 1) * rowBytes);
    filtered[y * (rowBytes + 1)] = AVERAGE_FILTER;
    filterRow(row, above, filtered.subarray(y * (rowBytes + 1) + 1));
    above = row;
  }
  // Sensor noise leaves few matches worth searching for, so runs and Huffman codes do better.
  const deflated = deflateSync(filtered, {
    level: 2,
    strategy: constants.Z_RLE,
    chunkSize: MAX_CHUNK_BYTES,
  });
  const header = Uint8Array.of(
    ...bigEndian(width, 4),
    ...bigEndian(height, 4),
    8,
    TRUECOLOUR,
    0,
    0,
    0,
  );
  const parts = [
    Uint8Array.from(SIGNATURE),
    ...chunk("IHDR", header),
    ...chunk("sRGB", Uint8Array.of(PERCEPTUAL_INTENT)),
  ];
  for (let at = 0; at < deflated.length; at += MAX_CHUNK_BYTES) {
    parts.push(...chunk("IDAT", deflated.subarray(at, at + MAX_CHUNK_BYTES)));
  }
  return [...parts, ...chunk("IEND", new Uint8Array(0))];
}

function filterRow(row: Uint8Array, above: Uint8Array, output: Uint8Array): void {
  for (let at = 0; at < 3; at++) output[at] = row[at] - (above[at] >> 1);
  for (let at = 3; at < row.length; at++) output[at] = row[at] - ((row[at - 3] + above[at]) >> 1);
}

function chunk(name: string, body: Uint8Array): Uint8Array[] {
  const check = body.length > 0 ? crc32(body, crc32(name)) : crc32(name);
  return [concatenate([bigEndian(body.length, 4), utf8(name)]), body, bigEndian(check, 4)];
}
