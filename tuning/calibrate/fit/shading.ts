/** Lens shading tables from flat fields, and the gains that they give at any point. */

import type { Grid } from "../../../algorithms/alsc/schema.ts";
import { bracket } from "../../../algorithms/curve.ts";
import type { Vector3 } from "../../../common/matrix3.ts";
import { clamp, lerp, mean } from "../../../common/numbers.ts";
import { tableGain } from "../../edit/resample.ts";
import type { CalibrationConfig } from "../config.ts";
import { meanOfLists } from "../maths.ts";
import type { Flat } from "../measure/flat.ts";
import { smoothed } from "../measure/smooth.ts";

/** With one light there is nothing to compare. */
const USUAL_SIGMA = 0.005;
/** Under this, noise alone would stop the adaptive correction. */
const LEAST_SIGMA = 0.001;

export interface ColourTable {
  ct: number;
  table: number[];
}

/** Every table's least gain is 1. */
export interface ShadingCalibration {
  grid: Grid;
  luminance: number[];
  /** By rising temperature. Empty where colour is not corrected. */
  red: ColourTable[];
  blue: ColourTable[];
}

function gainsFromLogs(logs: number[], grid: Grid, mostGain: number): number[] {
  const surface = smoothed(logs, grid);
  const least = Math.min(...surface);
  return surface.map((value) => tableGain(Math.min(Math.exp(value - least), mostGain)));
}

export function fitShading(
  flats: readonly Flat[],
  grid: Grid,
  { max_gain, do_alsc_colour }: CalibrationConfig["alsc"],
): ShadingCalibration {
  const lights = [...Map.groupBy(flats, ({ temperatureK }) => temperatureK)]
    .sort(([a], [b]) => a - b);
  const colourTables = (channel: number): ColourTable[] =>
    (do_alsc_colour ? lights : []).map(([ct, group]) => {
      const ratios = group.map(({ logs }) => logs[1].map((green, at) => green - logs[channel][at]));
      return { ct, table: gainsFromLogs(meanOfLists(ratios), grid, max_gain) };
    });
  const darkness = meanOfLists(flats.map(({ logs }) => logs[1])).map((value) => -value);
  return {
    grid,
    luminance: gainsFromLogs(darkness, grid, max_gain),
    red: colourTables(0),
    blue: colourTables(2),
  };
}

/** The colour step between neighbouring cells that using the next light's table would leave. */
export function sigmaOf(tables: readonly ColourTable[], { columns }: Grid): number {
  if (tables.length < 2) return USUAL_SIGMA;
  const steps = tables.slice(1).map(({ table }, light) => {
    const ratios = table.map((gain, at) => Math.log(gain / tables[light].table[at]));
    return mean(ratios.flatMap((ratio, at) => [
      ...at % columns ? [Math.abs(ratio - ratios[at - 1])] : [],
      ...at >= columns ? [Math.abs(ratio - ratios[at - columns])] : [],
    ]));
  });
  return Math.max(LEAST_SIGMA, ...steps);
}

function gainAt(table: readonly number[], { columns, rows }: Grid, x: number, y: number): number {
  const across = clamp(x * columns - 0.5, 0, columns - 1);
  const down = clamp(y * rows - 0.5, 0, rows - 1);
  const [left, top] = [
    Math.min(Math.floor(across), columns - 2),
    Math.min(Math.floor(down), rows - 2),
  ];
  const along = (at: number): number => lerp(table[at], table[at + 1], across - left);
  return lerp(along(top * columns + left), along((top + 1) * columns + left), down - top);
}

/** The gains on red, green and blue at shares of the frame, as the algorithm makes them. */
export function shadingGains(
  shading: ShadingCalibration | undefined,
  temperatureK: number,
  luminanceStrength = 1,
): (x: number, y: number) => Vector3 {
  if (!shading) return () => [1, 1, 1];
  const { grid, luminance } = shading;
  const [red, blue] = [shading.red, shading.blue].map((tables) => {
    if (!tables.length) return luminance.map(() => 1);
    const [warm, cool, share] = bracket(tables, ({ ct }) => ct, temperatureK);
    const table = warm.table.map((gain, at) => lerp(gain, cool.table[at], share));
    const least = Math.min(...table);
    return table.map((gain) => gain / least);
  });
  return (x, y) => {
    const green = lerp(1, gainAt(luminance, grid, x, y), luminanceStrength);
    return [green * gainAt(red, grid, x, y), green, green * gainAt(blue, grid, x, y)];
  };
}
