/**
 * Filters that move a mosaic by a fraction of a pixel.
 *
 * One colour's samples lie too far apart to hold fine detail, so interpolating among them alone
 * turns it into false patterns. But fine detail is mostly brightness, which all colours share. So
 * each result is drawn from the 6x5 pixels around its place. The weights are those with the least
 * expected error (kriging) for a scene whose brightness varies more than its colours do, on the
 * condition that any even colour comes out exactly.
 */

import type { Rgb } from "../../common/numbers.ts";
import type { CfaOrder } from "../../formats/raw_format.ts";

/** Shifts are rounded to this many steps a pixel. */
export const STEPS = 8;
/** The mosaic repeats every two pixels, and so do the filters. */
export const PHASES = 2 * STEPS;
/** A pair of pixels side by side shares one window, which halves the reading. */
const WIDTH = 6;
export const TAPS = WIDTH * 5;
/** The window starts this far above and to the left of the nearest whole shift. */
export const REACH = 2;
export const UNIT_WEIGHT = 8192;

/** How far the lens and the pixels blur the scene, in pixels. */
const BLUR = 0.6;
/** How much each colour varies on its own, against the brightness. */
const COLOUR_SHARE = 0.07;

export interface ShiftFilters {
  /** By phase down, phase across and site, the weights in reading order. */
  weights: Int16Array;
  /** By phase down and phase across, the share of the noise variance that passes. */
  variances: Float32Array;
}

/** How much the scene is expected to differ over a distance. */
function variation(across: number, down: number): number {
  return Math.sqrt(across * across + down * down + BLUR * BLUR) - BLUR;
}

/** By Gauss-Jordan elimination. */
function inverseOf(matrix: readonly number[][]): Float64Array[] {
  const size = matrix.length;
  const rows = matrix.map((row, at) => {
    const wide = new Float64Array(2 * size);
    wide.set(row);
    wide[size + at] = 1;
    return wide;
  });
  for (let at = 0; at < size; at++) {
    let best = at;
    for (let row = at; row < size; row++) {
      if (Math.abs(rows[row][at]) > Math.abs(rows[best][at])) best = row;
    }
    [rows[at], rows[best]] = [rows[best], rows[at]];
    const pivot = rows[at], scale = 1 / pivot[at];
    for (let column = 0; column < 2 * size; column++) pivot[column] *= scale;
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[at];
      for (let column = at; column < 2 * size; column++) row[column] -= factor * pivot[column];
    }
  }
  return rows.map((row) => row.subarray(size));
}

/** The filters of one window, whose taps have these colours. */
class WindowFilters {
  readonly #inverse: Float64Array[];
  readonly #wanted: Float64Array;

  /** `responses` says how strongly each colour answers to grey. */
  constructor(private readonly colours: number[], private readonly responses: number[]) {
    const kinds = responses.map((_, colour) => colour);
    this.#inverse = inverseOf([
      ...colours.map((own, tap) => [
        ...colours.map((_, other) =>
          this.#between(other, own, tap % WIDTH, Math.floor(tap / WIDTH))
        ),
        ...kinds.map((kind) => Number(kind === own)),
      ]),
      ...kinds.map((
        kind,
      ) => [...colours.map((own) => Number(kind === own)), ...kinds.map(() => 0)]),
    ]);
    this.#wanted = new Float64Array(TAPS + kinds.length);
  }

  /** Writes the weights that give `colour` at a place in the window. */
  write(out: Int16Array, colour: number, x: number, y: number): void {
    const { colours, responses } = this;
    const wanted = this.#wanted.fill(0);
    for (let tap = 0; tap < TAPS; tap++) wanted[tap] = this.#between(tap, colour, x, y);
    wanted[TAPS + colour] = 1;
    // Each weight takes over the rounding error of the last of its colour, so the sums stay exact.
    const errors = [0, 0, 0];
    for (let tap = 0; tap < TAPS; tap++) {
      const row = this.#inverse[tap], own = colours[tap];
      let weight = 0;
      for (let at = 0; at < wanted.length; at++) weight += row[at] * wanted[at];
      const exact = UNIT_WEIGHT * weight * responses[colour] / responses[own] + errors[own];
      out[tap] = Math.round(exact);
      errors[own] = exact - out[tap];
    }
  }

  #between(tap: number, colour: number, x: number, y: number): number {
    const share = this.colours[tap] === colour ? 1 + COLOUR_SHARE : 1;
    return share * variation(tap % WIDTH - x, Math.floor(tap / WIDTH) - y);
  }
}

/** `gains` are those that make grey neutral. */
export function writeShiftFilters(out: ShiftFilters, order: CfaOrder, gains: Rgb): void {
  const colourAt = (x: number, y: number): number =>
    order === "MONO" ? 0 : "RGB".indexOf(order[2 * (y & 1) + (x & 1)]);
  // Beyond these, one colour would bring much of its noise into another.
  const response = (gain: number): number => Math.min(Math.max(gains.g / gain, 0.4), 1.5);
  const responses = order === "MONO" ? [1] : [response(gains.r), 1, response(gains.b)];
  const windows = [0, 1, 2, 3].map((corner) =>
    new WindowFilters(
      Array.from(
        { length: TAPS },
        (_, tap) => colourAt(corner + tap % WIDTH, (corner >> 1) + Math.floor(tap / WIDTH)),
      ),
      responses,
    )
  );
  for (let phase = 0; phase < PHASES * PHASES; phase++) {
    const [across, down] = [phase % PHASES / STEPS, Math.floor(phase / PHASES) / STEPS];
    let squares = 0;
    for (let site = 0; site < 4; site++) {
      const [x, y] = [site & 1, site >> 1];
      const corner = 2 * (y + Math.round(down) & 1) + (Math.round(across) & 1);
      const weights = out.weights.subarray((4 * phase + site) * TAPS);
      windows[corner].write(
        weights,
        colourAt(x, y),
        REACH + x + across - Math.round(across),
        REACH + down - Math.round(down),
      );
      for (let tap = 0; tap < TAPS; tap++) squares += (weights[tap] / UNIT_WEIGHT) ** 2;
    }
    out.variances[phase] = squares / 4;
  }
}
