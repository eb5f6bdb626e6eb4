/** The boxes that MP4 is made of, and the tables that index a track. */

import { bigEndian, concatenate, totalBytes, utf8 } from "../bytes.ts";

export function words(...values: number[]): Uint8Array {
  return concatenate(values.map((value) => bigEndian(value, 4)));
}

export function box(type: string, ...contents: Uint8Array[]): Uint8Array {
  return concatenate([words(8 + totalBytes(contents)), utf8(type), ...contents]);
}

/** A table's count and rows, each row of `perRow` values of `byteCount` bytes. */
function table(values: readonly number[], byteCount = 4, perRow = 1): Uint8Array {
  const bytes = new Uint8Array(4 + values.length * byteCount);
  bytes.set(words(values.length / perRow));
  values.forEach((value, index) => bytes.set(bigEndian(value, byteCount), 4 + index * byteCount));
  return bytes;
}

/** Times are in the ticks of the track's own clock. */
export class Mp4Index {
  readonly offsets: number[] = [];
  readonly sizes: number[] = [];
  readonly times: number[] = [];
  /** Counted from 1. Sound lists none, which means that it can begin anywhere. */
  readonly keyframes: number[] = [];
  end = 0;

  add(offset: number, size: number, time: number, duration: number): void {
    this.offsets.push(offset);
    this.sizes.push(size);
    this.times.push(time);
    this.end = time + duration;
  }

  tables(): Uint8Array[] {
    const runs: number[] = [];
    this.times.forEach((time, index) => {
      const duration = (this.times[index + 1] ?? this.end) - time;
      if (runs.at(-1) === duration) runs[runs.length - 2]++;
      else runs.push(1, duration);
    });
    return [
      box("stts", words(0), table(runs, 4, 2)),
      ...this.keyframes.length ? [box("stss", words(0), table(this.keyframes))] : [],
      box("stsc", words(0), table(this.sizes.length ? [1, 1, 1] : [], 4, 3)),
      box("stsz", words(0, 0), table(this.sizes)),
      box("co64", words(0), table(this.offsets, 8)),
    ];
  }
}
