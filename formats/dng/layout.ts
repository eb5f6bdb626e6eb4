/** Where and how a DNG stores its samples, checked before anything is allocated for them. */

import type { Rectangle, Size } from "../../common/geometry.ts";
import { type CfaOrder, checkFrameSize } from "../raw_format.ts";
import {
  checkWithinFile,
  damaged,
  type TiffDirectory,
  type TiffFile,
  UnusableFile,
} from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import { CFA_COLOURS, COMPRESSION, PHOTOMETRIC } from "./codes.ts";

/** A strip or a tile. A tile may reach past the image's edges. */
export interface StripOrTile extends Rectangle {
  offset: number;
  lengthBytes: number;
  /** The length that the file gives, which uncompressed data does not depend on. */
  statedBytes: number;
}

export interface SampleStorage {
  compression: "none" | "losslessJpeg" | "deflate";
  bits: number;
  isLittleEndian: boolean;
  /** Deflated samples are differences from the one this far to the left; 0 if they are not. */
  predictorDistance: number;
  isBeforeVersion11: boolean;
  isFromPiDng: boolean;
  /** Why the samples may not be laid out as the tags say. */
  doubt?: string;
  linearisation?: Uint16Array;
  activeArea: Rectangle;
  blocks: StripOrTile[];
}

const COMPRESSIONS = new Map<number, SampleStorage["compression"]>([
  [COMPRESSION.none, "none"],
  [COMPRESSION.losslessJpeg, "losslessJpeg"],
  [COMPRESSION.deflate, "deflate"],
  [COMPRESSION.oldDeflate, "deflate"],
]);
const COMPRESSION_NAMES: Record<number, string> = { 34_892: "lossy JPEG", 52_546: "JPEG XL" };
const PREDICTOR_DISTANCES: Record<number, number> = { 1: 0, 2: 1, 34_892: 2, 34_893: 4 };
/** Deflate cannot shrink data by more. */
const MAX_DEFLATE_RATIO = 1032;
const MAX_BLOCKS = 65_536;
const MAX_COMPRESSED_BLOCK_BYTES = 800e6;
/** A writer may pad its data to a whole disk block. */
const MAX_END_PADDING_BYTES = 4096;

function unsupported(what: string): UnusableFile {
  return new UnusableFile(`${what}, which camtool does not read`);
}

/** The directory of the full-size raw image. */
export function findRawDirectory(file: TiffFile): TiffDirectory {
  const main = file.directories.filter((directory) => !directory.integer(TAG.NewSubfileType));
  const find = (among: TiffDirectory[], photometric: number): TiffDirectory | undefined =>
    among.find((directory) => directory.integer(TAG.PhotometricInterpretation) === photometric);
  const raw = find(main, PHOTOMETRIC.mosaic) ?? find(main, PHOTOMETRIC.linearRaw) ??
    find(file.directories, PHOTOMETRIC.mosaic);
  if (!file.directories.some((directory) => directory.has(TAG.DNGVersion))) {
    throw new UnusableFile("is a TIFF file but not a DNG");
  }
  if (!raw) throw new UnusableFile("holds no raw image");
  return raw;
}

/** DNG gives the pattern from the corner of the active area, so cropping to that needs no shift. */
export function readOrder(raw: TiffDirectory): CfaOrder {
  const channels = raw.integer(TAG.SamplesPerPixel) ?? 1;
  if (channels !== 1) {
    throw new UnusableFile(
      `is not a mosaic: it has ${channels} colours a pixel, so it is already demosaiced`,
    );
  }
  if (raw.integer(TAG.PhotometricInterpretation) === PHOTOMETRIC.linearRaw) return "MONO";
  const [rows, columns] = raw.integers(TAG.CFARepeatPatternDim) ?? [2, 2];
  const planeColours = raw.integers(TAG.CFAPlaneColor) ?? [0, 1, 2];
  const pattern = raw.integers(TAG.CFAPattern)?.map((plane) =>
    CFA_COLOURS[planeColours[plane]] ?? "?"
  );
  if (pattern?.length !== rows * columns) {
    throw damaged("its colour filter pattern is missing or incomplete");
  }
  const order = [0, 1, columns, columns + 1].map((at) => pattern[at]).join("");
  const repeats = rows % 2 === 0 && columns % 2 === 0 &&
    pattern.every((colour, at) => colour === order[Math.floor(at / columns) % 2 * 2 + at % 2]);
  if (repeats && /^(RGGB|GRBG|GBRG|BGGR)$/.test(order) && (raw.integer(TAG.CFALayout) ?? 1) === 1) {
    return order as CfaOrder;
  }
  const kind = rows === 6 && columns === 6 ? "an X-Trans" : `a ${columns}x${rows}`;
  throw new UnusableFile(`is not a Bayer mosaic: it has ${kind} colour filter of another layout`);
}

