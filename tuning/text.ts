/** From a file's bytes to plain data, for tunings and anything else that people edit. */

import { Buffer } from "node:buffer";
import { CamtoolError, reasonOf } from "../common/errors.ts";

function decode(bytes: Uint8Array): string {
  // These files start with an ASCII character, so UTF-16 shows even without a byte-order mark.
  const [first, second] = bytes;
  const isBigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const encoding = isBigEndian ? "utf-16be" : isLittleEndian ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** Reads UTF-8 or UTF-16 text, stopping at the limit even where the size is not known ahead. */
export async function readText(path: string, what: string, maxBytes: number): Promise<string> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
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

/** Real tunings nest eight deep. The YAML parser is slow, and recurses, on far deeper text. */
const MAX_DEPTH = 64;

function nestsTooDeeply(text: string): boolean {
  let depth = 0;
  for (const character of text) {
    if (character === "[" || character === "{") {
      if (++depth > MAX_DEPTH) return true;
    } else if (character === "]" || character === "}") depth = Math.max(0, depth - 1);
  }
  return false;
}

/** Strict JSON at full speed, and otherwise YAML, which is how libcamera reads its JSON too. */
export async function parseJsonOrYaml(text: string, name: string): Promise<unknown> {
  const bare = text.replace(/^\uFEFF/, "");
  try {
    return JSON.parse(bare);
  } catch {
    if (nestsTooDeeply(bare)) {
      throw new CamtoolError("input", `${name} nests more than ${MAX_DEPTH} levels deep`);
    }
  }
  const { parse } = await import("yaml");
  try {
    return parse(bare, { uniqueKeys: false, logLevel: "error" });
  } catch (cause) {
    const reason = reasonOf(cause).split("\n")[0].replace(/:$/, "").replace(/\p{Cc}/gu, "?");
    throw new CamtoolError("input", `${name} is not valid JSON: ${reason.slice(0, 200)}`, {
      cause,
    });
  }
}
