import type { Rectangle } from "../../common/geometry.ts";
import { clamp, type Rgb } from "../../common/numbers.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import type { Address } from "../kernels.ts";
import { leastOf } from "../stages/gains.ts";
import { CELL_BYTES, type CellReader } from "./cell_reader.ts";
import { SIDE, spansOf, spread } from "./sampling.ts";

export const COLOURS = ["r", "g", "b"] as const;
const FLAT: ShadingGrid = { columns: 1, rows: 1, r: [1], g: [1], b: [1] };

/** How a block is sampled: so many points each way, each the mean of a square of cells. */
export interface Lattice {
  /** A multiple of 4. */
  across: number;
  down: number;
  cellsPerSide: 1 | 2;
}

/** The two shading cells that a place in the frame is worked out from, and the second's share. */
function tapsAt(place: number, count: number): { first: number; second: number; share: number } {
  const position = place * count - 0.5;
  const first = clamp(Math.floor(position), 0, Math.max(0, count - 2));
  return { first, second: Math.min(first + 1, count - 1), share: position - first };
}

/** The colours at an even lattice of points over a window, as planes in row order. */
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

  constructor(private readonly reader: CellReader, private readonly lattice: Lattice) {
    const { heap } = reader;
    this.width = SIDE * lattice.across;
    this.height = SIDE * lattice.down;
    const cells = this.width * this.height * lattice.cellsPerSide ** 2;
    [this.r, this.g, this.b] = COLOURS.map(() => heap.array(Float32Array, cells));
    this.xs = new Float64Array(this.width);
    this.ys = new Float64Array(this.height);
    this.#cells = heap.allocate(CELL_BYTES * cells);
    this.#shading = heap.array(Float32Array, 2 * this.width);
  }

  read(window: Rectangle): void {
    const { reader, width, height, r, g, b } = this, { kernels, input } = reader;
    const run = this.lattice.cellsPerSide;
    const [across, down] = spansOf(window, reader.cells, 1);
    const columns = spread(across, width, run), rows = spread(down, height, run);
    const centre = (cells: Int32Array, at: number): number =>
      cells[run * at] + cells[run * at + run - 1] + 1;
    for (let at = 0; at < width; at++) this.xs[at] = centre(columns, at) / input.width;
    for (let at = 0; at < height; at++) this.ys[at] = centre(rows, at) / input.height;
    reader.setColumns(columns);
    reader.gather(this.#cells, rows, "by row");
    const planes = [r.byteOffset, g.byteOffset, b.byteOffset];
    kernels.takeColours(...planes, this.#cells, g.length, reader.levels.byteOffset);
    if (input.order === "MONO") { for (const plane of [r, b]) plane.set(g); }
    if (run === 2) { for (const plane of planes) kernels.halvePlane(plane, width, height); }
  }

  /** Multiplies the points by the shading and the gains, and clips them at 1. */
  applyGains(gains: Rgb, shading: ShadingGrid = FLAT): void {
    const { width } = this, spreadRows = this.#shading;
    const across = Array.from(this.xs, (x) => tapsAt(x, shading.columns));
    const down = Array.from(this.ys, (y) => tapsAt(y, shading.rows));
    // A row of the grid stays in the half that its parity gives it, to serve twice.
    const halfOf = (row: number): number => (row & 1) * width;
    for (const colour of COLOURS) {
      const grid = shading[colour], least = leastOf(grid), held = [-1, -1];
      const hold = (row: number): Address => {
        const half = halfOf(row), start = row * shading.columns;
        for (let at = held[row & 1] === row ? width : 0; at < width; at++) {
          const { first, second, share } = across[at], left = grid[start + first];
          spreadRows[half + at] = left + (grid[start + second] - left) * share;
        }
        held[row & 1] = row;
        return spreadRows.byteOffset + 4 * half;
      };
      down.forEach(({ first, second, share }, y) => {
        const row = this[colour].byteOffset + 4 * width * y;
        const gain = gains[colour];
        this.reader.kernels.scaleRow(row, width, hold(first), hold(second), share, least, gain);
      });
    }
  }
}