export function readStorage(raw: TiffDirectory, name: string): SampleStorage {
  const size = {
    width: raw.integer(TAG.ImageWidth) ?? 0,
    height: raw.integer(TAG.ImageLength) ?? 0,
  };
  checkFrameSize(size, name, "input");
  const sampleFormat = raw.integer(TAG.SampleFormat) ?? 1;
  if (sampleFormat !== 1) {
    throw unsupported(`has ${sampleFormat === 3 ? "floating-point" : "signed"} samples`);
  }
  const bits = raw.integer(TAG.BitsPerSample) ?? 1;
  if (bits < 8 || bits > 16) throw unsupported(`has ${bits}-bit samples`);
  const code = raw.integer(TAG.Compression) ?? COMPRESSION.none;
  const compression = COMPRESSIONS.get(code);
  if (!compression) {
    throw unsupported(`is compressed with ${COMPRESSION_NAMES[code] ?? `method ${code}`}`);
  }
  const predictor = compression === "deflate" ? raw.integer(TAG.Predictor) ?? 1 : 1;
  if (!(predictor in PREDICTOR_DISTANCES)) throw unsupported(`uses predictor ${predictor}`);
  for (const tag of [TAG.RowInterleaveFactor, TAG.ColumnInterleaveFactor, TAG.SubTileBlockSize]) {
    if (raw.integers(tag)?.some((factor) => factor > 1)) {
      throw unsupported("has interleaved rows or columns");
    }
  }
  const activeArea = readActiveArea(raw, size);
  checkFrameSize(activeArea, `The active area of ${name}`, "input");
  const [major, minor] = raw.file.directories[0].integers(TAG.DNGVersion) ?? [];
  const linearisation = raw.integers(TAG.LinearizationTable)?.slice(0, 1 << 16);
  const blocks = readBlocks(raw, size, bits, compression);
  return {
    compression,
    bits,
    isLittleEndian: raw.file.isLittleEndian,
    predictorDistance: PREDICTOR_DISTANCES[predictor],
    isBeforeVersion11: major === 1 && minor === 0,
    isFromPiDng: /^P[iy]DNG/.test(raw.file.directories[0].text(TAG.Software) ?? ""),
    doubt: compression === "none" ? doubtAboutLength(blocks, bits, raw.file.sizeBytes) : undefined,
    linearisation: linearisation && Uint16Array.from(linearisation),
    activeArea,
    blocks: compression === "none" && !raw.has(TAG.TileOffsets) ? joinAdjacent(blocks) : blocks,
  };
}

function readActiveArea(raw: TiffDirectory, { width, height }: Size): Rectangle {
  const [top, left, bottom, right] = raw.integers(TAG.ActiveArea) ?? [0, 0, height, width];
  if (!(top < bottom && bottom <= height && left < right && right <= width)) {
    throw damaged("its active area is not within the image");
  }
  return { x: left, y: top, width: right - left, height: bottom - top };
}

export function blockRowBytes(width: number, bits: number): number {
  return Math.ceil(width * bits / 8);
}

