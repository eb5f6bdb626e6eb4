import { curveAt } from "../curves.ts";
import type { Address } from "../kernels.ts";
import { CELL_BYTES, type CellReader } from "./cell_reader.ts";
import { asCurve } from "./level_curve.ts";
import { SIDE, type Span, spread } from "./sampling.ts";
import type { LevelCurve } from "./types.ts";

/** The kernels take this many rows or columns at once. */
export const LANES = 4;
export const VECTOR_BYTES = 16;
/** The most rows or columns that are read from one window. */
export const MAX_LINES = 120;
/** `findPeaks` looks this far beyond the ends of a line. */
const PAD_VECTORS = 12;
const GAMMA_STEPS = 4096;

/** Reads whole rows or columns of a window as green after the gamma, four at a time. */
export class FocusLines {
  /** The four that were read last. */
  readonly line: Address;
  readonly #cells: Address;
  readonly #gamma: Float32Array;
  #gammaKey?: string;

  constructor(private readonly reader: CellReader) {
    const { heap, cells: { width, height } } = reader;
    this.line = this.allocateLine();
    const mostCells = Math.max(LANES * width, MAX_LINES * Math.max(height, SIDE));
    this.#cells = heap.allocate(CELL_BYTES * mostCells);
    this.#gamma = heap.array(Float32Array, GAMMA_STEPS + 1);
  }

  allocateLine(): Address {
    const { heap, cells: { width, height } } = this.reader;
    const vectors = Math.max(width, height, SIDE) + 2 * PAD_VECTORS;
    return heap.allocate(VECTOR_BYTES * vectors) + VECTOR_BYTES * PAD_VECTORS;
  }

  setGamma(gamma: number | LevelCurve): void {
    if (String(gamma) === this.#gammaKey) return;
    this.#gammaKey = String(gamma);
    const curve = typeof gamma === "number" ? gamma : asCurve(gamma);
    for (let step = 0; step <= GAMMA_STEPS; step++) {
      const level = step / GAMMA_STEPS;
      this.#gamma[step] = typeof curve === "number" ? level ** (1 / curve) : curveAt(curve, level);
    }
  }

  /** Fills `line` with each four of `count` evenly spread rows, and yields the first's index. */
  *rows(across: Span, down: Span, count: number): Generator<number> {
    const rows = spread(down, count);
    this.reader.setColumns(spread(across, across.length));
    for (let first = 0; first < count; first += LANES) {
      this.reader.gather(this.#cells, rows.subarray(first, first + LANES), "by column");
      this.#takeGreen(across.length, this.#cells, LANES);
      yield first;
    }
  }

  /** The same for columns. They are all gathered first, in one pass down the frame. */
  *columns(across: Span, down: Span, count: number): Generator<number> {
    this.reader.setColumns(spread(across, count));
    this.reader.gather(this.#cells, spread(down, down.length), "by row");
    for (let first = 0; first < count; first += LANES) {
      this.#takeGreen(down.length, this.#cells + CELL_BYTES * first, count);
      yield first;
    }
  }

  #takeGreen(length: number, cells: Address, stepCells: number): void {
    const { kernels, levels } = this.reader, step = CELL_BYTES * stepCells;
    kernels.takeGreen(this.line, length, cells, step, levels.byteOffset, this.#gamma.byteOffset);
  }
}
