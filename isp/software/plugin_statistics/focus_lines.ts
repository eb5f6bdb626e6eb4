/** Prepares the lines of green along which focus is measured. */

import { curveAt } from "../stages/curves.ts";
import type { Address } from "../kernels/link.ts";
import { type CellReader, VECTOR_BYTES } from "./cell_reader.ts";
import { type SampleSpan, SIDE, spread } from "./sampling.ts";
import type { LevelCurve } from "../../plugin_statistics/types.ts";

/** The kernels take this many rows or columns at once. */
const LANES = 4;
/** The most rows or columns that are read from one window. */
export const MAX_LINES = 60;
/** `findPeaks` looks this far beyond the ends of a line. */
const PAD_VECTORS = 12;
const GAMMA_STEPS = 4096;

/** Reads whole rows or columns of a window as green after the gamma, four at a time. */
export class FocusLines {
  /** The four that were read last. */
  readonly line: Address;
  readonly #columns: Address;
  readonly #gamma: Float32Array;
  #gammaKey?: string;

  constructor(private readonly reader: CellReader) {
    const { heap, cells: { height } } = reader;
    this.line = this.allocateLine();
    this.#columns = heap.allocate(VECTOR_BYTES * MAX_LINES / LANES * Math.max(height, SIDE));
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
    const curve = typeof gamma === "number"
      ? gamma
      : { x: gamma.map(([x]) => x), y: gamma.map(([, y]) => y) };
    for (let step = 0; step <= GAMMA_STEPS; step++) {
      const level = step / GAMMA_STEPS;
      this.#gamma[step] = typeof curve === "number" ? level ** (1 / curve) : curveAt(curve, level);
    }
  }

  /** Fills `line` with each four of `count` evenly spread rows, and yields the first's index. */
  *rows(across: SampleSpan, down: SampleSpan, count: number): Generator<number> {
    const rows = spread(down, count);
    for (let first = 0; first < count; first += LANES) {
      this.reader.gatherGreenRows(this.line, across, rows.subarray(first, first + LANES));
      this.#takeGreen(this.line, across.length);
      yield first;
    }
  }

  /** The same for columns. They are all gathered first, in one pass down the frame. */
  *columns(across: SampleSpan, down: SampleSpan, count: number): Generator<number> {
    this.reader.gatherGreenColumns(this.#columns, spread(across, count), spread(down, down.length));
    for (let first = 0; first < count; first += LANES) {
      this.#takeGreen(this.#columns + VECTOR_BYTES * down.length * first / LANES, down.length);
      yield first;
    }
  }

  #takeGreen(greens: Address, length: number): void {
    const { kernels, levels } = this.reader;
    kernels.takeGreen(this.line, greens, length, levels.byteOffset, this.#gamma.byteOffset);
  }
}
