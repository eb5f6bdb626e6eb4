/** A voice-coil lens, the blur that it gives out of focus, and phase detection behind it. */

import type { PhaseGrid } from "../../algorithms/sensor.ts";
import type { Size } from "../../common/geometry.ts";
import { clamp } from "../../common/numbers.ts";
import type { Random } from "./random.ts";

const CODE_AT_INFINITY = 445;
const CODES_PER_DIOPTRE = 32;
const SETTLING_TIME_US = 15_000;
/** The blur's standard deviation for each dioptre of error, in pixels of one colour. */
const BLUR_PER_DIOPTRE = 0.9;
const PHASE_PER_DIOPTRE = 20;
const PHASE_COLUMNS = 16;
const PHASE_ROWS = 12;

export class FocusLens {
  /** Where the lens is, which lags where it was sent. */
  dioptres = 1;
  #heading = 1;
  #commanded = 1;

  moveTo(code: number): void {
    this.#commanded = (clamp(code, 0, 1023) - CODE_AT_INFINITY) / CODES_PER_DIOPTRE;
  }

  /** Runs on to the next frame. That one was being exposed already, so a new command misses it. */
  advance(durationUs: number): void {
    const error = (this.dioptres - this.#heading) * Math.exp(-durationUs / SETTLING_TIME_US);
    this.dioptres = this.#heading + (Math.abs(error) < 0.002 ? 0 : error);
    this.#heading = this.#commanded;
  }
}

/** The radius of the disc that a point spreads into, in pixels of the mosaic. */
export function blurRadiusPixels(errorDioptres: number): number {
  // A disc's radius is twice its standard deviation, and each colour has every second pixel.
  return 4 * BLUR_PER_DIOPTRE * Math.abs(errorDioptres);
}

/** Blurs each colour of a mosaic in place, by a recursive filter run both ways on both axes. */
export function defocus(
  mosaic: Float32Array,
  { width, height }: Size,
  errorDioptres: number,
): void {
  const variance = (BLUR_PER_DIOPTRE * errorDioptres) ** 2;
  if (variance < 1e-6) return;
  const carry = (variance + 1 - Math.sqrt(2 * variance + 1)) / variance;
  const smear = (from: number, to: number, step: number, back: number): void => {
    for (let at = from; at !== to; at += step) {
      mosaic[at] += carry * (mosaic[at - back] - mosaic[at]);
    }
  };
  const end = width * height;
  for (let row = 0; row < end; row += width) {
    smear(row + 2, row + width, 1, 2);
    smear(row + width - 3, row - 1, -1, -2);
  }
  smear(2 * width, end, 1, 2 * width);
  smear(end - 2 * width - 1, -1, -1, -2 * width);
}

/** How much there is in each cell to measure a phase on: the mean difference along its rows. */
export function phaseTexture(mosaic: Float32Array, { width, height }: Size): Float32Array {
  const reach = 2 * Math.ceil(width / 640);
  const sums = new Float32Array(PHASE_COLUMNS * PHASE_ROWS);
  const counts = new Float32Array(sums.length);
  for (let row = 0; row < height; row += reach) {
    const firstCell = Math.floor(row * PHASE_ROWS / height) * PHASE_COLUMNS;
    for (let column = 0; column < width - reach; column += reach) {
      const cell = firstCell + Math.floor(column * PHASE_COLUMNS / width);
      const at = row * width + column;
      sums[cell] += Math.abs(mosaic[at + reach] - mosaic[at]);
      counts[cell]++;
    }
  }
  return sums.map((sum, cell) => sum / Math.max(1, counts[cell]));
}

/** `brightness` takes the mosaic to shares of full scale. Blank and dark cells measure nothing. */
export function detectPhase(
  texture: Float32Array,
  brightness: number,
  errorDioptres: number,
  random: Random,
): PhaseGrid {
  const confidence = Uint16Array.from(
    texture,
    (detail) =>
      clamp(40_000 * (detail * brightness - 0.001) / (1 + 0.2 * Math.abs(errorDioptres)), 0, 2047),
  );
  const phase = Int16Array.from(confidence, (sureness) => {
    const noise = 10 * random.gaussian() / Math.sqrt(sureness);
    return sureness && Math.round(clamp(PHASE_PER_DIOPTRE * errorDioptres + noise, -1024, 1023));
  });
  return { columns: PHASE_COLUMNS, rows: PHASE_ROWS, phase, confidence };
}
