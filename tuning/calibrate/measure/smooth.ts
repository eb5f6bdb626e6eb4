/** Smooths a survey's plane, and reads it at the centres of another grid's cells. */

import { Matrix, pseudoInverse } from "ml-matrix";
import type { Grid } from "../../../algorithms/alsc/schema.ts";
import { SURVEY_SIDE } from "./frame.ts";

export const SURVEY_GRID: Grid = { columns: SURVEY_SIDE, rows: SURVEY_SIDE };
/** The deviation of the weights, as a share of the frame's side. */
const REACH = 0.045;

const smoothers = new Map<number, Matrix>();

/** Each row fits a parabola around one cell, which keeps a slope or a bend right up to the edge. */
function smoother(cells: number): Matrix {
  const rowFor = (_: unknown, cell: number): number[] => {
    const offsets = Array.from(
      { length: SURVEY_SIDE },
      (_, at) => ((at + 0.5) / SURVEY_SIDE - (cell + 0.5) / cells) / REACH,
    );
    const terms = new Matrix(offsets.map((offset) => [1, offset, offset ** 2]));
    const weighted = terms.transpose().mulRowVector(offsets.map((at) => Math.exp(-at * at / 2)));
    return pseudoInverse(weighted.mmul(terms)).mmul(weighted).getRow(0);
  };
  if (!smoothers.has(cells)) {
    smoothers.set(cells, new Matrix(Array.from({ length: cells }, rowFor)));
  }
  return smoothers.get(cells)!;
}

export function smoothed(plane: readonly number[], { columns, rows }: Grid): number[] {
  const values = Matrix.from1DArray(SURVEY_SIDE, SURVEY_SIDE, [...plane]);
  return smoother(rows).mmul(values).mmul(smoother(columns).transpose()).to1DArray();
}
