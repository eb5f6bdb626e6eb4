import { withFile } from "../../formats/input_file.ts";
import { UnusableFile } from "../../formats/tiff/read.ts";

/** Fills `into` from a part of a file that was there when the file was opened. */
export function readExactly(path: string, offset: number, into: Uint8Array): Promise<void> {
  return withFile(path, async (file) => {
    file.seekSync(offset, Deno.SeekMode.Start);
    for (let filled = 0; filled < into.length;) {
      const count = await file.read(into.subarray(filled));
      if (count === null) throw new UnusableFile("shrank while it was read");
      filled += count;
    }
  });
}
