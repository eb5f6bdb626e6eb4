/** From a file's bytes to plain data, for tunings and anything else that people edit. */

import { Buffer } from "node:buffer";
import { CamtoolError, reasonOf } from "../../common/errors.ts";
import { isError, refusal, toFindings } from "./findings.ts";
import { parseStrictJson } from "./syntax/strict.ts";
import { noteInput } from "../../common/input_files.ts";

export interface SavedText {
  text: string;
  /** Names the encoding, if it is one that libcamera does not read. */
  oddEncoding?: string;
}

function decodeUtf32(bytes: Buffer, isBigEndian: boolean): string {
  return Array.from({ length: Math.floor(bytes.length / 4) }, (_, index) => {
    const code = isBigEndian ? bytes.readUInt32BE(4 * index) : bytes.readUInt32LE(4 * index);
    return code <= 0x10ffff ? String.fromCodePoint(code) : "\uFFFD";
  }).join("");
}

function decode(bytes: Buffer): SavedText {
  // These files start with an ASCII character, so wide text shows even without a byte-order mark.
  const start = bytes.toString("hex", 0, 4);
  if (/^(0000feff|fffe0000|000000(?!00)..|(?!00)..000000)$/.test(start)) {
    const text = withoutByteOrderMark(decodeUtf32(bytes, start.startsWith("0000")));
    return { text, oddEncoding: "UTF-32" };
  }
  const isBigEndian = /^(feff|00(?!00))/.test(start);
  if (!isBigEndian && !/^(fffe|(?!00)..00)/.test(start)) {
    return { text: new TextDecoder().decode(bytes) };
  }
  return {
    text: new TextDecoder(isBigEndian ? "utf-16be" : "utf-16le").decode(bytes),
    oddEncoding: /^(feff|fffe)/.test(start) ? undefined : "UTF-16 without a byte-order mark",
  };
}

export function withoutByteOrderMark(text: string): string {
  return text.replace(/^\uFEFF/, "");
}

export async function readText(path: string, what: string, maxBytes: number): Promise<string> {
  return (await readSavedText(path, what, maxBytes)).text;
}

/** Reads Unicode text, stopping at the limit even where the size is not known ahead. */
export async function readSavedText(
  path: string,
  what: string,
  maxBytes: number,
): Promise<SavedText> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  noteInput(path, what);
  try {
    using file = await Deno.open(path);
    while (size <= maxBytes) {
      const chunk = new Uint8Array(256 * 1024);
      const count = await file.read(chunk);
      if (count === null) break;
      chunks.push(chunk.subarray(0, count));
      size += count;
    }
  } catch (cause) {
    throw new CamtoolError("input", `Cannot read the ${what} ${path}: ${reasonOf(cause)}`, {
      cause,
    });
  }
  if (size > maxBytes) throw tooLarge(path, what, maxBytes);
  return decode(Buffer.concat(chunks));
}

export function tooLarge(name: string, what: string, maxBytes: number): CamtoolError {
  return new CamtoolError(
    "input",
    `${name} is over ${maxBytes / 2 ** 20} MiB, too large a ${what}`,
  );
}

/** Strict JSON at full speed, and otherwise JSON with comments or YAML. */
export async function parseJsonOrYaml(text: string, name: string): Promise<unknown> {
  const bare = withoutByteOrderMark(text);
  const data = parseStrictJson(bare);
  if (data !== undefined) return data;
  const source = await (await import("./syntax/source.ts")).parseSource(bare);
  const [fault] = toFindings(source.problems.filter(isError), source, name);
  if (fault) throw refusal([fault]);
  return source.data;
}
