/** Adds up the colours of rows of cells, zone by zone. */

import type { Heap } from "../memory/heap.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { LINEAR_WHITE } from "../kernels/layout.ts";
import type { ColourSums } from "../../statistics.ts";

const TO_FULL_SCALE = 65535 / LINEAR_WHITE;

/** Limits for a cell to be counted. */
export const UNSATURATED: number = Math.floor(0.98 * LINEAR_WHITE) + 1;
export const ANY_LEVEL: number = LINEAR_WHITE + 1;

export function emptySums(length: number): ColourSums {
  const all = new Float64Array(4 * length);
  const part = (index: number): Float64Array => all.subarray(index * length, (index + 1) * length);
  return { r: part(0), g: part(1), b: part(2), count: part(3) };
}

export function storeBounds(heap: Heap, bounds: readonly number[]): Address {
  const words = heap.array(Int32Array, bounds.length);
  words.set(bounds);
  return words.byteOffset;
}

/** Running colour sums for one row of zones. */
export class ZoneRow {
  readonly columns: number;
  readonly #bounds: Address;
  readonly #words: Uint32Array;

  constructor(
    heap: Heap,
    private readonly kernels: IspKernels,
    bounds: readonly number[],
    private readonly limit: number,
  ) {
    this.columns = bounds.length - 1;
    this.#bounds = storeBounds(heap, bounds);
    this.#words = heap.array(Uint32Array, 4 * this.columns);
  }

  add(row: Address): void {
    this.kernels.sumZones(this.#words.byteOffset, row, this.#bounds, this.columns, this.limit);
  }

  /** Moves the sums into row `zoneRow` of a grid. Each row measured stands for `weight` rows. */
  moveTo(sums: ColourSums, zoneRow: number, weight: number): void {
    const words = this.#words;
    for (let column = 0; column < this.columns; column++) {
      const measured = words[4 * column + 3];
      if (measured === 0) continue;
      const zone = zoneRow * this.columns + column;
      const count = sums.count[zone] = Math.round(measured * weight);
      const scale = TO_FULL_SCALE * count / measured;
      sums.r[zone] = words[4 * column] * scale;
      sums.g[zone] = words[4 * column + 1] * scale / 2;
      sums.b[zone] = words[4 * column + 2] * scale;
    }
    words.fill(0);
  }
}
