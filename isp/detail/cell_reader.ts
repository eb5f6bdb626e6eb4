import type { Size } from "../../common/geometry.ts";
import { type RawFormat, rowBytes } from "../../formats/raw_format.ts";
import type { Heap } from "../heap.ts";
import type { IspConfiguration } from "../isp.ts";
import type { Address } from "../kernels.ts";
import { LevelsPlanner } from "../levels.ts";
import type { StatisticsRequest } from "../statistics.ts";
import type { DetailKernels } from "./kernels.ts";
import { unpackingRecipe } from "./unpacking.ts";

/** The size of a gathered cell. */
export const CELL_BYTES = 8;
/** No lattice has more rows or columns than this, unless it takes every one of the frame's. */
const MAX_LATTICE_SIDE = 256;

/** Reads chosen 2x2 cells straight from a raw frame, so that the rest costs nothing. */
export class CellReader {
  readonly input: RawFormat;
  /** The frame's size in cells. */
  readonly cells: Size;
  /** The four black levels, and the four factors that take what is above them to 0 to 1. */
  readonly levels: Float32Array;
  readonly #planner: LevelsPlanner;
  readonly #recipe: Uint16Array;
  readonly #rows: Uint32Array;
  readonly #columns: Uint32Array;
  #columnCount = 0;
  #frame: Address = 0;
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
    const recipe = unpackingRecipe(input);
    this.#recipe = heap.array(Uint16Array, recipe.length);
    this.#recipe.set(recipe);
    this.#rows = heap.array(Uint32Array, Math.max(this.cells.height, MAX_LATTICE_SIDE));
    this.#columns = heap.array(Uint32Array, Math.max(this.cells.width, MAX_LATTICE_SIDE));
  }

  startFrame(frame: Address, request: StatisticsRequest): void {
    const plan = this.#planner.plan(request.blackLevels, request.decompand);
    this.#frame = frame;
    this.#decompandTable = plan.decompandTable;
    this.levels.set(plan.blackLevels);
    this.levels.set(plan.blackLevels.map((black) => 1 / Math.max(1, plan.whiteLevel - black)), 4);
  }

  /** Chooses the columns for `gather`. Those beyond the frame repeat its last, as rows do. */
  setColumns(columns: Int32Array): void {
    const groupBytes = rowBytes(this.input, 4), last = this.cells.width - 1;
    for (let at = 0; at < columns.length; at++) {
      const column = Math.min(columns[at], last);
      this.#columns[at] = 2 * groupBytes * (column >> 1) + (column & 1);
    }
    this.#columnCount = columns.length;
  }

  /** Writes the cells where the rows cross the chosen columns, row by row or column by column. */
  gather(out: Address, rows: Int32Array, order: "by row" | "by column"): void {
    const { strideBytes } = this.input, last = this.cells.height - 1, columns = this.#columnCount;
    for (let at = 0; at < rows.length; at++) {
      this.#rows[at] = this.#frame + 2 * strideBytes * Math.min(rows[at], last);
    }
    this.kernels.gatherCells(
      out,
      CELL_BYTES * (order === "by row" ? columns : 1),
      CELL_BYTES * (order === "by row" ? 1 : rows.length),
      this.#rows.byteOffset,
      rows.length,
      this.#columns.byteOffset,
      columns,
      strideBytes,
      this.#recipe.byteOffset,
    );
    if (this.#decompandTable === undefined) return;
    this.kernels.expandCells(out, rows.length * columns, this.#decompandTable);
  }
}
