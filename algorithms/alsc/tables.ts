/** A tuning's shading tables, as one sensor mode sees them. */

import { clamp, lerp } from "../../common/numbers.ts";
import type { ShadingGrid } from "../../formats/shot.ts";
import { bracket } from "../curve.ts";
import type { CameraMode } from "../sensor.ts";
import type { AlscParameters, Grid } from "./schema.ts";

export type ColourTables = Record<"r" | "b", Float64Array>;

const LEAST_GAIN = 0.01;

interface Calibration {
  ct: number;
  table: Float64Array;
}

/** For each output cell along one axis, the two source cells and the second one's share. */
function taps(
  cells: number,
  start: number,
  extent: number,
  flipped: boolean,
): [number, number, number][] {
  const source = (index: number): number => {
    const held = clamp(index, 0, cells - 1);
    return flipped ? cells - 1 - held : held;
  };
  return Array.from({ length: cells }, (_, cell) => {
    const position = (cell + 0.5) * extent + cells * start - 0.5;
    const before = Math.floor(position);
    return [source(before), source(before + 1), position - before];
  });
}

/** Cuts the mode's crop out of a table for the whole sensor. */
function resample(table: ArrayLike<number>, grid: Grid, mode: CameraMode): Float64Array {
  const { crop, sensorSize: { width, height } } = mode;
  const across = taps(grid.columns, crop.x / width, crop.width / width, mode.hflip);
  const down = taps(grid.rows, crop.y / height, crop.height / height, mode.vflip);
  const output = new Float64Array(table.length);
  let cell = 0;
  for (const [upperRow, lowerRow, lowerShare] of down) {
    const [upper, lower] = [upperRow * grid.columns, lowerRow * grid.columns];
    for (const [left, right, rightShare] of across) {
      output[cell++] = lerp(
        lerp(table[upper + left], table[upper + right], rightShare),
        lerp(table[lower + left], table[lower + right], rightShare),
        lowerShare,
      );
    }
  }
  return output;
}

function modelledVignetting({ columns, rows }: Grid, corner: number, asymmetry: number): number[] {
  const cornerRadiusSquared = columns * rows / 4 * (1 + asymmetry ** 2);
  return Array.from({ length: columns * rows }, (_, cell) => {
    const x = (cell % columns + 0.5 - columns / 2) * asymmetry;
    const y = Math.floor(cell / columns) + 0.5 - rows / 2;
    return (1 + (x * x + y * y) / cornerRadiusSquared * (Math.sqrt(corner) - 1)) ** 2;
  });
}

export function blend(from: ArrayLike<number>, to: ArrayLike<number>, share: number): Float64Array {
  const output = new Float64Array(from.length);
  for (let cell = 0; cell < output.length; cell++) output[cell] = lerp(from[cell], to[cell], share);
  return output;
}

export class ModeTables {
  readonly #grid: Grid;
  readonly #luminance: Float64Array;
  readonly #calibrations: Record<"r" | "b", Calibration[]>;

  constructor(parameters: AlscParameters, grid: Grid, mode: CameraMode) {
    const { corner_strength: corner, asymmetry, luminance_lut, luminance_strength } = parameters;
    const flat = new Float64Array(grid.columns * grid.rows).fill(1);
    const vignetting = corner ? modelledVignetting(grid, corner, asymmetry) : luminance_lut;
    const forMode = (entries: AlscParameters["calibrations_Cr"]): Calibration[] =>
      entries.length === 0
        ? [{ ct: 0, table: flat }]
        : entries.map(({ ct, table }) => ({ ct, table: resample(table, grid, mode) }));
    this.#grid = grid;
    this.#luminance = blend(flat, resample(vignetting ?? flat, grid, mode), luminance_strength)
      // A strength above 1 could take a gain below 1 down to nothing.
      .map((gain) => Math.max(gain, LEAST_GAIN));
    this.#calibrations = {
      r: forMode(parameters.calibrations_Cr),
      b: forMode(parameters.calibrations_Cb),
    };
  }

  colourAt(temperatureK: number): ColourTables {
    const at = (calibrations: Calibration[]): Float64Array => {
      const [warm, cool, share] = bracket(calibrations, ({ ct }) => ct, temperatureK);
      return blend(warm.table, cool.table, share);
    };
    return { r: at(this.#calibrations.r), b: at(this.#calibrations.b) };
  }

  /** The ISP's gains, from calibrated colour tables and the adaptive corrections to them. */
  combine(calibrated: ColourTables, corrections: ColourTables): ShadingGrid {
    const luminance = this.#luminance;
    const gainsOf = (channel: "r" | "b"): Float64Array => {
      const [table, correction] = [calibrated[channel], corrections[channel]];
      const gains = new Float64Array(table.length);
      let least = Infinity;
      for (let cell = 0; cell < gains.length; cell++) {
        const gain = gains[cell] = table[cell] * correction[cell];
        if (gain < least) least = gain;
      }
      for (let cell = 0; cell < gains.length; cell++) gains[cell] *= luminance[cell] / least;
      return gains;
    };
    return { ...this.#grid, r: gainsOf("r"), g: luminance, b: gainsOf("b") };
  }
}
