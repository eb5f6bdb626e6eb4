/** Raw samples out of, and into, the ways that they are packed in bytes. */

import { CamtoolError } from "../common/errors.ts";
import { copyIn, Workspace } from "./kernels/workspace.ts";
import { type RawEncoding, type RawFormat, rowBytes } from "./raw_format.ts";

/** `words` are little-endian 16-bit; `bits` are TIFF's, with no gaps and high bits first. */
export type SampleLayout = "words" | "csi2" | "comp1" | "bits";

/** A shuffle index that selects zero. */
const ZERO = 0x80;
const EIGHT = [0, 1, 2, 3, 4, 5, 6, 7];

export function sampleLayout({ packing, bitDepth }: Omit<RawEncoding, "order">): SampleLayout {
  return packing !== "none" ? packing : bitDepth > 8 ? "words" : "bits";
}

/** A frame's samples in rows without padding, at their own scale. */
export function unpackRaw(
  format: RawFormat,
  data: Uint8Array,
  into: Uint16Array = new Uint16Array(format.width * format.height),
): Uint16Array {
  const rowAt = frameRows(new Workspace(), format, data);
  for (let y = 0; y < format.height; y++) into.set(rowAt(y), y * format.width);
  return into;
}

/** Gives any row of a frame, in workspace memory that the next row replaces. */
export function frameRows(
  workspace: Workspace,
  format: RawFormat,
  data: Uint8Array,
): (y: number) => Uint16Array {
  const { bitDepth, strideBytes } = format;
  const length = rowBytes(format, format.width);
  const neededBytes = (format.height - 1) * strideBytes + length;
  if (data.length < neededBytes) {
    throw new CamtoolError(
      "input",
      `A raw frame has ${data.length} bytes, but its format needs ${neededBytes}`,
    );
  }
  const unpack = rowUnpacker(workspace, sampleLayout(format), bitDepth, format.width);
  return (y) => unpack(data.subarray(y * strideBytes, y * strideBytes + length));
}

/** Unpacks one row's bytes into workspace memory that the next row replaces. */
export function rowUnpacker(
  workspace: Workspace,
  layout: SampleLayout,
  bits: number,
  width: number,
): (row: Uint8Array) => Uint16Array {
  const { kernels } = workspace;
  const room = workspace.bytes(2 * width + 16);
  const samples = workspace.words(width);
  const tables = workspace.constant(layout === "csi2" ? csi2Tables(bits) : bitTables(bits));
  const unpack = layout === "csi2" ? kernels.unpackCsi2 : kernels.unpackBits;
  return (row) => {
    const from = copyIn(row, room);
    const to = samples.byteOffset;
    if (layout === "words") kernels.limitWords(from, to, width, (1 << bits) - 1, 0xffff);
    else if (layout === "comp1") kernels.unpackComp1(from, to, width);
    else unpack(from, to, width, bits, tables);
    return samples;
  };
}

/** Packs a workspace row as `bits`, at a depth of 10, 12 or 14, into memory that the next replaces. */
export function rowPacker(
  workspace: Workspace,
  bits: number,
  width: number,
): (samples: Uint16Array) => Uint8Array {
  const packed = workspace.bytes(Math.ceil(width * bits / 8));
  const half = bits / 2;
  const tables = workspace.constant(
    Array.from(
      { length: 16 },
      (_, at) => at < bits ? Math.floor(at / half) * 8 + half - 1 - at % half : ZERO,
    ),
  );
  return (samples) => {
    // What follows the row would otherwise reach the spare bits of its last byte.
    if (width % 4) new Uint16Array(samples.buffer, samples.byteOffset + 2 * width, 4).fill(0);
    workspace.kernels.packBits(samples.byteOffset, packed.byteOffset, width, bits, tables);
    return packed;
  };
}

/** For eight samples: the high byte, the bytes with the low bits, and a factor to raise those. */
function csi2Tables(bits: number): number[] {
  const groupPixels = bits === 12 ? 2 : 4;
  const groupStart = (index: number): number =>
    Math.floor(index / groupPixels) * groupPixels * bits / 8;
  const lowBit = (index: number): number => index % groupPixels * (bits - 8);
  const lowByte = (index: number): number => groupStart(index) + groupPixels + (lowBit(index) >> 3);
  const factor = (index: number): number => 1 << (24 - bits - lowBit(index) % 8);
  return [
    ...EIGHT.flatMap((index) => [groupStart(index) + index % groupPixels, ZERO]),
    ...EIGHT.flatMap((index) => [lowByte(index), lowByte(index) + 1]),
    ...EIGHT.flatMap((index) => [factor(index) & 0xff, factor(index) >> 8]),
  ];
}

/** For eight samples: the three bytes around each, and a factor that drops the bits before it. */
function bitTables(bits: number): number[] {
  const starts = EIGHT.map((index) => index * bits);
  return [
    ...starts.flatMap((bit) => [ZERO, (bit >> 3) + 2, (bit >> 3) + 1, bit >> 3]),
    ...starts.flatMap((bit) => [1 << bit % 8, 0, 0, 0]),
  ];
}
