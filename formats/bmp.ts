import { roundUp } from "../common/numbers.ts";
import { utf8, viewOf } from "./bytes.ts";
import type { Image } from "./image.ts";

const FILE_HEADER_BYTES = 14;
const INFO_HEADER_BYTES = 40;
const PIXELS_PER_METRE_AT_72_DPI = 2835;

/** A 24-bit BMP of an `rgb24` image, bottom row first, as every reader accepts. */
export function encodeBmp({ width, height, data }: Image): Uint8Array[] {
  const strideBytes = roundUp(width * 3, 4);
  const pixels = new Uint8Array(strideBytes * height);
  for (let y = 0, from = 0; y < height; y++) {
    for (let x = 0, to = (height - 1 - y) * strideBytes; x < width; x++, from += 3, to += 3) {
      pixels[to] = data[from + 2];
      pixels[to + 1] = data[from + 1];
      pixels[to + 2] = data[from];
    }
  }
  const header = new Uint8Array(FILE_HEADER_BYTES + INFO_HEADER_BYTES);
  const view = viewOf(header);
  header.set(utf8("BM"));
  view.setUint32(2, header.length + pixels.length, true);
  view.setUint32(10, header.length, true);
  view.setUint32(14, INFO_HEADER_BYTES, true);
  view.setInt32(18, width, true);
  view.setInt32(22, height, true);
  view.setUint16(26, 1, true); // planes
  view.setUint16(28, 24, true); // bits in a pixel
  view.setUint32(34, pixels.length, true);
  view.setInt32(38, PIXELS_PER_METRE_AT_72_DPI, true);
  view.setInt32(42, PIXELS_PER_METRE_AT_72_DPI, true);
  return [header, pixels];
}
