/**
 * Lets a program from `deno compile` start on kernels with 16 or 64 KiB pages, as a Pi 5's has.
 *
 * Deno appends one read-only segment to its runtime, holding a new table of program headers and
 * then the bundle as an ELF note. It starts at the next 4 KiB boundary, so with larger pages it is
 * mapped over the end of the runtime's variables, and the program crashes. Zeros inserted before it
 * move it to a page of its own. The runtime finds the note through the program headers in memory,
 * and the bundle holds no addresses, so only the headers need to follow.
 */

import { viewOf } from "../formats/bytes.ts";

const LARGEST_PAGE_BYTES = 64 * 1024;
const LOADED_SEGMENT = 1;

/** Where the fields of a 64-bit ELF file's two tables lie: in the file's header, and in an entry. */
const SEGMENTS = { start: 0x20, entryBytes: 0x36, count: 0x38, offset: 8, addresses: [16, 24] };
const SECTIONS = { start: 0x28, entryBytes: 0x3a, count: 0x3c, offset: 24, addresses: [16] };
const SEGMENT_ALIGNMENT = 48;

export function alignBundleToLargePages(program: Uint8Array): Uint8Array {
  const view = viewOf(program);
  const read = (at: number): number => Number(view.getBigUint64(at, true));
  const entriesOf = (table: typeof SEGMENTS): number[] =>
    Array.from(
      { length: view.getUint16(table.count, true) },
      (_, index) => read(table.start) + index * view.getUint16(table.entryBytes, true),
    );
  const start = read(SEGMENTS.start);
  const appended = entriesOf(SEGMENTS)
    .findLast((entry) => view.getUint32(entry, true) === LOADED_SEGMENT);
  if (appended === undefined || read(appended + SEGMENTS.offset) !== start) {
    throw new Error(
      `Deno ${Deno.version.deno} lays programs out in an unknown way, which may not start on a Pi 5`,
    );
  }

  const gap = Math.ceil(start / LARGEST_PAGE_BYTES) * LARGEST_PAGE_BYTES - start;
  const moved = new Uint8Array(program.length + gap);
  moved.set(program.subarray(0, start));
  moved.set(program.subarray(start), start + gap);
  const write = (at: number, value: number): void =>
    viewOf(moved).setBigUint64(at < start ? at : at + gap, BigInt(value), true);
  for (const table of [SEGMENTS, SECTIONS]) {
    if (read(table.start) >= start) write(table.start, read(table.start) + gap);
    for (const entry of entriesOf(table).filter((entry) => read(entry + table.offset) >= start)) {
      for (const field of [table.offset, ...table.addresses]) {
        // A section that is not loaded has the address 0, and keeps it.
        if (read(entry + field)) write(entry + field, read(entry + field) + gap);
      }
    }
  }
  write(appended + SEGMENT_ALIGNMENT, LARGEST_PAGE_BYTES);
  return moved;
}
