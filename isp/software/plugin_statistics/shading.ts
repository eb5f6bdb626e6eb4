/** Holds the lens shading gains where the kernels of the plug-in statistics can read them. */

import { clamp, type Rgb } from "../../../common/numbers.ts";
import type { ShadingGrid } from "../../../formats/shot.ts";
import type { Heap } from "../memory/heap.ts";
import { leastOf } from "../stages/gains.ts";

/** A shading grid in the kernels' memory. It has at least two rows and two columns. */
export interface ShadingPlanes extends Rgb<Float32Array> {
  columns: number;
  rows: number;
  /** Each colour's least gain, below which the slope at the frame's edge is not followed. */
  least: Rgb;
}

const FLAT: ShadingGrid = { columns: 1, rows: 1, r: [1], g: [1], b: [1] };

/** The first of the two shading cells that a place is worked out from, and the second's share. */
export function tapAt(place: number, count: number): { first: number; share: number } {
  const position = place * count - 0.5;
  const first = clamp(Math.floor(position), 0, count - 2);
  return { first, share: position - first };
}

export class ShadingStore {
  #floats?: Float32Array;

  constructor(private readonly heap: Heap, private readonly isMono: boolean) {}

  hold(grid: ShadingGrid = FLAT): ShadingPlanes {
    const columns = Math.max(2, grid.columns),
      rows = Math.max(2, grid.rows),
      count = columns * rows;
    if (!this.#floats || this.#floats.length < 3 * count) {
      this.#floats = this.heap.array(Float32Array, 3 * count);
    }
    const [r, g, b] = (this.isMono ? [grid.g, grid.g, grid.g] : [grid.r, grid.g, grid.b])
      .map((gains, index) => {
        const plane = this.#floats!.subarray(index * count, (index + 1) * count);
        const widened = (_: number, at: number): number =>
          gains[Math.floor(at / columns) % grid.rows * grid.columns + at % columns % grid.columns];
        plane.set(gains.length === count ? gains : plane.map(widened));
        return plane;
      });
    return { columns, rows, r, g, b, least: { r: leastOf(r), g: leastOf(g), b: leastOf(b) } };
  }
}
