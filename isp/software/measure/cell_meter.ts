/** Measures colour on the fine grid of 16x16-pixel cells. */

import type { Size } from "../../../common/geometry.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspKernels } from "../kernels/link.ts";
import type { ColourCells } from "../../statistics.ts";
import { spreadRows } from "./sampling.ts";
import type { MeasuredRows } from "./zone_meter.ts";
import { emptySums, UNSATURATED, ZoneRow } from "./zone_sums.ts";

/** Bayer cells along each side of a 16x16-pixel cell. */
const SIDE = 8;
const ROWS_MEASURED = 2;

/** The fine grid. Pixels to the right of and below the last whole cell are left out. */
export class CellMeter {
  readonly #side: Size;
  readonly #rows: number;
  readonly #sums: ZoneRow;

  constructor(heap: Heap, kernels: IspKernels, cells: Size) {
    const side = { width: Math.min(SIDE, cells.width), height: Math.min(SIDE, cells.height) };
    const length = Math.floor(cells.width / side.width) + 1;
    this.#side = side;
    this.#rows = Math.floor(cells.height / side.height);
    const bounds = Array.from({ length }, (_, column) => column * side.width);
    this.#sums = new ZoneRow(heap, kernels, bounds, UNSATURATED);
  }

  measure(source: MeasuredRows): ColourCells {
    const { width, height } = this.#side;
    const { columns } = this.#sums;
    const rows = this.#rows;
    const [r, g, b, saturatedShare] = [0, 1, 2, 3].map(() => new Float32Array(columns * rows));
    const sums = emptySums(columns);
    for (let row = 0; row < rows; row++) {
      const measured = spreadRows(row * height, (row + 1) * height, ROWS_MEASURED);
      for (const cellRow of measured) {
        source.load(cellRow);
        this.#sums.add(source.linear);
      }
      sums.count.fill(0);
      this.#sums.moveTo(sums, 0, 1);
      for (let column = 0, cell = row * columns; column < columns; column++, cell++) {
        const count = sums.count[column];
        saturatedShare[cell] = 1 - count / (width * measured.length);
        if (count === 0) continue;
        r[cell] = sums.r[column] / count;
        g[cell] = sums.g[column] / count;
        b[cell] = sums.b[column] / count;
      }
    }
    return { columns, rows, r, g, b, saturatedShare };
  }
}
