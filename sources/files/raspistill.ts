/** The raw frame that `raspistill --raw` appends to a JPEG, as a stored frame. */

import { readBroadcomRaw } from "../../formats/broadcom_raw.ts";
import { withFile } from "../../formats/input_file.ts";
import { frameBytes } from "../../formats/raw_format.ts";
import type { StoredFrames } from "./frames.ts";
import { readExactly } from "./read_exactly.ts";

/** Undefined for a JPEG that has nothing appended. */
export async function openRaspistillRaw(path: string): Promise<StoredFrames | undefined> {
  const raw = await withFile(path, (file) => readBroadcomRaw(file, path));
  if (!raw) return undefined;
  const { format, offset, description, shot } = raw;
  const read = (_index: number, into: Uint8Array): Promise<object> =>
    readExactly(path, offset, into.subarray(0, frameBytes(format))).then(() => ({}));
  return { path, format, count: 1, model: shot.model, description, shot, read };
}
