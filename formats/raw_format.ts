import { CamtoolError } from "../common/errors.ts";
import { describeSize, type Size } from "../common/geometry.ts";
import { roundUp } from "../common/numbers.ts";

/** The colours of the top left 2x2 pixels in reading order, or no colour filter at all. */
export type CfaOrder = "RGGB" | "GRBG" | "GBRG" | "BGGR" | "MONO";

/** For each 2x2 site in reading order, its place among R, Gr, Gb and B. Each is its own inverse. */
export const CHANNEL_OF_SITE: Record<CfaOrder, readonly number[]> = {
  RGGB: [0, 1, 2, 3],
  GRBG: [1, 0, 3, 2],
  GBRG: [2, 3, 0, 1],
  BGGR: [3, 2, 1, 0],
  MONO: [0, 1, 2, 3],
};

/** How one raw sample is stored. */
export interface RawEncoding {
  /** The colour filter's layout. */
  order: CfaOrder;
  /** Significant bits in a sample, 8 to 16. */
  bitDepth: number;
  /**
   * `none`: a byte a sample at 8 bits, otherwise the low bits of a little-endian 16-bit word.
   * `csi2` (10, 12 or 14 bits): a group's high bytes, then its low bits, first pixel lowest.
   * `comp1` (16 bits): the Pi 5's lossy `PISP_COMP1`, eight pixels in eight bytes.
   */
  packing: "none" | "csi2" | "comp1";
}

/** The layout of a raw frame in memory. */
export interface RawFormat extends RawEncoding, Size {
  /** Bytes from the start of one row to the start of the next. */
  strideBytes: number;
}

/** The largest sensors sold have about 250 megapixels; the largest on a Pi has 64. */
const MAX_FRAME_PIXELS = 300_000_000;
export const MAX_FRAME_SIDE = 32_768;
const MIN_FRAME_SIDE = 2;
const MAX_FRAME_BYTES = 2 ** 30;
/** libcamera pads the rows of a Pi 5's raw frames to a multiple of this. */
export const PI5_ROW_ALIGNMENT_BYTES = 64;

/** Refuses a size that camtool does not handle. Call it before allocating for that size. */
export function checkFrameSize(size: Size, subject: string, kind: "input" | "usage"): void {
  const fits = (side: number): boolean =>
    Number.isInteger(side) && side >= MIN_FRAME_SIDE && side <= MAX_FRAME_SIDE;
  if (fits(size.width) && fits(size.height) && size.width * size.height <= MAX_FRAME_PIXELS) return;
  throw new CamtoolError(
    kind,
    `${subject} is ${describeSize(size)}; camtool handles ${MIN_FRAME_SIDE} to ` +
      `${MAX_FRAME_SIDE} pixels a side and at most ${MAX_FRAME_PIXELS / 1e6} megapixels`,
  );
}

/** Bytes that hold a row's samples, without padding. */
export function rowBytes(encoding: RawEncoding, width: number): number {
  if (encoding.packing === "none") return encoding.bitDepth > 8 ? width * 2 : width;
  if (encoding.packing === "comp1") return roundUp(width, 8);
  const groupPixels = encoding.bitDepth === 12 ? 2 : 4;
  return Math.ceil(width / groupPixels) * groupPixels * encoding.bitDepth / 8;
}

/** The stride meant where none is given. Only a Pi 5 writes `comp1`, so its padding is known. */
export function defaultStrideBytes(encoding: RawEncoding, width: number): number {
  const bytes = rowBytes(encoding, width);
  return encoding.packing === "comp1" ? roundUp(bytes, PI5_ROW_ALIGNMENT_BYTES) : bytes;
}

/** The layout of a frame's samples as `unpackRaw` gives them, for a depth above 8 bits. */
export function unpackedFormat(format: RawFormat): RawFormat {
  return { ...format, packing: "none", strideBytes: 2 * format.width };
}

export function frameBytes(format: RawFormat): number {
  return format.strideBytes * format.height;
}

/** libcamera's name for an encoding, such as `SRGGB10_CSI2P`, `R8` or `BGGR_PISP_COMP1`. */
export function encodingName({ order, bitDepth, packing }: RawEncoding): string {
  if (packing === "comp1") return `${order}_PISP_COMP1`;
  return `${order === "MONO" ? "R" : `S${order}`}${bitDepth}${packing === "csi2" ? "_CSI2P" : ""}`;
}

/** `FORMAT:WxH`, as `parseRawFormat` reads it. */
export function describeFormat(format: RawFormat): string {
  return `${encodingName(format)}:${describeSize(format)}`;
}

/** The encoding that a libcamera name stands for, in any letter case. */
function parseEncodingName(name: string): RawEncoding | undefined {
  const compressed = /^(RGGB|GRBG|GBRG|BGGR|MONO)_PISP_COMP1$/.exec(name.toUpperCase());
  if (compressed) return { order: compressed[1] as CfaOrder, bitDepth: 16, packing: "comp1" };
  const match = /^(?:S(RGGB|GRBG|GBRG|BGGR)|R)(8|10|12|14|16)(_CSI2P)?$/.exec(name.toUpperCase());
  if (!match) return undefined;
  const bitDepth = Number(match[2]);
  if (match[3] && (bitDepth === 8 || bitDepth === 16)) return undefined;
  const order = (match[1] ?? "MONO") as CfaOrder;
  return { order, bitDepth, packing: match[3] ? "csi2" : "none" };
}

/** Reads `FORMAT:WxH[:STRIDE]`. */
export function parseRawFormat(text: string): RawFormat {
  const refuse = (why: string): never => {
    throw new CamtoolError("usage", `Raw format "${text}" ${why}`);
  };
  const match = /^([^:]+):(\d+)x(\d+)(?::(\d+))?$/i.exec(text.trim()) ??
    refuse("is not FORMAT:WxH[:STRIDE], as in SRGGB10_CSI2P:1920x1080");
  const encoding = parseEncodingName(match[1]) ?? refuse(
    "has an unknown name. Use SRGGB, SGRBG, SGBRG, SBGGR or R (mono), then 8, 10, 12, 14 or 16, " +
      "then _CSI2P if 10, 12 or 14 bits are packed. A Pi 5's compressed frames are RGGB, GRBG, " +
      "GBRG, BGGR or MONO, then _PISP_COMP1",
  );
  const size = { width: Number(match[2]), height: Number(match[3]) };
  checkFrameSize(size, "The raw format's size", "usage");
  const leastStride = rowBytes(encoding, size.width);
  const strideBytes = Number(match[4] ?? defaultStrideBytes(encoding, size.width));
  const format = { ...encoding, ...size, strideBytes };
  if (format.strideBytes < leastStride) refuse(`needs a stride of at least ${leastStride} bytes`);
  if (frameBytes(format) > MAX_FRAME_BYTES) refuse("has a stride that makes a frame over 1 GiB");
  return format;
}

/** The order seen after dropping `columns` from the left and `rows` from the top. */
export function shiftOrder(order: CfaOrder, columns: number, rows: number): CfaOrder {
  if (order === "MONO") return order;
  const shift = (columns & 1) | ((rows & 1) << 1);
  return [0, 1, 2, 3].map((site) => order[site ^ shift]).join("") as CfaOrder;
}
