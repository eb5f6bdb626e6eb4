/** Lossless JPEG with predictor 1, the one form that every raw developer reads. */

import type { Size } from "../../common/geometry.ts";
import { bigEndian, concatenate } from "../bytes.ts";
import type { Workspace } from "../kernels/workspace.ts";
import { huffmanCodes, type HuffmanTable, MARKER, markerBytes, segmentBytes } from "./segments.ts";

/** `width` counts samples. As two components, a mosaic is predicted from its own colour. */
export interface LosslessSource extends Size {
  components: 1 | 2;
  precisionBits: number;
  /** A row in the workspace's memory. */
  rowAt(y: number): Uint16Array;
}

const SIZES = 17;
/** The table is fitted to a sample of the rows. Odd, so that both rows of a mosaic count. */
const SAMPLED_ROW_STEP = 15;
const BATCH_BYTES = 1 << 18;

export function encodeLosslessJpeg(workspace: Workspace, source: LosslessSource): Uint8Array {
  const { kernels } = workspace;
  const { width, height, components } = source;
  const differences = workspace.words(width);
  const initial = 1 << (source.precisionBits - 1);
  const above = [initial, initial];
  const findDifferences = (y: number): void => {
    const row = source.rowAt(y);
    kernels.subtractLeft(row.byteOffset, differences.byteOffset, width, components);
    for (let x = 0; x < components; x++) {
      differences[x] = row[x] - (y === 0 ? initial : above[x]);
      above[x] = row[x];
    }
  };

  const histogram = workspace.longs(SIZES).fill(0);
  for (let y = 0; y < height; y += SAMPLED_ROW_STEP) {
    findDifferences(y);
    kernels.countSizes(differences.byteOffset, width, histogram.byteOffset);
  }
  const table = fitTable(histogram);
  const codes = workspace.longs(2 * SIZES);
  for (const { symbol: size, code, bits } of huffmanCodes(table)) codes.set([code, bits], 2 * size);
  const entries = workspace.longs(2 << 16);
  kernels.fillCodes(codes.byteOffset, 1 << Math.min(source.precisionBits, 15), entries.byteOffset);

  const carry = workspace.longs(2).fill(0);
  const backwards = workspace.bytes(4 * width + 32);
  const top = backwards.byteOffset + backwards.length;
  const batch = workspace.bytes(BATCH_BYTES + 8 * width + 16);
  const parts = header(source, table);
  for (let y = 0, filled = 0; y < height; y++) {
    findDifferences(y);
    const length = kernels.encodeDifferences(
      differences.byteOffset,
      width,
      entries.byteOffset,
      top,
      carry.byteOffset,
    );
    filled = kernels.stuff(top, length, batch.byteOffset + filled) - batch.byteOffset;
    if (filled < BATCH_BYTES && y + 1 < height) continue;
    parts.push(batch.slice(0, filled));
    filled = 0;
  }
  return concatenate([...parts, lastByte(carry[0], carry[1]), markerBytes(MARKER.endOfImage)]);
}

/** The bits left over, padded with ones. */
function lastByte(held: number, heldBits: number): Uint8Array {
  const byte = (held << (8 - heldBits) | 0xff >> heldBits) & 0xff;
  return Uint8Array.from(heldBits === 0 ? [] : byte === 0xff ? [byte, 0] : [byte]);
}

function header(source: LosslessSource, table: HuffmanTable): Uint8Array[] {
  const { components } = source;
  const ids = Array.from({ length: components }, (_, id) => id);
  const size = [...bigEndian(source.height, 2), ...bigEndian(source.width / components, 2)];
  return [
    markerBytes(MARKER.startOfImage),
    segmentBytes(MARKER.losslessFrame, [
      source.precisionBits,
      ...size,
      components,
      ...ids.flatMap((id) => [id, 0x11, 0]),
    ]),
    segmentBytes(MARKER.huffmanTables, [0, ...table.counts, ...table.symbols]),
    segmentBytes(MARKER.startOfScan, [components, ...ids.flatMap((id) => [id, 0]), 1, 0, 0]),
  ];
}

/** Huffman's construction, with a code for every size, whether or not the sample met it. */
function fitTable(histogram: Uint32Array): HuffmanTable {
  // No weight under 1/1024 of the whole keeps every code within 15 bits.
  const least = histogram.reduce((sum, count) => sum + count) / 1024;
  const trees = Array.from(
    histogram,
    (count, size) => ({ weight: Math.max(count, least), sizes: [size] }),
  );
  // JPEG forbids a code of all ones, so a symbol that is never used takes it.
  trees.push({ weight: 0, sizes: [SIZES] });
  const lengths = new Uint8Array(SIZES + 1);
  while (trees.length > 1) {
    const [a, b] = trees.sort((left, right) => left.weight - right.weight).splice(0, 2);
    const sizes = [...a.sizes, ...b.sizes];
    for (const size of sizes) lengths[size]++;
    trees.push({ weight: a.weight + b.weight, sizes });
  }
  const symbols = Uint8Array.from(histogram.keys()).sort((a, b) => lengths[a] - lengths[b]);
  const counts = new Uint8Array(16);
  for (const size of symbols) counts[lengths[size] - 1]++;
  return { counts, symbols };
}
