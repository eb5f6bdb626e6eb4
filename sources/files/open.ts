/** Tells a DNG, a headerless file and a recording apart, and opens each. */

import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { isDng, openDng } from "../../formats/dng/read.ts";
import { parseRawFormat } from "../../formats/raw_format.ts";
import type { StoredFrames } from "./frames.ts";
import { openHeaderless } from "./headerless.ts";

interface Peek {
  info: Deno.FileInfo;
  firstBytes: Uint8Array;
}

function peek(path: string): Peek {
  try {
    const info = Deno.statSync(path);
    const firstBytes = new Uint8Array(16);
    if (info.isDirectory) return { info, firstBytes };
    // Opening a pipe could wait for ever.
    if (!info.isFile) throw new Error("it is not a regular file");
    using file = Deno.openSync(path);
    file.readSync(firstBytes);
    return { info, firstBytes };
  } catch (cause) {
    throw new CamtoolError("input", `Cannot read ${path}: ${reasonOf(cause)}`, { cause });
  }
}

/** Whether a path is a folder or a DNG, by its name or its first bytes. */
export function describesItself(path: string, peeked?: Peek): boolean {
  if (/\.dng$/i.test(path)) return true;
  try {
    const { info, firstBytes } = peeked ?? peek(path);
    return info.isDirectory || isDng(firstBytes);
  } catch {
    // Whoever goes on to open it says why it cannot be read.
    return false;
  }
}

async function openDngFrames(path: string): Promise<StoredFrames> {
  const { format, description, shot, decodeInto } = await openDng(path);
  const read = (_index: number, into: Uint8Array): Promise<object> =>
    decodeInto(into).then(() => ({}));
  return { path, format, count: 1, model: shot.model, description, shot, read };
}

export async function openStoredFrames(
  path: string,
  rawFormat: string | undefined,
  onNotice: NoticeHandler,
): Promise<StoredFrames> {
  const format = rawFormat === undefined ? undefined : parseRawFormat(rawFormat);
  const peeked = peek(path);
  const { info } = peeked;
  if (describesItself(path, peeked)) {
    if (format) onNotice(`--raw-format is ignored for ${path}, which describes itself`);
    if (!info.isDirectory) return openDngFrames(path);
    const { openRecording } = await import("../recording/reader.ts");
    return openRecording(path, onNotice);
  }
  if (format) return openHeaderless(path, info.size, format, onNotice);
  throw new CamtoolError(
    "usage",
    `${path} is not a DNG. If it holds headerless raw frames, describe them with ` +
      "--raw-format, as in SRGGB10_CSI2P:1920x1080",
  );
}
