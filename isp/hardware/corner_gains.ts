/** A shading grid holds gains at the centres of cells, and both ISPs want them at corners. */

/** For each corner on an axis, the cells on either side and the share of the second. */
interface AxisWeights {
  cells: number;
  before: Int32Array;
  after: Int32Array;
  share: Float64Array;
}

function axisWeights(cells: number, corners: number): AxisWeights {
  const places = Float64Array.from({ length: corners }, (_, i) => -0.5 + i * cells / (corners - 1));
  const inside = (cell: number): number => Math.max(0, Math.min(cell, cells - 1));
  return {
    cells,
    before: Int32Array.from(places, (place) => inside(Math.floor(place))),
    after: Int32Array.from(places, (place) => inside(Math.floor(place) + 1)),
    share: places.map((place) => place - Math.floor(place)),
  };
}

/** Interpolates one colour's gains, in memory that it keeps from frame to frame. */
export class CornerGains {
  readonly #corners: Float64Array;
  #across: AxisWeights;
  #down: AxisWeights;
  /** Each row of cells, at the corners' places across. */
  #widened = new Float64Array(0);

  constructor(private readonly columns: number, private readonly rows: number) {
    this.#corners = new Float64Array(columns * rows);
    this.#across = axisWeights(0, columns);
    this.#down = axisWeights(0, rows);
  }

  /** The corners by rows, good until the next call. A gain that is not a number counts as 1. */
  of(cells: ArrayLike<number>, cellColumns: number, cellRows: number): Float64Array {
    const { columns, rows } = this;
    if (this.#across.cells !== cellColumns || this.#down.cells !== cellRows) {
      this.#across = axisWeights(cellColumns, columns);
      this.#down = axisWeights(cellRows, rows);
      this.#widened = new Float64Array(columns * cellRows);
    }
    const widened = this.#widened, corners = this.#corners, down = this.#down;
    const { before, after, share } = this.#across;
    for (let row = 0, at = 0; row < cellRows; row++) {
      const start = row * cellColumns;
      for (let x = 0; x < columns; x++, at++) {
        widened[at] = cells[start + before[x]] * (1 - share[x]) +
          cells[start + after[x]] * share[x];
      }
    }
    for (let y = 0, at = 0; y < rows; y++) {
      const above = down.before[y] * columns, below = down.after[y] * columns;
      const lower = down.share[y];
      for (let x = 0; x < columns; x++, at++) {
        const gain = widened[above + x] * (1 - lower) + widened[below + x] * lower;
        corners[at] = Number.isNaN(gain) ? 1 : gain;
      }
    }
    return corners;
  }
}
