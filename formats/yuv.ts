/** Conversions between RGB and the YUV encodings, on whole 8-bit planes. */

import type { Size } from "../common/geometry.ts";
import {
  IDENTITY,
  invert,
  type Matrix3,
  multiply,
  transform,
  type Vector3,
} from "../common/matrix3.ts";
import { chromaSize, type Image, type YuvEncoding, yuvPlanes } from "./image.ts";
import { copyIn, Workspace } from "./kernels/workspace.ts";

export type ColourCoding = "rgb" | YuvEncoding;
export type Channels = readonly [Uint8Array, Uint8Array, Uint8Array];

const ENCODINGS = {
  jpeg: { red: 0.299, blue: 0.114, black: 0, lumaRange: 255, chromaRange: 255 },
  smpte170m: { red: 0.299, blue: 0.114, black: 16, lumaRange: 219, chromaRange: 224 },
  rec709: { red: 0.2126, blue: 0.0722, black: 16, lumaRange: 219, chromaRange: 224 },
} as const;

/** One output channel: a factor for each input channel, then an offset. */
type Mix = readonly number[];

/** The kernel's units for factors and for the offset. */
const FACTOR_SCALE = 1 << 13;
const OFFSET_SCALE = 32;

/** From 8-bit RGB to luma above black and chroma about zero. */
function matrixFromRgb(encoding: ColourCoding): Matrix3 {
  if (encoding === "rgb") return IDENTITY;
  const { red, blue, lumaRange, chromaRange } = ENCODINGS[encoding];
  const luma = [red, 1 - red - blue, blue];
  const difference = (channel: number): number[] =>
    luma.map((share, index) =>
      (Number(index === channel) - share) / (2 - 2 * luma[channel]) * chromaRange / 255
    );
  return [...luma.map((share) => share * lumaRange / 255), ...difference(2), ...difference(0)];
}

function blackOf(coding: ColourCoding): Vector3 {
  return coding === "rgb" ? [0, 0, 0] : [ENCODINGS[coding].black, 128, 128];
}

function mixesBetween(from: ColourCoding, to: ColourCoding): Mix[] {
  const matrix = multiply(matrixFromRgb(to), invert(matrixFromRgb(from))!);
  return transform(matrix, blackOf(from))
    .map((black, row) => [...matrix.slice(3 * row, 3 * row + 3), blackOf(to)[row] - black]);
}

/** Turns full-size Y, U and V into R, G and B, in place. */
export function yuvToRgb(channels: Channels, size: Size, encoding: YuvEncoding): void {
  mixPlanes(channels, size, mixesBetween(encoding, "rgb"), channels);
}

/** Fills a `yuv420` image from R, G and B at the size of its luma and at that of its chroma. */
export function rgbToYuv420(fullSize: Channels, halfSize: Channels, image: Image): void {
  const [lumaMix, ...chromaMixes] = mixesBetween("rgb", image.yuvEncoding);
  const [luma, ...chroma] = yuvPlanes(image);
  mixPlanes(fullSize, image, [lumaMix], [luma]);
  mixPlanes(halfSize, chromaSize(image), chromaMixes, chroma);
}

/** Rewrites a `yuv420` image whose values are still in the encoding `from`, in place. */
export function recodeYuv420(image: Image, from: YuvEncoding): void {
  if (from === image.yuvEncoding) return;
  const [lumaMix, ...chromaMixes] = mixesBetween(from, image.yuvEncoding);
  const [luma, u, v] = yuvPlanes(image);
  mixPlanes([luma, u, v], image, [lumaMix], [luma], 1);
  // Grey stays grey, so luma's factor in the new chroma is zero and any plane can stand for it.
  mixPlanes([u, u, v], chromaSize(image), chromaMixes, [u, v]);
}

/** With a `shift` of 1, the second and third inputs have half the size. Outputs may be inputs. */
function mixPlanes(
  inputs: Channels,
  { width, height }: Size,
  mixes: readonly Mix[],
  outputs: readonly Uint8Array[],
  shift = 0,
): void {
  const workspace = new Workspace();
  const factors = mixes.map(([first, second, third, offset]) => {
    const words = workspace.words(4);
    words.set(
      [
        ...[first, second, third].map((factor) => factor * FACTOR_SCALE),
        (offset + 0.5) * OFFSET_SCALE,
      ].map(Math.round),
    );
    return words.byteOffset;
  });
  const rooms = inputs.map(() => workspace.bytes(width + 8));
  const load = (index: number, y: number, length: number): number =>
    copyIn(inputs[index].subarray(y * length, (y + 1) * length), rooms[index]);
  const row = workspace.bytes(width);
  for (let y = 0; y < height; y++) {
    const first = load(0, y, width);
    const [second, third] = [1, 2].map((index) =>
      load(index, y >> shift, (width + shift) >> shift)
    );
    outputs.forEach((output, index) => {
      workspace.kernels.mixRows(first, second, third, shift, factors[index], row.byteOffset, width);
      output.set(row, y * width);
    });
  }
}
