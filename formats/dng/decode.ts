/** Reads a DNG's strips or tiles into one frame. */

import { reasonOf } from "../../common/errors.ts";
import { decodeLosslessJpeg, type Dialect, readLosslessJpeg } from "../jpeg/lossless_decode.ts";
import { DamagedJpeg } from "../jpeg/segments.ts";
import { Workspace } from "../kernels/workspace.ts";
import type { RawFormat } from "../raw_format.ts";
import { rowUnpacker } from "../raw_samples.ts";
import { checkWithinFile, damaged } from "../tiff/read.ts";
import { blockRowBytes, type SampleStorage, type StripOrTile } from "./layout.ts";

/** Uncompressed data is read this much at a time, so that it stays in cache. */
const BAND_BYTES = 1 << 20;

interface Job {
  storage: SampleStorage;
  format: RawFormat;
  frame: Uint8Array;
}

/** What the user should know of samples that could be read. */
export interface DecodeRemarks {
  doubt?: string;
  /** Whether PiDNG's miscoding was met and undone. */
  wasRepaired?: boolean;
}

export async function decodeSamples(file: Deno.FsFile, job: Job): Promise<DecodeRemarks> {
  const { storage } = job;
  const remarks: DecodeRemarks = { doubt: storage.doubt };
  const area = storage.activeArea;
  const read = fileReader(file);
  for (const block of storage.blocks) {
    const rows = Math.min(block.height, area.y + area.height - block.y);
    if (rows <= 0) continue;
    const rowBytes = blockRowBytes(block.width, storage.bits);
    if (storage.compression === "none") {
      const bandRows = Math.ceil(BAND_BYTES / rowBytes);
      for (let top = 0; top < rows; top += bandRows) {
        const height = Math.min(bandRows, rows - top);
        const bytes = await read(block.offset + top * rowBytes, height * rowBytes);
        unpackRows(job, { ...block, y: block.y + top }, height, bytes);
      }
      continue;
    }
    const bytes = await read(block.offset, block.lengthBytes);
    if (storage.compression === "losslessJpeg") {
      Object.assign(remarks, decodeJpegBlock(job, block, rows, bytes));
    } else unpackRows(job, block, rows, await inflate(bytes, block.height * rowBytes));
  }
  return remarks;
}

/** Reads into one buffer, which each read replaces. */
function fileReader(file: Deno.FsFile): (offset: number, length: number) => Promise<Uint8Array> {
  let buffer = new Uint8Array(0);
  return async (offset, length) => {
    if (buffer.length < length) buffer = new Uint8Array(length);
    file.seekSync(offset, Deno.SeekMode.Start);
    for (let filled = 0; filled < length;) {
      const count = await file.read(buffer.subarray(filled, length));
      if (!count) checkWithinFile(offset + length, Math.min(file.statSync().size, offset + filled));
      filled += count ?? 0;
    }
    return buffer.subarray(0, length);
  };
}

async function inflate(bytes: Uint8Array, maxOutputLength: number): Promise<Uint8Array> {
  const { inflateSync } = await import("node:zlib");
  try {
    return inflateSync(bytes, { maxOutputLength });
  } catch (error) {
    throw damaged(`its deflated data is corrupt (${reasonOf(error)})`);
  }
}

function unpackRows(job: Job, block: StripOrTile, rows: number, bytes: Uint8Array): void {
  const { bits, isLittleEndian, predictorDistance: distance } = job.storage;
  const rowBytes = blockRowBytes(block.width, bits);
  if (bytes.length < rows * rowBytes) throw damaged("its deflated data is too short");
  const workspace = new Workspace();
  // Only whole 16-bit words follow the file's byte order.
  const unpack = rowUnpacker(
    workspace,
    bits === 16 && isLittleEndian ? "words" : "bits",
    bits,
    block.width,
  );
  const place = samplePlacer(workspace, job, block);
  const mask = (1 << bits) - 1;
  for (let y = 0; y < rows; y++) {
    const row = unpack(bytes.subarray(y * rowBytes, (y + 1) * rowBytes));
    if (distance > 0) {
      for (let x = distance; x < row.length; x++) row[x] = (row[x] + row[x - distance]) & mask;
    }
    place(row);
  }
}

function decodeJpegBlock(
  job: Job,
  block: StripOrTile,
  rows: number,
  bytes: Uint8Array,
): DecodeRemarks {
  const jpeg = readLosslessJpeg(bytes);
  const samples = jpeg.width * jpeg.height * jpeg.tables.length;
  if (samples < block.width * rows || samples > block.width * block.height) {
    throw damaged(`a JPEG of ${samples} samples stands for ${block.width}x${block.height}`);
  }
  const decodeAs = (dialect: Dialect): DecodeRemarks => {
    const workspace = new Workspace();
    const place = samplePlacer(workspace, job, block);
    const { hasStrayBits } = decodeLosslessJpeg(workspace, { ...jpeg, dialect }, place);
    return hasStrayBits ? { doubt: "a few bits of its JPEG data follow the last sample" } : {};
  };
  const { isFromPiDng, isBeforeVersion11 } = job.storage;
  // PiDNG's table lists only the sizes that occur, so it tells whether there is a miscoded one.
  if (isFromPiDng && jpeg.tables.length === 1 && jpeg.tables[0].symbols.includes(16)) {
    try {
      if (!decodeAs("pidng").doubt) return { wasRepaired: true };
    } catch (error) {
      // A later PiDNG may code these differences rightly.
      if (!(error instanceof DamagedJpeg)) throw error;
    }
  }
  return decodeAs(isBeforeVersion11 ? "dng10" : "standard");
}

/**
 * Takes a block's samples in reading order, and puts those of the active area in the frame. The
 * runs may have any length, since a JPEG need not have the shape of its tile.
 */
function samplePlacer(
  { kernels }: Workspace,
  { storage, format, frame }: Job,
  block: StripOrTile,
): (samples: Uint16Array) => void {
  const { activeArea: area, linearisation } = storage;
  const bottom = Math.min(block.y + block.height, area.y + area.height);
  const sampleBytes = format.bitDepth > 8 ? 2 : 1;
  let [x, y] = [block.x, block.y];
  return (samples) => {
    const { buffer, byteOffset, length } = samples;
    if (linearisation) linearise(samples, linearisation);
    kernels.limitWords(byteOffset, byteOffset, length, 0xffff, (1 << format.bitDepth) - 1);
    for (let used = 0; used < length;) {
      const run = Math.min(length - used, block.x + block.width - x);
      const left = Math.max(x, area.x);
      const count = Math.min(x + run, area.x + area.width) - left;
      if (count > 0 && y >= area.y && y < bottom) {
        const from = used + left - x;
        frame.set(
          sampleBytes === 2
            ? new Uint8Array(buffer, byteOffset + 2 * from, 2 * count)
            : samples.subarray(from, from + count),
          (y - area.y) * format.strideBytes + (left - area.x) * sampleBytes,
        );
      }
      used += run;
      x += run;
      if (x === block.x + block.width) [x, y] = [block.x, y + 1];
    }
  };
}

function linearise(samples: Uint16Array, table: Uint16Array): void {
  for (let at = 0; at < samples.length; at++) {
    samples[at] = table[Math.min(samples[at], table.length - 1)];
  }
}
