/** The pixel formats of the Pi 5's ISP, by their V4L2 four-character codes. */

import type { Size } from "../../../common/geometry.ts";
import { roundUp } from "../../../common/numbers.ts";
import type { ImageFormat } from "../../../formats/image.ts";
import type { CfaOrder } from "../../../formats/raw_format.ts";
import { HardwareRefusal } from "../refusal.ts";

/** A raw frame or a picture in memory, with the stride that the driver gave it. */
export interface PispImage extends Size {
  fourcc: string;
  strideBytes: number;
}

export interface PispFormat {
  /** How the hardware's image format block names it. */
  word: number;
  /** In the first plane. */
  pixelBytes: number;
}

export interface RawTraits extends PispFormat {
  order: CfaOrder;
  isCompressed: boolean;
}

export interface PictureTraits extends PispFormat {
  isYuv: boolean;
  /** The chroma planes' stride as a share of the first's. Only 4:2:0 has them; otherwise 0. */
  chromaStrideShare: number;
  /** A tile's left edge is a multiple of this, which keeps every plane on 16 bytes. */
  alignmentPixels: number;
  swapsRedAndBlue?: boolean;
}

/** Samples lie in the high bits of 16. */
export const RAW16_WORD = 0x00000003;
export const COMPRESSED_WORD = 0x01000000;
/** What is taken from levels before they are compressed. Nothing below it survives. */
export const COMPRESSION_OFFSET = 2048;

export const BAYER_ORDER_CODES: Record<CfaOrder, number> = {
  RGGB: 0,
  GBRG: 1,
  BGGR: 2,
  GRBG: 3,
  MONO: 128,
};

const RAW_FOURCCS: Record<CfaOrder, readonly [plain: string, compressed: string]> = {
  RGGB: ["RG16", "PC1R"],
  GBRG: ["GB16", "PC1g"],
  BGGR: ["BYR2", "PC1B"],
  GRBG: ["GR16", "PC1G"],
  MONO: ["Y16 ", "PC1M"],
};

const RAW_FORMATS = new Map<string, RawTraits>();
for (const order of Object.keys(RAW_FOURCCS) as CfaOrder[]) {
  const [plain, compressed] = RAW_FOURCCS[order];
  RAW_FORMATS.set(plain, { word: RAW16_WORD, pixelBytes: 2, order, isCompressed: false });
  RAW_FORMATS.set(compressed, { word: COMPRESSED_WORD, pixelBytes: 1, order, isCompressed: true });
}

function yuv(word: number, chromaStrideShare: number, alignmentPixels: number): PictureTraits {
  const pixelBytes = chromaStrideShare ? 1 : 2;
  return { word, pixelBytes, isYuv: true, chromaStrideShare, alignmentPixels };
}

function rgb(word: number, pixelBytes: number, alignmentPixels: number): PictureTraits {
  return { word, pixelBytes, isYuv: false, chromaStrideShare: 0, alignmentPixels };
}

export const PICTURE_FORMATS: ReadonlyMap<string, PictureTraits> = new Map([
  ["YU12", yuv(0x40000220, 0.5, 32)],
  ["NV12", yuv(0x40000210, 1, 16)],
  ["NV21", yuv(0x40001210, 1, 16)],
  ["YUYV", yuv(0x40000100, 0, 8)],
  ["UYVY", yuv(0x40001100, 0, 8)],
  ["RGB3", rgb(0x40000000, 3, 16)],
  ["BGR3", { ...rgb(0x40000000, 3, 16), swapsRedAndBlue: true }],
  ["RGB6", rgb(0x40000003, 6, 8)],
  ["BGR6", { ...rgb(0x40000003, 6, 8), swapsRedAndBlue: true }],
  ["XB24", rgb(0x40100000, 4, 4)],
  ["XR24", { ...rgb(0x40100000, 4, 4), swapsRedAndBlue: true }],
]);

export const PICTURE_FOURCCS: Record<ImageFormat, string> = {
  yuv420: "YU12",
  rgb24: "RGB3",
  rgb48: "RGB6",
};

export function rawFourcc(order: CfaOrder, isCompressed: boolean): string {
  return RAW_FOURCCS[order][isCompressed ? 1 : 0];
}

function known<T>(traits: T | undefined, kind: string, fourcc: string): T {
  if (traits) return traits;
  throw new HardwareRefusal(`the Pi 5's ISP has no ${kind} format ${fourcc}`);
}

export function rawTraits(fourcc: string): RawTraits {
  return known(RAW_FORMATS.get(fourcc), "raw", fourcc);
}

export function pictureTraits(fourcc: string): PictureTraits {
  return known(PICTURE_FORMATS.get(fourcc), "picture", fourcc);
}

/** The stride to ask the driver for. Use the one that it answers with. */
export function preferredStrideBytes(fourcc: string, width: number): number {
  const { pixelBytes } = RAW_FORMATS.get(fourcc) ?? pictureTraits(fourcc);
  return roundUp(width * pixelBytes, fourcc === "YU12" ? 128 : 64);
}

/** The length of a buffer that holds all its planes. */
export function bufferBytes({ fourcc, strideBytes, height }: PispImage): number {
  return strideBytes * height * (PICTURE_FORMATS.get(fourcc)?.chromaStrideShare ? 1.5 : 1);
}

/** The 16 bytes by which both halves of the ISP describe an image. */
export function putImageFormat(view: DataView, offset: number, image: PispImage): void {
  const picture = PICTURE_FORMATS.get(image.fourcc);
  view.setUint16(offset, image.width, true);
  view.setUint16(offset + 2, image.height, true);
  view.setUint32(offset + 4, (picture ?? rawTraits(image.fourcc)).word, true);
  view.setInt32(offset + 8, image.strideBytes, true);
  view.setInt32(offset + 12, image.strideBytes * (picture?.chromaStrideShare ?? 0), true);
}

/** The 4 bytes that set up a compressor or a decompressor for the PC1 formats. */
export function putCompression(view: DataView, offset: number, levelOffset: number): void {
  view.setUint16(offset, levelOffset, true);
  view.setUint8(offset + 3, 1);
}
