/**
 * Applies the colour matrix and the gamma curve, which turn the sensor's light into display values.
 */

import type { Matrix3 } from "../../../common/matrix3.ts";
import { clamp } from "../../../common/numbers.ts";
import type { StageContext } from "./stage_context.ts";
import { curveAt, CurveTable, isSameCurve } from "./curves.ts";
import type { Heap } from "../memory/heap.ts";
import type { Address } from "../kernels/link.ts";
import { DISPLAY_WHITE, LINEAR_WHITE, PAD, PITCH, SITE } from "../kernels/layout.ts";
import { COLOUR_PLANES } from "../memory/rows.ts";
import type { Curve } from "../../statistics.ts";

export interface ColourPlan {
  matrix: Address;
  keepsHue: boolean;
  /** Sixteen straight pieces, which are quick, or a word for every linear value. */
  gamma: { pieces: Address } | { table: Address };
}

export const STRAIGHT: Curve = { x: [0, 65535], y: [0, 65535] };

const MATRIX_ONE = 1024;
const PIECES = 16;
const SAMPLES_PER_PIECE = 4;
/** In 8-bit levels. A curve that the pieces miss by more is looked up in full. */
const MAX_PIECE_ERROR = 2.5;

/** The light at a position along the pieces: the inverse of the kernel's bend. */
function lightAt(position: number): number {
  const bent = position * 256;
  return Math.max(bent * 2, (bent - 576) * 8, (bent - 2048) * 32);
}

/** Writes the kernel's intercepts and slopes, and returns their worst error in 8-bit levels. */
function fitPieces(curve: Curve, pieces: Uint8Array): number {
  const levels: number[] = [];
  for (let sample = 0; sample <= PIECES * SAMPLES_PER_PIECE; sample++) {
    levels.push(clamp(curveAt(curve, lightAt(sample / SAMPLES_PER_PIECE)) / 257, 0, 255));
  }
  const level = (position: number): number => levels[position * SAMPLES_PER_PIECE];
  const bulge = (piece: number): number =>
    level(piece + 0.5) - (level(piece) + level(piece + 1)) / 2;
  const knots: number[] = [];
  for (let knot = 0; knot <= PIECES; knot++) {
    // Moving the inner knots towards the bulges halves the error. Black and white stay exact.
    const isFree = knot > 0 && knot < PIECES && level(knot) > 0 && level(knot) < 255;
    const nudge = isFree ? (bulge(knot - 1) + bulge(knot)) / 4 : 0;
    knots.push(clamp(Math.round(level(knot) + nudge), 0, 255));
  }
  let worst = 0;
  for (let piece = 0; piece < PIECES; piece++) {
    const slope = knots[piece + 1] - knots[piece];
    if (Math.abs(slope) > 127) return Infinity;
    pieces[piece] = knots[piece] - slope * piece;
    pieces[PIECES + piece] = slope;
    for (let share = 0; share < 1; share += 1 / SAMPLES_PER_PIECE) {
      worst = Math.max(worst, Math.abs(knots[piece] + slope * share - level(piece + share)));
    }
  }
  return worst;
}

export class ColourPlanner {
  readonly #matrix: Int16Array;
  readonly #pieces: Uint8Array;
  readonly #table: CurveTable;
  #fitted?: Curve;
  #error = Infinity;

  constructor(heap: Heap) {
    this.#matrix = heap.array(Int16Array, 9);
    this.#pieces = heap.array(Uint8Array, 2 * PIECES);
    this.#table = new CurveTable(heap, LINEAR_WHITE, DISPLAY_WHITE);
  }

  plan(matrix: Matrix3, gamma: Curve, exact: boolean, keepsHue = false): ColourPlan {
    // Each row is rounded as a running total, which keeps its sum, and so greys stay grey.
    for (let row = 0; row < 9; row += 3) {
      let total = 0;
      for (let at = row; at < row + 3; at++) {
        const before = Math.round(total);
        total += matrix[at] * MATRIX_ONE;
        this.#matrix[at] = clamp(Math.round(total) - before, -32767, 32767);
      }
    }
    if (!exact && !isSameCurve(gamma, this.#fitted)) {
      this.#fitted = { x: [...gamma.x], y: [...gamma.y] };
      this.#error = fitPieces(gamma, this.#pieces);
    }
    return {
      matrix: this.#matrix.byteOffset,
      keepsHue,
      gamma: exact || this.#error > MAX_PIECE_ERROR
        ? { table: this.#table.hold(gamma) }
        : { pieces: this.#pieces.byteOffset },
    };
  }
}

/** Takes a colour row from linear to display values, in place. */
export function colourStage(
  context: StageContext,
  { matrix, gamma, keepsHue }: ColourPlan,
): (row: number, out: Address) => void {
  const { kernels, window: { span } } = context;
  if ("pieces" in gamma) {
    return (_row, out) => {
      for (let site = 0; site < 4; site++) {
        kernels.applyMatrixAndCurve(out + site * SITE, span, matrix, gamma.pieces, +keepsHue);
      }
    };
  }
  return (_row, out) => {
    for (let site = 0; site < 4; site++) {
      kernels.applyMatrix(out + site * SITE, span, matrix, +keepsHue);
    }
    for (let plane = 0; plane < COLOUR_PLANES; plane++) {
      kernels.lookUp(out + PAD + plane * PITCH, span, gamma.table);
    }
  };
}
