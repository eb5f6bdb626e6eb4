import { CamtoolError, reasonOf } from "../common/errors.ts";
import { DamagedJpeg } from "./jpeg/segments.ts";
import { UnusableFile } from "./tiff/read.ts";

/** Opens a file for as long as `use` runs, and turns its faults into errors that name it. */
export async function withFile<T>(
  path: string,
  use: (file: Deno.FsFile) => T | Promise<T>,
): Promise<T> {
  try {
    // Opening a pipe could wait for ever.
    if (!Deno.statSync(path).isFile) throw new UnusableFile("is not a regular file");
    using file = Deno.openSync(path);
    return await use(file);
  } catch (error) {
    const refusal = (message: string): CamtoolError =>
      new CamtoolError("input", message, { cause: error });
    if (error instanceof UnusableFile) throw refusal(`${path} ${error.message}`);
    if (error instanceof DamagedJpeg) throw refusal(`${path} is damaged: ${error.message}`);
    if (/\(os error \d+\)/.test(String(error))) {
      throw refusal(`Cannot read ${path}: ${reasonOf(error)}`);
    }
    throw error;
  }
}
