/** The lens-shading table of the ISP in a Pi 4 and earlier. */

import { describeSize, type Size } from "../../../common/geometry.ts";
import type { ShadingGrid } from "../../../formats/shot.ts";
import { CornerGains } from "../corner_gains.ts";
import { HardwareRefusal } from "../refusal.ts";

export const SHADING_TABLE_BYTES = 32768;

/** The corners of square cells that cover the frame. */
export interface ShadingLayout {
  cellPixels: number;
  columns: number;
  rows: number;
}

const CELL_SIZES = [16, 32, 64, 128, 256];
const MAX_CELLS = { across: 63, down: 48 };
/** Gains have 10 bits of fraction, and stay below 16. */
const UNIT_GAIN = 1024;
const MAX_GAIN = 16383;

export function shadingLayout(frame: Size): ShadingLayout {
  for (const cellPixels of CELL_SIZES) {
    const across = Math.ceil(frame.width / cellPixels), down = Math.ceil(frame.height / cellPixels);
    if (across <= MAX_CELLS.across && down <= MAX_CELLS.down) {
      return { cellPixels, columns: across + 1, rows: down + 1 };
    }
  }
  throw new HardwareRefusal(
    `the Pi 4's ISP cannot correct the lens in a frame as large as ${describeSize(frame)}`,
  );
}

/** Writes the tables for frames of one size. */
export class ShadingTable {
  readonly #corners: CornerGains;
  readonly #planeLength: number;
  /** The target may be uncached memory, so it is written once, from here. */
  readonly #draft: Uint16Array;
  readonly #draftBytes: Uint8Array;

  constructor(frame: Size) {
    const { columns, rows } = shadingLayout(frame);
    this.#corners = new CornerGains(columns, rows);
    this.#planeLength = columns * rows;
    this.#draft = new Uint16Array(4 * this.#planeLength);
    this.#draftBytes = new Uint8Array(this.#draft.buffer);
  }

  /** Puts the planes R, G, G and B at the start of `target`. */
  write(target: Uint8Array, grid: ShadingGrid): void {
    const length = this.#planeLength;
    this.#fillPlane(0, grid.r, grid);
    this.#fillPlane(length, grid.g, grid);
    this.#draft.copyWithin(2 * length, length, 2 * length);
    this.#fillPlane(3 * length, grid.b, grid);
    target.set(this.#draftBytes);
  }

  #fillPlane(start: number, cells: ArrayLike<number>, { columns, rows }: ShadingGrid): void {
    const gains = this.#corners.of(cells, columns, rows), draft = this.#draft;
    for (let corner = 0; corner < gains.length; corner++) {
      const gain = UNIT_GAIN * gains[corner] + 0.5;
      draft[start + corner] = gain >= MAX_GAIN ? MAX_GAIN : gain > 0 ? gain | 0 : 0;
    }
  }
}
