/**
 * The vectors of eight words that let `gather.as.ts` unpack any encoding. A sample is its `high`
 * word, held to `largest` and times `scale`, joined with the top byte of its `low` word times
 * `lift`, under `mask`. Each recipe is `largest`, `scale` and `mask`, and then three more vectors.
 */

import { CHANNEL_OF_SITE, type RawEncoding } from "../../../formats/raw_format.ts";

/** In a byte shuffle, this index gives zero. */
const NOTHING = 0x80;
/** Where the bytes of blue's row start, in a vector that holds two rows. */
const BLUE_ROW = 8;

/** `high` and `low` are pairs of indices for a byte shuffle. */
interface Sample {
  high: number;
  low: number;
  lift: number;
}

function sampleAt({ bitDepth, packing }: RawEncoding, pixel: number, firstByte: number): Sample {
  const wordAt = (byte: number): number => firstByte + byte | firstByte + byte + 1 << 8;
  const byteAt = (byte: number): number => firstByte + byte | NOTHING << 8;
  if (packing === "none") {
    const high = bitDepth > 8 ? wordAt(2 * pixel) : byteAt(pixel);
    return { high, low: high, lift: 0 };
  }
  const groupPixels = bitDepth === 12 ? 2 : 4, lowBits = bitDepth - 8;
  const group = Math.floor(pixel / groupPixels) * groupPixels * bitDepth / 8;
  const place = pixel % groupPixels, firstBit = place * lowBits;
  return {
    high: byteAt(group + place),
    low: wordAt(group + groupPixels + (firstBit >> 3)),
    lift: 2 ** (16 - lowBits - firstBit % 8),
  };
}

export function unpackingRecipes(
  encoding: RawEncoding,
): Record<"cells" | "greenColumns" | "greenRows", number[]> {
  const { order, bitDepth, packing } = encoding;
  const redX = CHANNEL_OF_SITE[order][0] & 1;
  /** Sites 0 to 3 are R, Gr, Gb and B. */
  const siteOf = (cell: number, site: number, firstByte = BLUE_ROW * (site >> 1)): Sample =>
    sampleAt(encoding, 2 * cell + (site & 1 ^ redX), firstByte);
  const each = (samples: Sample[], part: keyof Sample): number[] =>
    samples.map((sample) => sample[part]);
  const parts = (
    samples: Sample[],
  ): number[] => [...each(samples, "high"), ...each(samples, "low")];
  const highBits = packing === "none" ? bitDepth : 8;
  const shared = [2 ** highBits - 1, 2 ** (16 - highBits), 256 - 2 ** (8 - bitDepth + highBits)]
    .flatMap((word) => Array<number>(8).fill(word));
  const four = [0, 1, 2, 3];
  const twoCells = [0, 1].flatMap((cell) => four.map((site) => siteOf(cell, site)));
  const greens = (cell: number): Sample[] => [siteOf(cell, 1), siteOf(cell, 2)];
  return {
    cells: [...shared, ...parts(twoCells), ...each(twoCells, "lift")],
    greenColumns: [
      ...shared,
      ...[0, 1].flatMap((cell) => parts(greens(cell))),
      ...[0, 1].flatMap((cell) => each(four.flatMap(() => greens(cell)), "lift")),
    ],
    greenRows: [
      ...shared,
      ...[1, 2].flatMap((site) => parts(four.map((cell) => siteOf(cell, site, 0)))),
      ...each(four.flatMap(greens), "lift"),
    ],
  };
}
