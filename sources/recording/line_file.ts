import { CamtoolError, reasonOf } from "../../common/errors.ts";

const LINE_FEED = 10;
const CARRIAGE_RETURN = 13;
const MAX_LINE_BYTES = 4 * 2 ** 20;
/** White space, the end-of-file mark of DOS, and the bytes of UTF-8's byte-order mark. */
const BLANK_BYTES = new Set([9, 10, 13, 26, 32, 0xef, 0xbb, 0xbf]);

interface LineSpan {
  start: number;
  end: number;
  /** As an editor counts, from 1 and with the blank lines. */
  number: number;
}

/**
 * A file with one JSON value on each line, read by index without holding its text in memory. Blank
 * lines are not counted.
 */
export class LineFile {
  readonly #path: string;
  readonly #lines: LineSpan[];
  /** Whether it ends in the middle of a line, which is then not counted. */
  readonly isCutShort: boolean = false;

  private constructor(path: string, lines: LineSpan[], unended?: LineSpan) {
    this.#path = path;
    this.#lines = lines;
    if (!unended) return;
    // Editors may drop the last line's end, which loses nothing.
    try {
      JSON.parse(this.#textOf(unended));
      lines.push(unended);
    } catch {
      this.isCutShort = true;
    }
  }

  static async open(path: string): Promise<LineFile> {
    const lines: LineSpan[] = [];
    let [lengthBytes, start, number, isBlank] = [0, 0, 1, true];
    let lineEnd = LINE_FEED;
    try {
      if (!(await Deno.stat(path)).isFile) throw new Error("it is not a regular file");
      for await (const piece of (await Deno.open(path)).readable) {
        if (lengthBytes === 0) checkNotWide(piece);
        // JSON has no bare carriage returns within a value, so old Mac line ends are unambiguous.
        if (lengthBytes === 0 && !piece.includes(LINE_FEED) && piece.includes(CARRIAGE_RETURN)) {
          lineEnd = CARRIAGE_RETURN;
        }
        for (let at = 0; at < piece.length;) {
          const found = piece.indexOf(lineEnd, at);
          const end = found < 0 ? piece.length : found;
          while (isBlank && at < end) isBlank = BLANK_BYTES.has(piece[at++]);
          if (found < 0) break;
          if (!isBlank) lines.push({ start, end: lengthBytes + end, number });
          at = end + 1;
          [start, number, isBlank] = [lengthBytes + at, number + 1, true];
        }
        lengthBytes += piece.length;
      }
    } catch (cause) {
      throw new CamtoolError("input", `Cannot read ${path}: ${reasonOf(cause)}`, { cause });
    }
    return new LineFile(path, lines, isBlank ? undefined : { start, end: lengthBytes, number });
  }

  get count(): number {
    return this.#lines.length;
  }

  lineNumber(index: number): number {
    return this.#lines[index].number;
  }

  read(index: number): string {
    return this.#textOf(this.#lines[index]);
  }

  #textOf({ start, end }: LineSpan): string {
    if (end - start > MAX_LINE_BYTES) throw new Error(`its line in ${this.#path} is over 4 MiB`);
    using file = Deno.openSync(this.#path);
    file.seekSync(start, Deno.SeekMode.Start);
    const bytes = new Uint8Array(end - start);
    return new TextDecoder().decode(bytes.subarray(0, file.readSync(bytes) ?? 0));
  }
}

/** Refuses text that an editor or a shell has saved in a wide encoding, by its first bytes. */
export function checkNotWide([first, second]: Uint8Array): void {
  const hasMark = first + second === 0xff + 0xfe;
  if (hasMark || (first === 0) !== (second === 0)) {
    throw new Error("it is UTF-16 or UTF-32 text. Save it as UTF-8");
  }
}
