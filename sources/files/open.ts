/** Tells the kinds of stored frames apart, and opens each. */

import { CamtoolError, type NoticeHandler, reasonOf } from "../../common/errors.ts";
import { isDng, openDng } from "../../formats/dng/read.ts";
import { JPEG_KIND, kindOfFile, RASPIRAW_KIND, SIGNATURE_BYTES } from "../../formats/file_kinds.ts";
import { parseRawFormat } from "../../formats/raw_format.ts";
import type { StoredFrames } from "./frames.ts";
import { noteInput } from "../../common/input_files.ts";

interface Peek {
  info: Deno.FileInfo;
  firstBytes: Uint8Array;
}

function peek(path: string): Peek {
  try {
    const info = Deno.statSync(path);
    noteInput(path, info.isDirectory ? "recording" : "raw file");
    const firstBytes = new Uint8Array(SIGNATURE_BYTES);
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

/** Whether a path is a folder, a DNG or another file with a header, by its name or first bytes. */
export function describesItself(path: string, peeked?: Peek): boolean {
  if (/\.dng$/i.test(path)) return true;
  try {
    const { info, firstBytes } = peeked ?? peek(path);
    return info.isDirectory || isDng(firstBytes) || kindOfFile(firstBytes) !== undefined;
  } catch {
    // Whoever goes on to open it says why it cannot be read.
    return false;
  }
}

async function openDngFrames(path: string, onNotice: NoticeHandler): Promise<StoredFrames> {
  const { format, description, shot, decodeInto } = await openDng(path);
  const read = (_index: number, into: Uint8Array): Promise<object> =>
    decodeInto(into, onNotice).then(() => ({}));
  return { path, format, count: 1, model: shot.model, description, shot, read };
}

/** Of the other files with a header, only those of the Pi's legacy camera stack hold raw frames. */
async function openOtherKind(path: string, kind: string): Promise<StoredFrames> {
  if (kind === JPEG_KIND || kind === RASPIRAW_KIND) {
    const frames = await (await import("./raspistill.ts")).openRaspistillRaw(path);
    if (frames) return frames;
  }
  const what = kind === JPEG_KIND
    ? `${kind} with no raw data appended, as raspistill --raw would have`
    : kind === RASPIRAW_KIND
    ? `${kind} whose header describes no Bayer frame`
    : kind;
  throw new CamtoolError(
    "input",
    `${path} is ${what}. camtool reads raw frames: DNGs, recordings and headerless files`,
  );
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
    const kind = kindOfFile(peeked.firstBytes);
    const frames = kind ? await openOtherKind(path, kind) : undefined;
    if (format) onNotice(`--raw-format is ignored for ${path}, which describes itself`);
    if (frames) return frames;
    if (!info.isDirectory) return openDngFrames(path, onNotice);
    const { openRecording } = await import("../recording/reader.ts");
    return openRecording(path, onNotice);
  }
  if (format) {
    const { openHeaderless } = await import("./headerless.ts");
    return openHeaderless(path, info.size, format, onNotice);
  }
  throw new CamtoolError(
    "usage",
    `${path} is not a DNG. If it holds headerless raw frames, describe them with ` +
      "--raw-format, as in SRGGB10_CSI2P:1920x1080",
  );
}
