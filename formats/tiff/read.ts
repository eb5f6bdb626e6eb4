/** Reads a TIFF file's directories, and each field's values only when they are asked for. */

import { viewOf } from "../bytes.ts";
import { FIELD_TYPES, isRational, type TiffFieldType } from "./field_types.ts";
import { TAG } from "./tags.ts";

/** Why a file cannot be used, as the rest of a sentence that begins with its name. */
export class UnusableFile extends Error {}

export function damaged(why: string): UnusableFile {
  return new UnusableFile(`is damaged: ${why}`);
}

export function checkWithinFile(end: number, fileBytes: number): void {
  if (end <= fileBytes) return;
  throw new UnusableFile(
    `is cut short or damaged: it has ${fileBytes} bytes but needs at least ${end}`,
  );
}

const MAX_DIRECTORIES = 256;
const MAX_ENTRIES = 4096;
const MAX_VALUES = 1 << 21;
const MAX_FIELD_BYTES = 1 << 25;
const ENTRY_BYTES = 12;
const CLASSIC_TIFF = 42;
const BIG_TIFF = 43;
const TYPES_BY_CODE = new Map<number, TiffFieldType>(
  Object.entries(FIELD_TYPES).map(([name, { code }]) => [code, name as TiffFieldType]),
);

function versionOf(bytes: Uint8Array): number | undefined {
  if (bytes.length < 4 || bytes[0] !== bytes[1] || ![0x49, 0x4d].includes(bytes[0])) {
    return undefined;
  }
  return viewOf(bytes).getUint16(2, bytes[0] === 0x49);
}

export function isTiff(firstBytes: Uint8Array): boolean {
  return [CLASSIC_TIFF, BIG_TIFF].includes(versionOf(firstBytes) ?? 0);
}

export class TiffFile {
  readonly sizeBytes: number;
  readonly isLittleEndian: boolean;
  /** The main chain and all SubIFDs, the first directory first. */
  readonly directories: TiffDirectory[] = [];
  readonly #file: Deno.FsFile;
  readonly #start: number;

  /** The file must stay open for as long as fields are read. A JPEG's EXIF is a `part` of one. */
  constructor(file: Deno.FsFile, part?: { start: number; sizeBytes: number }) {
    this.#file = file;
    this.#start = part?.start ?? 0;
    this.sizeBytes = part?.sizeBytes ?? file.statSync().size;
    const header = this.read(0, Math.min(4, this.sizeBytes));
    if (!isTiff(header)) throw new UnusableFile(this.sizeBytes ? "is not a DNG file" : "is empty");
    if (versionOf(header) === BIG_TIFF) {
      throw new UnusableFile("is a 64-bit TIFF, which camtool does not read");
    }
    this.isLittleEndian = header[0] === 0x49;
    this.#walk(viewOf(this.read(4, 4)).getUint32(0, this.isLittleEndian), []);
    if (this.directories.length === 0) throw damaged("it has no directory");
  }

  read(offset: number, length: number): Uint8Array {
    checkWithinFile(offset + length, this.sizeBytes);
    const bytes = new Uint8Array(length);
    this.#file.seekSync(this.#start + offset, Deno.SeekMode.Start);
    for (let filled = 0; filled < length;) {
      const count = this.#file.readSync(bytes.subarray(filled));
      if (!count) checkWithinFile(offset + length, offset + filled);
      filled += count!;
    }
    return bytes;
  }

  #walk(offset: number, ancestors: readonly number[]): void {
    if (offset === 0) return;
    if (ancestors.includes(offset)) throw damaged("its directories form a loop");
    // libtiff can leave a SubIFD in the main chain as well.
    if (this.directories.some((directory) => directory.offset === offset)) return;
    if (this.directories.length === MAX_DIRECTORIES) {
      throw damaged(`it has over ${MAX_DIRECTORIES} directories`);
    }
    const directory = new TiffDirectory(this, offset);
    this.directories.push(directory);
    const children = directory.integers(TAG.SubIFDs)?.slice(0, MAX_DIRECTORIES) ?? [];
    // Some writers never end the chain, and a DNG's raw image is not further along it.
    if (directory.nextOffset < this.sizeBytes) children.push(directory.nextOffset);
    for (const child of children) {
      this.#walk(child, [...ancestors, offset]);
    }
  }
}

