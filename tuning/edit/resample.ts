/** Moves tables between grids that cover the same picture. */

import type { Grid } from "../../algorithms/alsc/schema.ts";
import { evaluate } from "../../algorithms/curve.ts";
import { rounded } from "../load/values.ts";

export const METERING_SIDE = 15;
const HEAVIEST_WEIGHT = 15;

/** Where a grid's samples lie along each axis, from 0 to 1. */
export interface SamplePositions {
  across: readonly number[];
  down: readonly number[];
}

export function cellCentres({ columns, rows }: Grid): SamplePositions {
  const centres = (length: number): number[] =>
    Array.from({ length }, (_, cell) => (cell + 0.5) / length);
  return { across: centres(columns), down: centres(rows) };
}

/** Bilinear in the logarithm, and extended past the outer samples, where shading is steepest. */
export function resampleGains(gains: readonly number[], from: SamplePositions, to: Grid): number[] {
  const { across, down } = cellCentres(to);
  const width = from.across.length;
  const rows = from.down.map((_, row) => {
    const curve = { x: from.across, y: gains.slice(row * width, (row + 1) * width).map(Math.log) };
    return across.map((x) => evaluate(curve, x));
  });
  const columns = across.map((_, column) => ({ x: from.down, y: rows.map((row) => row[column]) }));
  return down.flatMap((y) => columns.map((curve) => Math.exp(evaluate(curve, y))));
}

/** A gain as a shading table may hold it. */
export function tableGain(gain: number): number {
  return rounded(Math.min(Math.max(gain, 0.01), 100), 4);
}

/** The exact mean of a grid of flat cells over a rectangle, given in shares of the picture. */
export function meanOver(
  cells: readonly number[],
  { columns, rows }: Grid,
  [left, right, top, bottom]: readonly number[],
): number {
  const overlap = (cell: number, count: number, start: number, end: number): number =>
    Math.max(0, Math.min(end, (cell + 1) / count) - Math.max(start, cell / count));
  const sum = cells.reduce(
    (total, value, at) =>
      total + value * overlap(at % columns, columns, left, right) *
        overlap(Math.floor(at / columns), rows, top, bottom),
    0,
  );
  return sum / ((right - left) * (bottom - top));
}

/** Weights on any grid, as the 15x15 whole numbers of `pisp`. */
export function pispWeights(weights: readonly number[], grid: Grid): number[] {
  const means = Array.from({ length: METERING_SIDE ** 2 }, (_, cell) => {
    const [x, y] = [cell % METERING_SIDE, Math.floor(cell / METERING_SIDE)];
    return meanOver(weights, grid, [x, x + 1, y, y + 1].map((edge) => edge / METERING_SIDE));
  });
  const heaviest = Math.max(...means);
  return means.map((mean) => Math.round(mean / heaviest * HEAVIEST_WEIGHT));
}
