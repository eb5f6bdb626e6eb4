/**
 * The raw frame that `raspistill --raw` and picamera append to a JPEG, and that `raspiraw` writes
 * alone: a 32 KiB header that starts with "BRCM", then CSI-2 packed rows padded to 32 bytes.
 *
 * The header's fields are as raspiraw's `raw_header.h` and the Camera Tuning Tool give them. The
 * white balance and colour matrix come from the JPEG's maker note, a line of `name=value` words.
 */

import { Buffer } from "node:buffer";
import type { Matrix3 } from "../common/matrix3.ts";
import { roundUp, sum } from "../common/numbers.ts";
import { viewOf } from "./bytes.ts";
import { readShot } from "./exif/read_shot.ts";
import { DamagedJpeg, MARKER, readSegments } from "./jpeg/segments.ts";
import {
  type CfaOrder,
  checkFrameSize,
  frameBytes,
  type RawFormat,
  rowBytes,
} from "./raw_format.ts";
import type { RawDescription, ShotInfo } from "./shot.ts";
import { checkWithinFile, damaged, TiffDirectory, TiffFile, UnusableFile } from "./tiff/read.ts";
import { TAG } from "./tiff/tags.ts";

export interface BroadcomRaw {
  format: RawFormat;
  /** Where the first row is in the file. */
  offset: number;
  description: RawDescription;
  shot: ShotInfo;
}

const MAGIC = "BRCM";
const HEADER_BYTES = 32_768;
/** Where the header's fields are. Numbers are little-endian. */
const FIELD = {
  sensorName: 0x10,
  exposureUs: 0x90,
  gainIn256ths: 0x94,
  width: 0xd0,
  height: 0xd2,
  paddingPixels: 0xd4,
  imageType: 0xf2,
  order: 0xf4,
  depth: 0xf5,
  end: 0xf6,
} as const;
const BAYER_IMAGE_TYPE = 33;
const ORDERS: Record<number, CfaOrder> = {
  0: "RGGB",
  1: "GBRG",
  2: "BGGR",
  3: "GRBG",
  128: "MONO",
};
const DEPTHS: Record<number, number> = { 2: 8, 3: 10, 4: 12, 5: 14, 6: 16 };
const ROW_ALIGNMENT_BYTES = 32;
/** On the 16-bit scale, as in the sensors' tunings. */
const BLACK_LEVELS: Record<string, number> = { ov5647: 1024, imx219: 4096, imx477: 4096 };
/** The best JPEG of the largest sensor that raspistill drives is well under this. */
const MAX_JPEG_BYTES = 64 * 2 ** 20;
const SEARCH_BYTES = 2 ** 20;
const EXIF_PREFIX = "Exif\0\0";

function readAt(file: Deno.FsFile, offset: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  file.seekSync(offset, Deno.SeekMode.Start);
  let filled = 0;
  for (let count; filled < length && (count = file.readSync(bytes.subarray(filled)));) {
    filled += count;
  }
  return bytes.subarray(0, filled);
}

/** The four letters can occur by chance, so the fields after them must make some sense too. */
function isHeader(bytes: Buffer): boolean {
  if (bytes.length < FIELD.end) return false;
  return bytes.readUInt16LE(FIELD.imageType) === BAYER_IMAGE_TYPE ||
    bytes[FIELD.order] in ORDERS && bytes[FIELD.depth] in DEPTHS;
}

function findHeader(file: Deno.FsFile): number | undefined {
  for (let start = 0; start < MAX_JPEG_BYTES; start += SEARCH_BYTES) {
    const piece = readAt(file, start, SEARCH_BYTES + FIELD.end);
    for (let at = piece.indexOf(MAGIC); at >= 0; at = piece.indexOf(MAGIC, at + 1)) {
      if (isHeader(piece.subarray(at, at + FIELD.end))) return start + at;
    }
    if (piece.length <= SEARCH_BYTES) break;
  }
}

