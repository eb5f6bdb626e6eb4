/** The pixel formats that camtool captures, and their numbers on a node and on a media bus. */

import { BUS_CODE, fourcc } from "../../ffi/v4l2_constants.ts";
import { type CfaOrder, encodingName, type RawEncoding } from "../../formats/raw_format.ts";

export interface PixelFormat {
  /** libcamera's name. */
  name: string;
  fourcc: number;
  busCodes: readonly number[];
  raw?: RawEncoding;
}

const ORDERS: readonly CfaOrder[] = ["RGGB", "GRBG", "GBRG", "BGGR", "MONO"];

/** Packed forms come first: they take less memory, and are all that some receivers deliver. */
const RAW_FOURCCS: readonly [number, RawEncoding["packing"], readonly string[]][] = [
  [8, "none", ["RGGB", "GRBG", "GBRG", "BA81", "GREY"]],
  [10, "csi2", ["pRAA", "pgAA", "pGAA", "pBAA", "Y10P"]],
  [10, "none", ["RG10", "BA10", "GB10", "BG10", "Y10 "]],
  [12, "csi2", ["pRCC", "pgCC", "pGCC", "pBCC", "Y12P"]],
  [12, "none", ["RG12", "BA12", "GB12", "BG12", "Y12 "]],
  [14, "csi2", ["pREE", "pgEE", "pGEE", "pBEE", "Y14P"]],
  [14, "none", ["RG14", "GR14", "GB14", "BG14", "Y14 "]],
  [16, "none", ["RG16", "GR16", "GB16", "BYR2", "Y16 "]],
];

export const PIXEL_FORMATS: readonly PixelFormat[] = [
  ...RAW_FOURCCS.flatMap(([bitDepth, packing, fourccs]) =>
    ORDERS.map((order, index) => {
      const raw = { order, bitDepth, packing };
      const busName = `${order === "MONO" ? "Y" : `S${order}`}${bitDepth}_1X${bitDepth}`;
      const busCodes = [BUS_CODE[busName as keyof typeof BUS_CODE]];
      return { name: encodingName(raw), fourcc: fourcc(fourccs[index]), busCodes, raw };
    })
  ),
  { name: "YUYV", fourcc: fourcc("YUYV"), busCodes: [BUS_CODE.YUYV8_1X16, BUS_CODE.YUYV8_2X8] },
  { name: "NV12", fourcc: fourcc("NV12"), busCodes: [] },
  { name: "MJPEG", fourcc: fourcc("MJPG"), busCodes: [] },
  { name: "MJPEG", fourcc: fourcc("JPEG"), busCodes: [] },
];

export function formatOfFourcc(code: number): PixelFormat | undefined {
  return PIXEL_FORMATS.find((format) => format.fourcc === code);
}

/** A Pi 5's compressed formats, which only its ISP makes and takes. */
const COMPRESSED_FOURCCS = ["PC1R", "PC1G", "PC1g", "PC1B", "PC1M"];

export function fourccOf(encoding: RawEncoding): number {
  const { order, packing } = encoding;
  if (packing === "comp1") return fourcc(COMPRESSED_FOURCCS[ORDERS.indexOf(order)]);
  const name = encodingName(encoding);
  return PIXEL_FORMATS.find((format) => format.name === name)!.fourcc;
}

export function busCodeName(code: number): string {
  return Object.entries(BUS_CODE).find(([, value]) => value === code)?.[0] ??
    `0x${code.toString(16)}`;
}
