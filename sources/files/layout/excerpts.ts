/** A few pieces of a headerless file, on which different layouts can be tried quickly. */

import { type RawEncoding, rowBytes } from "../../../formats/raw_format.ts";
import { readExactly } from "../read_exactly.ts";

export interface Excerpt {
  /** Where it starts in the file. */
  offset: number;
  bytes: Uint8Array;
}

/** How samples are stored, whatever their colours. */
export type Storage = Pick<RawEncoding, "bitDepth" | "packing">;

const EXCERPT_COUNT = 12;
const EXCERPT_ROWS = 12;
const MIN_EXCERPT_BYTES = 1 << 16;
const MAX_EXCERPT_BYTES = 1 << 19;
/** Steps of this share of the file never fall into step with its frames. */
const GOLDEN_SHARE = 0.618034;

/** The whole of a small file, or pieces from all over a large one, each at an even offset. */
export async function readExcerpts(
  path: string,
  fileBytes: number,
  strideBytes: number,
): Promise<Excerpt[]> {
  const wanted = Math.min(
    Math.max(EXCERPT_ROWS * strideBytes, MIN_EXCERPT_BYTES),
    MAX_EXCERPT_BYTES,
  );
  const isWhole = fileBytes <= EXCERPT_COUNT * wanted;
  const length = isWhole ? fileBytes : wanted;
  const excerpts = Array.from({ length: isWhole ? 1 : EXCERPT_COUNT }, (_, index) => ({
    offset: 2 * Math.floor((index + 1) * GOLDEN_SHARE % 1 * (fileBytes - length) / 2),
    bytes: new Uint8Array(length),
  }));
  await Promise.all(excerpts.map(({ offset, bytes }) => readExactly(path, offset, bytes)));
  return excerpts;
}

/** About `count` runs of `rows` whole rows, spread over the excerpts. */
export function rowRuns(
  excerpts: readonly Excerpt[],
  strideBytes: number,
  rows: number,
  count: number,
): Uint8Array[] {
  return excerpts.flatMap(({ offset, bytes }) => {
    const first = (strideBytes - offset % strideBytes) % strideBytes;
    const choices = Math.max(Math.floor((bytes.length - first) / strideBytes) - rows + 1, 0);
    const length = Math.min(Math.ceil(count / excerpts.length), choices);
    return Array.from({ length }, (_, index) => {
      // Uneven steps meet both odd and even rows.
      const row = Math.floor((index + (index + 1) * GOLDEN_SHARE % 1) * choices / length);
      const start = first + row * strideBytes;
      return bytes.subarray(start, start + rows * strideBytes);
    });
  });
}

export function bytesOfPixels(storage: Storage, pixels: number): number {
  return rowBytes({ ...storage, order: "MONO" }, pixels);
}

/** The pixels in the smallest whole unit of bytes, and at least the two of a mosaic. */
export function groupPixels({ packing, bitDepth }: Storage): number {
  return packing === "comp1" ? 8 : packing === "csi2" && bitDepth !== 12 ? 4 : 2;
}

/** The widest row of whole groups that fits. */
export function pixelsInBytes(storage: Storage, bytes: number): number {
  const group = groupPixels(storage);
  return group * Math.floor(bytes / bytesOfPixels(storage, group));
}
