/** Limits on the shape of a file, far above real tunings, which nest 9 deep with 15,000 values. */

import type { Problem } from "../findings.ts";

export const MAX_DEPTH = 64;
export const MAX_VALUES = 100_000;

/** A fault after which nothing more can be read. */
export class Unreadable extends Error {
  readonly offset: number;
  /** Faults before it that did not stop the reading. */
  readonly earlier: readonly Problem[];

  constructor(message: string, offset: number, earlier: readonly Problem[] = []) {
    super(message);
    this.earlier = earlier;
    this.offset = offset;
  }
}

export function checkLimits(depth: number, valueCount: number, offset: number): void {
  if (depth > MAX_DEPTH) {
    throw new Unreadable(`the file nests more than ${MAX_DEPTH} levels deep`, offset);
  }
  if (valueCount > MAX_VALUES) {
    throw new Unreadable(`the file holds or expands to more than ${MAX_VALUES} values`, offset);
  }
}
