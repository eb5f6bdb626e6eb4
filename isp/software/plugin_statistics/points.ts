/** Samples a window's colours at evenly spaced points, for the plug-in meters. */

import type { Rectangle } from "../../../common/geometry.ts";
import type { Rgb } from "../../../common/numbers.ts";
import type { Address } from "../kernels/link.ts";
import { CELL_BYTES, type CellReader } from "./cell_reader.ts";
import { SIDE, spansOf, spread } from "./sampling.ts";
import { type ShadingPlanes, tapAt } from "./shading.ts";

export const COLOURS = ["r", "g", "b"] as const;

/** How a block is sampled: so many points each way, each the mean of a square of cells. */
export interface PointGrid {
  /** A multiple of 4. */
  across: number;
  down: number;
  cellsPerSide: 1 | 2;
}

/** The colours at an even grid of points over a window, as planes in row order. */
export class Points implements Rgb<Float32Array> {
  readonly width: number;
  readonly height: number;
  readonly r: Float32Array;
  readonly g: Float32Array;
  readonly b: Float32Array;
  /** The centre of each column and row of points, as a fraction of the frame. */
  readonly xs: Float64Array;
  readonly ys: Float64Array;
  readonly #cells: Address;
  /** Two rows of the shading grid, interpolated across. */
  readonly #shading: Float32Array;
  /** For each column of points, its `tapAt` across the grid. */
  readonly #firsts: Uint32Array;
  readonly #shares: Float32Array;

  constructor(private readonly reader: CellReader, private readonly pointGrid: PointGrid) {
    const { heap } = reader;
    this.width = SIDE * pointGrid.across;
    this.height = SIDE * pointGrid.down;
    const cells = this.width * this.height * pointGrid.cellsPerSide ** 2;
    [this.r, this.g, this.b] = COLOURS.map(() => heap.array(Float32Array, cells));
    this.xs = new Float64Array(this.width);
    this.ys = new Float64Array(this.height);
    this.#cells = heap.allocate(CELL_BYTES * cells);
    this.#shading = heap.array(Float32Array, 2 * this.width);
    this.#firsts = heap.array(Uint32Array, this.width);
    this.#shares = heap.array(Float32Array, this.width);
  }

  read(window: Rectangle): void {
    const { reader, width, height, r, g, b } = this, { kernels, input } = reader;
    const run = this.pointGrid.cellsPerSide;
    const [across, down] = spansOf(window, reader.cells, 1);
    const columns = spread(across, width, run), rows = spread(down, height, run);
    const centre = (cells: Int32Array, at: number): number =>
      cells[run * at] + cells[run * at + run - 1] + 1;
    for (let at = 0; at < width; at++) this.xs[at] = centre(columns, at) / input.width;
    for (let at = 0; at < height; at++) this.ys[at] = centre(rows, at) / input.height;
    reader.gatherCells(this.#cells, columns, rows);
    const planes = [r.byteOffset, g.byteOffset, b.byteOffset] as const;
    kernels.takeColours(...planes, this.#cells, g.length, reader.levels.byteOffset);
    if (input.order === "MONO") { for (const plane of [r, b]) plane.set(g); }
    if (run === 2) { for (const plane of planes) kernels.halvePlane(plane, width, height); }
  }

  /** Multiplies the points by the shading and the gains, and clips them at 1. */
  applyGains(gains: Rgb, shading: ShadingPlanes): void {
    const { width, height, xs, ys, reader: { kernels } } = this;
    for (let x = 0; x < width; x++) {
      ({ first: this.#firsts[x], share: this.#shares[x] } = tapAt(xs[x], shading.columns));
    }
    const upper = this.#shading.byteOffset, lower = upper + 4 * width;
    for (const colour of COLOURS) {
      const plane = this[colour].byteOffset, least = shading.least[colour], gain = gains[colour];
      for (let y = 0, held = -1; y < height; y++) {
        const { first, share } = tapAt(ys[y], shading.rows);
        if (first !== held) {
          const grid = shading[colour].byteOffset + 4 * shading.columns * first;
          const firsts = this.#firsts.byteOffset, shares = this.#shares.byteOffset;
          kernels.spreadShading(upper, width, grid, shading.columns, firsts, shares);
          held = first;
        }
        kernels.scaleRow(plane + 4 * width * y, width, upper, lower, share, least, gain);
      }
    }
  }
}
