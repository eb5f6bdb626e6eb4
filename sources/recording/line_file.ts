import { CamtoolError, reasonOf } from "../../common/errors.ts";

const LINE_FEED = 10;
const MAX_LINE_BYTES = 4 * 2 ** 20;

/** A text file whose lines are read by number, without holding its text in memory. */
export class LineFile {
  /** Whether it ends in the middle of a line, which is then not counted. */
  readonly isCutShort: boolean;
  readonly #path: string;
  /** Where each line starts, and where the last one ends. */
  readonly #bounds: number[];

  private constructor(path: string, bounds: number[], lengthBytes: number) {
    this.#path = path;
    this.#bounds = bounds;
    this.isCutShort = bounds.at(-1)! < lengthBytes;
  }

  static async open(path: string): Promise<LineFile> {
    const bounds = [0];
    let lengthBytes = 0;
    try {
      if (!(await Deno.stat(path)).isFile) throw new Error("it is not a regular file");
      for await (const piece of (await Deno.open(path)).readable) {
        for (let at = piece.indexOf(LINE_FEED); at >= 0; at = piece.indexOf(LINE_FEED, at + 1)) {
          bounds.push(lengthBytes + at + 1);
        }
        lengthBytes += piece.length;
      }
    } catch (cause) {
      throw new CamtoolError("input", `Cannot read ${path}: ${reasonOf(cause)}`, { cause });
    }
    return new LineFile(path, bounds, lengthBytes);
  }

  get count(): number {
    return this.#bounds.length - 1;
  }

  read(index: number): string {
    const lengthBytes = this.#bounds[index + 1] - this.#bounds[index];
    if (lengthBytes > MAX_LINE_BYTES) throw new Error(`its line in ${this.#path} is over 4 MiB`);
    using file = Deno.openSync(this.#path);
    file.seekSync(this.#bounds[index], Deno.SeekMode.Start);
    const bytes = new Uint8Array(lengthBytes);
    return new TextDecoder().decode(bytes.subarray(0, file.readSync(bytes) ?? 0));
  }
}
