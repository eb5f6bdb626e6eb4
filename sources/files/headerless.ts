/** Files of bare frames, one after another, as `rpicam-raw` writes them. */

import { CamtoolError, type NoticeHandler } from "../../common/errors.ts";
import {
  describeFormat,
  encodingName,
  frameBytes,
  type RawFormat,
  unpackedFormat,
} from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import type { StoredFrames } from "./frames.ts";
import { type Excerpt, readExcerpts } from "./layout/excerpts.ts";
import { likelyFormat, sampleRows, usualStrides } from "./layout/likely_format.ts";
import { hasSwappedBytes, isWords, shareAbove } from "./layout/storage.ts";
import { readExactly } from "./read_exactly.ts";

function withStride(format: RawFormat): string {
  return `${describeFormat(format)}:${format.strideBytes}`;
}

/** What to do about a file whose contents do not suit `format`. Undefined if they do. */
function adviceOn(
  excerpts: readonly Excerpt[],
  fileBytes: number,
  format: RawFormat,
): string | undefined {
  const likely = likelyFormat(excerpts, fileBytes, format);
  if (isWords(format) && isWords(likely) && hasSwappedBytes(excerpts)) {
    return "Its 16-bit words seem to be big-endian; dd conv=swab exchanges their bytes";
  }
  if (withStride(likely) === withStride(format)) return undefined;
  const isOnlyStride = describeFormat(likely) === describeFormat(format);
  return (isOnlyStride
    ? `Its rows seem to have a stride of ${likely.strideBytes} bytes`
    : "Its contents suit another layout") + `: try --raw-format ${withStride(likely)}`;
}

/** For a file whose contents give no hint, a usual stride that makes it a whole number of frames. */
function adviceOnSize(fileBytes: number, format: RawFormat): string | undefined {
  const strideBytes = usualStrides(format, format.width)
    .find((stride) => fileBytes > 0 && fileBytes % (stride * format.height) === 0);
  if (!strideBytes) return undefined;
  return `Its size suits another stride: try --raw-format ${
    withStride({ ...format, strideBytes })
  }`;
}

/** Refuses what cannot be `format`, and gives a notice of what only looks as if it is not. */
async function checkLayout(
  path: string,
  fileBytes: number,
  format: RawFormat,
  onNotice: NoticeHandler,
): Promise<void> {
  const excerpts = await readExcerpts(path, fileBytes, format.strideBytes);
  const [name, bytes] = [describeFormat(format), frameBytes(format)];
  const spareBytes = fileBytes % bytes;
  const isWhole = fileBytes > 0 && spareBytes === 0;
  const advice = adviceOn(excerpts, fileBytes, format) ??
    (isWhole ? undefined : adviceOnSize(fileBytes, format));
  const refusal = (fault: string): CamtoolError =>
    new CamtoolError("input", `${path} ${fault}. ${advice ?? "Check --raw-format"}`);

  // A long file with a ragged end was most likely cut short; a short one has the wrong format.
  if (!isWhole && (advice || fileBytes < 2 * bytes)) {
    throw refusal(
      `has ${fileBytes} bytes, which is not a whole number of ${name} frames of ${bytes}`,
    );
  }
  const share = isWords(format) ? shareAbove(sampleRows(excerpts, format), format.bitDepth) : 0;
  if (share > 0) {
    throw refusal(
      `is not ${encodingName(format)}: ${Math.ceil(100 * share)}% of its samples have more ` +
        `than ${format.bitDepth} bits`,
    );
  }
  if (advice) onNotice(`${path} does not look like ${withStride(format)}. ${advice}`);
  if (spareBytes > 0) {
    onNotice(
      `${path} ends with ${spareBytes} bytes that are not a whole ${name} frame. They are left ` +
        "out; if the file was not cut short, check --raw-format",
    );
  }
}

export async function openHeaderless(
  path: string,
  fileBytes: number,
  format: RawFormat,
  onNotice: NoticeHandler,
): Promise<StoredFrames> {
  await checkLayout(path, fileBytes, format, onNotice);
  const bytes = frameBytes(format);
  // The software ISP does not take compressed frames, so they are expanded as they are read.
  const isCompressed = format.packing === "comp1";
  let spare: Uint8Array | undefined;
  return {
    path,
    format: isCompressed ? unpackedFormat(format) : format,
    count: Math.floor(fileBytes / bytes),
    description: {},
    shot: {},
    async read(index: number, into: Uint8Array): Promise<Record<never, never>> {
      const frame = isCompressed ? spare ?? new Uint8Array(bytes) : into.subarray(0, bytes);
      // A read that begins meanwhile must not share the buffer.
      spare = undefined;
      await readExactly(path, index * bytes, frame);
      if (!isCompressed) return {};
      const count = format.width * format.height;
      unpackRaw(format, frame, new Uint16Array(into.buffer, into.byteOffset, count));
      spare = frame;
      return {};
    },
  };
}
