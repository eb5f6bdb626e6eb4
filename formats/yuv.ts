/** Conversions between RGB and the YUV encodings, on whole 8-bit planes. */

import { invert, type Matrix3, multiply } from "../common/matrix3.ts";
import { chromaSize, type Image, type YuvEncoding, yuvPlanes } from "./image.ts";

export type Channels = readonly [Uint8Array, Uint8Array, Uint8Array];

const ENCODINGS = {
  jpeg: { red: 0.299, blue: 0.114, black: 0, lumaRange: 255, chromaRange: 255 },
  smpte170m: { red: 0.299, blue: 0.114, black: 16, lumaRange: 219, chromaRange: 224 },
  rec709: { red: 0.2126, blue: 0.0722, black: 16, lumaRange: 219, chromaRange: 224 },
} as const;

const HALF = 1 << 15;

/** From 8-bit RGB to luma above black and chroma about zero. */
function matrixFromRgb(encoding: YuvEncoding): Matrix3 {
  const { red, blue, lumaRange, chromaRange } = ENCODINGS[encoding];
  const luma = [red, 1 - red - blue, blue];
  const difference = (channel: number): number[] =>
    luma.map((share, index) =>
      (Number(index === channel) - share) / (2 - 2 * luma[channel]) * chromaRange / 255
    );
  return [...luma.map((share) => share * lumaRange / 255), ...difference(2), ...difference(0)];
}

function fixedPoint(matrix: Matrix3): Int32Array {
  return Int32Array.from(matrix, (value) => Math.round(value * 2 * HALF));
}

/** Rounds 16.16 fixed point into a byte. */
function toByte(value: number): number {
  const rounded = (value + HALF) >> 16;
  return rounded < 0 ? 0 : rounded > 255 ? 255 : rounded;
}

/** Turns full-size Y, U and V into R, G and B, in place. */
export function yuvToRgb([first, second, third]: Channels, encoding: YuvEncoding): void {
  const [gain, , redV, , greenU, greenV, , blueU] = fixedPoint(invert(matrixFromRgb(encoding))!);
  const { black } = ENCODINGS[encoding];
  for (let at = 0; at < first.length; at++) {
    const y = (first[at] - black) * gain;
    const u = second[at] - 128;
    const v = third[at] - 128;
    first[at] = toByte(y + Math.imul(redV, v));
    second[at] = toByte(y + Math.imul(greenU, u) + Math.imul(greenV, v));
    third[at] = toByte(y + Math.imul(blueU, u));
  }
}

/** Fills a `yuv420` image from R, G and B of its size. */
export function rgbToYuv420([red, green, blue]: Channels, image: Image): void {
  const m = fixedPoint(matrixFromRgb(image.yuvEncoding));
  const black = ENCODINGS[image.yuvEncoding].black << 16;
  const [luma, u, v] = yuvPlanes(image);
  for (let at = 0; at < luma.length; at++) {
    luma[at] = toByte(black + m[0] * red[at] + m[1] * green[at] + m[2] * blue[at]);
  }
  const { width, height } = image;
  for (let y = 0, out = 0; y < height; y += 2) {
    const below = y + 1 < height ? width : 0;
    for (let x = 0; x < width; x += 2, out++) {
      const at = y * width + x;
      const next = x + 1 < width ? at + 1 : at;
      const r = red[at] + red[next] + red[at + below] + red[next + below];
      const g = green[at] + green[next] + green[at + below] + green[next + below];
      const b = blue[at] + blue[next] + blue[at + below] + blue[next + below];
      u[out] = toByte((128 << 16) + ((m[3] * r + m[4] * g + m[5] * b) >> 2));
      v[out] = toByte((128 << 16) + ((m[6] * r + m[7] * g + m[8] * b) >> 2));
    }
  }
}

/** Rewrites a `yuv420` image whose values are still in the encoding `from`, in place. */
export function recodeYuv420(image: Image, from: YuvEncoding): void {
  if (from === image.yuvEncoding) return;
  // Grey stays grey, so the new chroma does not depend on luma.
  const m = fixedPoint(multiply(matrixFromRgb(image.yuvEncoding), invert(matrixFromRgb(from))!));
  const black = (ENCODINGS[image.yuvEncoding].black << 16) - m[0] * ENCODINGS[from].black;
  const [luma, u, v] = yuvPlanes(image);
  const chroma = chromaSize(image);
  const lumaOffsets = new Int32Array(chroma.width);
  for (let y = 0; y < chroma.height; y++) {
    recodeChromaRow(u, v, y * chroma.width, m, black, lumaOffsets);
    for (let row = 2 * y; row < Math.min(2 * y + 2, image.height); row++) {
      recodeLumaRow(luma.subarray(row * image.width, (row + 1) * image.width), m[0], lumaOffsets);
    }
  }
}

function recodeChromaRow(
  u: Uint8Array,
  v: Uint8Array,
  start: number,
  m: Int32Array,
  black: number,
  lumaOffsets: Int32Array,
): void {
  for (let x = 0, at = start; x < lumaOffsets.length; x++, at++) {
    const blue = u[at] - 128;
    const red = v[at] - 128;
    lumaOffsets[x] = black + Math.imul(m[1], blue) + Math.imul(m[2], red);
    u[at] = toByte((128 << 16) + Math.imul(m[4], blue) + Math.imul(m[5], red));
    v[at] = toByte((128 << 16) + Math.imul(m[7], blue) + Math.imul(m[8], red));
  }
}

function recodeLumaRow(row: Uint8Array, gain: number, offsets: Int32Array): void {
  for (let x = 0; x < row.length; x++) row[x] = toByte(row[x] * gain + offsets[x >> 1]);
}