interface DirectoryEntry {
  type: TiffFieldType;
  count: number;
  /** The values if they fit in four bytes, otherwise their offset. */
  inline: Uint8Array;
}

export class TiffDirectory {
  readonly nextOffset: number;
  readonly #entries = new Map<number, DirectoryEntry>();

  constructor(readonly file: TiffFile, readonly offset: number) {
    const { isLittleEndian } = file;
    const entryCount = viewOf(file.read(offset, 2)).getUint16(0, isLittleEndian);
    if (entryCount > MAX_ENTRIES) throw damaged(`a directory claims ${entryCount} tags`);
    const bytes = file.read(offset + 2, entryCount * ENTRY_BYTES + 4);
    const view = viewOf(bytes);
    for (let at = 0; at < entryCount * ENTRY_BYTES; at += ENTRY_BYTES) {
      const type = TYPES_BY_CODE.get(view.getUint16(at + 2, isLittleEndian));
      const count = view.getUint32(at + 4, isLittleEndian);
      if (!type || count === 0) continue;
      // Of a repeated tag the last counts, as in LibRaw.
      this.#entries.set(view.getUint16(at, isLittleEndian), {
        type,
        count,
        inline: bytes.slice(at + 8, at + 12),
      });
    }
    this.nextOffset = view.getUint32(bytes.length - 4, isLittleEndian);
  }

  has(tag: number): boolean {
    return this.#entries.has(tag);
  }

  /** A field's bytes as stored, or only the first of them. */
  bytes(tag: number, maxBytes = Infinity): Uint8Array | undefined {
    const entry = this.#entries.get(tag);
    if (!entry) return undefined;
    const length = entry.count * FIELD_TYPES[entry.type].bytes;
    if (length <= 4) return entry.inline.subarray(0, length);
    const wanted = Math.min(length, maxBytes);
    if (wanted > MAX_FIELD_BYTES) throw damaged(`tag ${tag} claims ${length} bytes`);
    return this.file.read(viewOf(entry.inline).getUint32(0, this.file.isLittleEndian), wanted);
  }

  text(tag: number): string | undefined {
    return new TextDecoder().decode(this.bytes(tag, 4096)).split("\0")[0].trim() || undefined;
  }

  /** Values of any numeric type. A field with one that is not finite, as n/0 is, counts as absent. */
  numbers(tag: number): number[] | undefined {
    const entry = this.#entries.get(tag);
    if (!entry || entry.type === "ascii") return undefined;
    if (entry.count > MAX_VALUES) throw damaged(`tag ${tag} claims ${entry.count} values`);
    const { element, bytes } = FIELD_TYPES[entry.type];
    const view = viewOf(this.bytes(tag)!);
    const at = (offset: number): number => view[`get${element}`](offset, this.file.isLittleEndian);
    const values = Array.from(
      { length: entry.count },
      (_, index) =>
        isRational(entry.type) ? at(index * bytes) / at(index * bytes + 4) : at(index * bytes),
    );
    return values.every(Number.isFinite) ? values : undefined;
  }

  number(tag: number): number | undefined {
    return this.numbers(tag)?.[0];
  }

  /** Sizes, offsets and codes, which only damage can make negative or fractional. */
  integers(tag: number): number[] | undefined {
    const values = this.numbers(tag);
    if (values?.some((value) => !Number.isSafeInteger(value) || value < 0)) {
      throw damaged(`tag ${tag} does not hold whole numbers`);
    }
    return values;
  }

  integer(tag: number): number | undefined {
    return this.integers(tag)?.[0];
  }
}
