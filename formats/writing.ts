/** What every output needs. Help prints through it, so it loads no file system module. */

import { CamtoolError, reasonOf } from "../common/errors.ts";

export const REASONS: Record<string, string> = {
  EACCES: "Permission denied",
  EPERM: "Operation not permitted",
  EROFS: "Read-only file system",
  ENOTDIR: "Part of its path is not a folder",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
};

export interface Writer {
  write(bytes: Uint8Array): Promise<number>;
}

/** Writes every byte, however few the writer takes at a time. */
export async function writeAll(writer: Writer, bytes: Uint8Array): Promise<void> {
  for (let written = 0; written < bytes.length;) {
    written += await writer.write(bytes.subarray(written));
  }
}

export function outputError(path: string, error: unknown): CamtoolError {
  const reason = REASONS[(error as { code?: string }).code ?? ""] ?? reasonOf(error);
  const name = path === "-" ? "to standard output" : path;
  return new CamtoolError("output", `Cannot write ${name}: ${reason}`, { cause: error });
}
