/** Files of bare frames, one after another, as `rpicam-raw` writes them. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import { roundUp } from "../../common/numbers.ts";
import {
  describeFormat,
  encodingName,
  frameBytes,
  type RawFormat,
  rowBytes,
  unpackedFormat,
} from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import type { StoredFrames } from "./frames.ts";

/** Drivers pad rows to at most this many bytes. */
const LARGEST_ALIGNMENT_BYTES = 256;

/** A padded stride that would make the file a whole number of frames. */
function likelyStride(format: RawFormat, fileBytes: number): number | undefined {
  const least = rowBytes(format, format.width);
  for (let alignment = 16; alignment <= LARGEST_ALIGNMENT_BYTES; alignment *= 2) {
    const stride = roundUp(least, alignment);
    if (fileBytes % (stride * format.height) === 0) return stride;
  }
}

function countFrames(
  path: string,
  format: RawFormat,
  fileBytes: number,
  onNotice: NoticeHandler,
): number {
  const bytes = frameBytes(format);
  const count = Math.floor(fileBytes / bytes);
  const spareBytes = fileBytes - count * bytes;
  if (count > 0 && spareBytes === 0) return count;
  const name = describeFormat(format);
  const stride = fileBytes ? likelyStride(format, fileBytes) : undefined;
  // A long file with a ragged end was most likely cut short; a short one has the wrong format.
  if (count >= 2 && !stride) {
    onNotice(
      `${path} ends with ${spareBytes} bytes that are not a whole ${name} frame. They are left ` +
        "out; if the file was not cut short, check --raw-format",
    );
    return count;
  }
  throw new CamtoolError(
    "input",
    `${path} has ${fileBytes} bytes, which is not a whole number of ${name} frames of ${bytes}. ` +
      (stride
        ? `If its rows are padded, try --raw-format ${name}:${stride}`
        : "Check --raw-format"),
  );
}

/** Refuses samples with more bits than the format has, which show a wrong depth or packing. */
function checkDepth(path: string, format: RawFormat, frame: Uint8Array): void {
  if (format.packing !== "none" || format.bitDepth % 8 === 0) return;
  const limit = 2 ** (format.bitDepth - 8);
  let [seen, tooLarge] = [0, 0];
  for (let row = 0; row < format.height; row += Math.ceil(format.height / 64)) {
    for (let column = 0; column < format.width; column += 3, seen++) {
      if (frame[row * format.strideBytes + 2 * column + 1] >= limit) tooLarge++;
    }
  }
  if (tooLarge <= seen / 1000) return;
  throw new CamtoolError(
    "input",
    `${path} is not ${encodingName(format)}: ${Math.ceil(100 * tooLarge / seen)}% of its samples ` +
      `have more than ${format.bitDepth} bits. Check the depth and packing in --raw-format`,
  );
}

export function openHeaderless(
  path: string,
  fileBytes: number,
  format: RawFormat,
  onNotice: NoticeHandler,
): StoredFrames {
  const bytes = frameBytes(format);
  // The software ISP does not take compressed frames, so they are expanded as they are read.
  const compressed = format.packing === "comp1";
  let stored: Uint8Array | undefined;
  return {
    path,
    format: compressed ? unpackedFormat(format) : format,
    count: countFrames(path, format, fileBytes, onNotice),
    description: {},
    shot: {},
    async read(index: number, into: Uint8Array): Promise<Record<never, never>> {
      const frame = compressed ? stored ??= new Uint8Array(bytes) : into;
      using file = await Deno.open(path);
      await file.seek(index * bytes, Deno.SeekMode.Start);
      for (let filled = 0; filled < bytes;) {
        const count = await file.read(frame.subarray(filled, bytes));
        if (count === null) throw new CamtoolError("input", `${path} shrank while it was read`);
        filled += count;
      }
      if (index === 0) checkDepth(path, format, frame);
      if (compressed) {
        const count = format.width * format.height;
        unpackRaw(format, frame, new Uint16Array(into.buffer, into.byteOffset, count));
      }
      return {};
    },
  };
}