function readFormat(header: Uint8Array, name: string): RawFormat {
  const word = (at: number): number => viewOf(header).getUint16(at, true);
  const [order, bitDepth] = [ORDERS[header[FIELD.order]], DEPTHS[header[FIELD.depth]]];
  if (!order || !bitDepth) {
    throw damaged(
      `its raw header has colour order ${header[FIELD.order]} and depth code ${
        header[FIELD.depth]
      }`,
    );
  }
  const size = { width: word(FIELD.width), height: word(FIELD.height) };
  checkFrameSize(size, `The raw frame in ${name}`, "input");
  const encoding = { order, bitDepth, packing: bitDepth % 8 ? "csi2" : "none" } as const;
  const paddedBytes = rowBytes(encoding, size.width + word(FIELD.paddingPixels));
  return { ...encoding, ...size, strideBytes: roundUp(paddedBytes, ROW_ALIGNMENT_BYTES) };
}

/** EXIF only adds to the frame, so a JPEG whose EXIF is missing or damaged is still read. */
function readExif(file: Deno.FsFile, jpegBytes: number): { shot: ShotInfo; note: string } {
  try {
    const exif = readSegments(readAt(file, 0, Math.min(jpegBytes, SEARCH_BYTES))).find((
      { marker, body },
    ) => marker === MARKER.exif && String.fromCharCode(...body.subarray(0, 6)) === EXIF_PREFIX);
    if (exif) {
      const sizeBytes = exif.body.length - EXIF_PREFIX.length;
      const tiff = new TiffFile(file, { start: exif.end - sizeBytes, sizeBytes });
      const offset = tiff.directories[0].integer(TAG.ExifIFD);
      const note = offset ? new TiffDirectory(tiff, offset).text(TAG.MakerNote) : undefined;
      return { shot: readShot(tiff), note: note ?? "" };
    }
  } catch (error) {
    if (!(error instanceof UnusableFile || error instanceof DamagedJpeg)) throw error;
  }
  return { shot: {}, note: "" };
}

function noteValues(note: string, name: string): number[] {
  return new RegExp(`(?:^| )${name}=([-\\d.,]+)`).exec(note)?.[1].split(",").map(Number) ?? [];
}

function within(value: number | undefined, min: number, max: number): number | undefined {
  return value !== undefined && value >= min && value <= max ? value : undefined;
}

function readLight(note: string): RawDescription["asShot"] {
  const [r, b] = ["gain_r", "gain_b"].map((name) => within(noteValues(note, name)[0], 0.1, 32));
  if (!r || !b) return undefined;
  // The matrix is in 4096ths, with rows that add up to about 1. Three offsets follow it.
  const values = noteValues(note, "ccm");
  const rows = [0, 3, 6].map((at) => values.slice(at, at + 3));
  const gains = { r, g: 1, b };
  if (!rows.every((row) => row.length === 3 && within(sum(row), 3600, 4600))) return { gains };
  const ccm = rows.flatMap((row) => row.map((value) => value / sum(row)));
  return { gains, ccm: ccm as unknown as Matrix3 };
}

/** The firmware calls the sensors `RP_imx219` and the like, and at first called one `testc`. */
function sensorModel(name: string): string | undefined {
  return /(ov|imx)\d+/i.exec(name.replace("testc", "imx477"))?.[0].toLowerCase();
}

/** Undefined if the file holds no such frame. Throws `UnusableFile` if the frame is damaged. */
export function readBroadcomRaw(file: Deno.FsFile, name: string): BroadcomRaw | undefined {
  const start = findHeader(file);
  if (start === undefined) return undefined;
  const header = readAt(file, start, FIELD.end);
  const format = readFormat(header, name);
  const offset = start + HEADER_BYTES;
  checkWithinFile(offset + frameBytes(format), file.statSync().size);

  const { shot, note } = readExif(file, start);
  const model = sensorModel(shot.model ?? "") ??
    sensorModel(header.toString("latin1", FIELD.sensorName, FIELD.sensorName + 32));
  const gainIn256ths = within(noteValues(note, "ag")[0], 256, 65_535) ??
    within(header.readUInt16LE(FIELD.gainIn256ths), 256, 65_535);
  const exposureUs = within(noteValues(note, "exp")[0], 1, 1e9) ?? shot.exposureUs ??
    within(header.readUInt32LE(FIELD.exposureUs), 1, 1e9);
  const black = BLACK_LEVELS[model ?? ""];
  const asShot = readLight(note);
  return {
    format,
    offset,
    description: {
      ...black ? { blackLevels: [black, black, black, black] as const } : {},
      ...asShot && { asShot },
    },
    // The firmware's ISO is not 100 times the gain, so EXIF's is not used.
    shot: { ...shot, model, exposureUs, analogueGain: gainIn256ths && gainIn256ths / 256 },
  };
}
