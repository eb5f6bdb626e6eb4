import type { RawEncoding } from "../../formats/raw_format.ts";

/** In a byte shuffle, this index gives zero. */
const NOTHING = 0x80;

/**
 * How `gatherCells` unpacks a group of four pixels from each of two rows, which lie in the two
 * halves of a vector. Each of the six vectors has a word for R, Gr, Gb and B of the first cell and
 * then of the second: the bytes that hold the sample's top bits, their greatest value, the factor
 * that takes them to the 16-bit scale, the bytes that hold its other bits, the factor that lifts
 * those to the top of a word, and their mask.
 */
export function unpackingRecipe({ order, bitDepth, packing }: RawEncoding): number[] {
  const red = Math.max(0, order.indexOf("R"));
  const word = (lowByte: number, highByte: number): number => lowByte | highByte << 8;
  const lanes = Array.from({ length: 8 }, (_, lane) => {
    const site = (lane & 3) ^ red;
    const pixel = 2 * (lane >> 2) + (site & 1), row = 8 * (site >> 1);
    if (packing === "none") {
      const bytes = bitDepth > 8
        ? word(row + 2 * pixel, row + 2 * pixel + 1)
        : word(row + pixel, NOTHING);
      return [bytes, 2 ** bitDepth - 1, 2 ** (16 - bitDepth), word(NOTHING, NOTHING), 0, 0];
    }
    const groupPixels = bitDepth === 12 ? 2 : 4, lowBits = bitDepth - 8;
    const group = row + Math.floor(pixel / groupPixels) * groupPixels * bitDepth / 8;
    const place = pixel % groupPixels, firstBit = place * lowBits;
    const lowByte = group + groupPixels + (firstBit >> 3);
    return [
      word(group + place, NOTHING),
      255,
      256,
      word(lowByte, lowByte + 1),
      2 ** (16 - lowBits - firstBit % 8),
      256 - 2 ** (8 - lowBits),
    ];
  });
  return lanes[0].flatMap((_, vector) => lanes.map((lane) => lane[vector]));
}
