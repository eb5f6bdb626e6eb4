/** Gives the plug-in meters their samples of a raw frame. */

import type { Size } from "../../../common/geometry.ts";
import { type RawFormat, rowBytes } from "../../../formats/raw_format.ts";
import type { Heap } from "../memory/heap.ts";
import type { IspConfiguration } from "../../isp.ts";
import type { Address } from "../kernels/link.ts";
import { LevelsPlanner } from "../stages/levels.ts";
import type { StatisticsRequest } from "../../statistics.ts";
import type { DetailKernels } from "./kernels.ts";
import type { SampleSpan } from "./sampling.ts";
import { unpackingRecipes } from "./unpacking.ts";

/** The size of a gathered cell. */
export const CELL_BYTES = 8;
/** The size of the greens of four cells. */
export const VECTOR_BYTES = 16;
/** No grid has more rows or columns than this, unless it takes every one of the frame's. */
const MAX_GRID_SIDE = 256;

/**
 * Reads chosen 2x2 cells straight from a raw frame, so that the rest costs nothing. Rows and
 * columns beyond the frame repeat its last.
 */
export class CellReader {
  readonly input: RawFormat;
  /** The frame's size in cells. */
  readonly cells: Size;
  /** The four black levels, and the four factors that take what is above them to 0 to 1. */
  readonly levels: Float32Array;
  readonly #planner: LevelsPlanner;
  readonly #recipes: Record<keyof ReturnType<typeof unpackingRecipes>, Address>;
  readonly #rows: Uint32Array;
  readonly #columns: Uint32Array;
  /** The bytes that four pixels take. */
  readonly #groupBytes: number;
  /** Bytes from a cell's row with red in it to its row with blue. */
  readonly #toBlue: number;
  #firstRedRow: Address = 0;
  #decompandTable?: Address;

  constructor(
    readonly heap: Heap,
    readonly kernels: DetailKernels,
    configuration: IspConfiguration,
  ) {
    const input = this.input = configuration.input;
    this.cells = { width: input.width >> 1, height: input.height >> 1 };
    this.levels = heap.array(Float32Array, 8);
    this.#planner = new LevelsPlanner(heap, configuration);
    const stored = (words: number[]): Address => {
      const copy = heap.array(Uint16Array, words.length);
      copy.set(words);
      return copy.byteOffset;
    };
    const { cells, greenColumns, greenRows } = unpackingRecipes(input);
    this.#recipes = {
      cells: stored(cells),
      greenColumns: stored(greenColumns),
      greenRows: stored(greenRows),
    };
    this.#rows = heap.array(Uint32Array, Math.max(this.cells.height, MAX_GRID_SIDE));
    this.#columns = heap.array(Uint32Array, MAX_GRID_SIDE);
    this.#groupBytes = rowBytes(input, 4);
    this.#toBlue = input.order.indexOf("R") < 2 ? input.strideBytes : -input.strideBytes;
  }

  startFrame(frame: Address, request: StatisticsRequest): void {
    const plan = this.#planner.plan(request.blackLevels, request.decompand);
    this.#firstRedRow = frame + Math.max(0, -this.#toBlue);
    this.#decompandTable = plan.decompandTable;
    this.levels.set(plan.blackLevels);
    this.levels.set(plan.blackLevels.map((black) => 1 / Math.max(1, plan.whiteLevel - black)), 4);
  }

  /** Writes the cells where the rows cross the columns, in row order. */
  gatherCells(out: Address, columns: Int32Array, rows: Int32Array): void {
    this.kernels.gatherCells(out, ...this.#crossings(columns, rows), this.#recipes.cells);
    this.#expand(out, CELL_BYTES * rows.length * columns.length);
  }

  /** Writes a vector of greens for each row of the first four columns, then of the next four. */
  gatherGreenColumns(out: Address, columns: Int32Array, rows: Int32Array): void {
    this.kernels.gatherGreenColumns(
      out,
      ...this.#crossings(columns, rows),
      this.#recipes.greenColumns,
    );
    this.#expand(out, VECTOR_BYTES * rows.length * columns.length / 4);
  }

  /** Writes a vector of four rows' greens for each column, and spoils one before and three after. */
  gatherGreenRows(out: Address, { start, length }: SampleSpan, rows: Int32Array): void {
    const early = start & 1, inFrame = Math.min(length, this.cells.width - start);
    this.kernels.gatherGreenRows(
      out - VECTOR_BYTES * early,
      this.#listRows(rows),
      this.#groupBytes * (start >> 1),
      early + inFrame,
      this.#groupBytes,
      this.#toBlue,
      this.#recipes.greenRows,
    );
    for (let column = inFrame; column < length; column++) {
      const to = out + VECTOR_BYTES * column;
      new Uint8Array(this.heap.memory.buffer).copyWithin(to, to - VECTOR_BYTES, to);
    }
    this.#expand(out, VECTOR_BYTES * length);
  }

  #listRows(rows: Int32Array): Address {
    const step = 2 * this.input.strideBytes, last = this.cells.height - 1;
    for (let at = 0; at < rows.length; at++) {
      this.#rows[at] = this.#firstRedRow + step * Math.min(rows[at], last);
    }
    return this.#rows.byteOffset;
  }

  /** The kernels' arguments for the places where the rows cross the columns. */
  #crossings(columns: Int32Array, rows: Int32Array): [Address, number, Address, number, number] {
    for (let at = 0; at < columns.length; at++) {
      const column = Math.min(columns[at], this.cells.width - 1);
      this.#columns[at] = 2 * this.#groupBytes * (column >> 1) + (column & 1);
    }
    const listed = this.#listRows(rows);
    return [listed, rows.length, this.#columns.byteOffset, columns.length, this.#toBlue];
  }

  #expand(words: Address, bytes: number): void {
    if (this.#decompandTable === undefined) return;
    this.kernels.expandWords(words, bytes / 2, this.#decompandTable);
  }
}