function readBlocks(
  raw: TiffDirectory,
  size: Size,
  bits: number,
  compression: SampleStorage["compression"],
): StripOrTile[] {
  const isTiled = raw.has(TAG.TileOffsets);
  const width = isTiled ? raw.integer(TAG.TileWidth) ?? 0 : size.width;
  const height = isTiled
    ? raw.integer(TAG.TileLength) ?? 0
    : Math.min(raw.integer(TAG.RowsPerStrip) || size.height, size.height);
  const fits = (side: number, whole: number): boolean => side > 0 && side <= whole + 4096;
  if (!fits(width, size.width) || !fits(height, size.height)) {
    throw damaged(`its tiles are ${width}x${height}`);
  }
  const across = Math.ceil(size.width / width);
  const count = across * Math.ceil(size.height / height);
  const offsets = raw.integers(isTiled ? TAG.TileOffsets : TAG.StripOffsets) ?? [];
  const lengths = raw.integers(isTiled ? TAG.TileByteCounts : TAG.StripByteCounts) ?? [];
  const noun = isTiled ? "tile" : "strip";
  if (count > MAX_BLOCKS) throw unsupported(`has over ${MAX_BLOCKS} ${noun}s`);
  if (offsets.length < count) throw damaged(`it lists ${offsets.length} of its ${count} ${noun}s`);

  const fileBytes = raw.file.sizeBytes;
  const blocks = offsets.slice(0, count).map((offset, index) => {
    const [x, y] = [index % across * width, Math.floor(index / across) * height];
    const rows = Math.min(height, size.height - y);
    const plainBytes = rows * blockRowBytes(width, bits);
    const leastBytes = Math.ceil(
      {
        none: plainBytes,
        losslessJpeg: rows * width / 8,
        deflate: plainBytes / MAX_DEFLATE_RATIO,
      }[compression],
    );
    const statedBytes = lengths[index] ||
      Math.max((offsets[index + 1] ?? fileBytes) - offset, leastBytes);
    const lengthBytes = compression === "none" ? plainBytes : statedBytes;
    // Some versions of picamera2 give the number of rows as the length. Any other short length is
    // believed, unless the samples would end just where the file does.
    const isMiscounted = compression === "none" && count === 1 &&
      (statedBytes === rows || offset + plainBytes === fileBytes) &&
      !raw.file.directories.some((other) =>
        other.offset >= offset && other.offset < offset + plainBytes
      );
    const isShort = statedBytes < leastBytes && !isMiscounted;
    if (offset === 0 || isShort || lengthBytes > MAX_COMPRESSED_BLOCK_BYTES) {
      throw damaged(
        `a ${noun} of ${width}x${rows} samples claims ${statedBytes} bytes at ${offset}`,
      );
    }
    checkWithinFile(offset + lengthBytes, fileBytes);
    return { x, y, width, height, offset, lengthBytes, statedBytes: lengths[index] ?? 0 };
  });
  if (blocks.reduce((sum, block) => sum + block.lengthBytes, 0) > fileBytes) {
    throw damaged(`its ${noun}s overlap`);
  }
  return blocks;
}

/** Uncompressed rows that are all longer than their samples mean a wrong width or depth. */
function doubtAboutLength(
  [{ width, height, offset, statedBytes }, ...others]: readonly StripOrTile[],
  bits: number,
  fileBytes: number,
): string | undefined {
  const [needed, stated] = [blockRowBytes(width, bits), statedBytes / height];
  if (others.length > 0 || offset + statedBytes > fileBytes) return undefined;
  if (!Number.isInteger(stated) || stated <= needed) return undefined;
  if ((stated - needed) * height < MAX_END_PADDING_BYTES && stated !== 2 * width) return undefined;
  return `its rows have ${stated} bytes each, but ${width} samples of ${bits} bits take ${needed}`;
}

/** Android writes a strip for each row, and reading each alone would be slow. */
function joinAdjacent(strips: readonly StripOrTile[]): StripOrTile[] {
  const joined: StripOrTile[] = [];
  for (const strip of strips) {
    const last = joined.at(-1);
    if (last && last.offset + last.lengthBytes === strip.offset) {
      last.height += strip.height;
      last.lengthBytes += strip.lengthBytes;
    } else joined.push({ ...strip });
  }
  return joined;
}
