/** Where a flat grid's columns and rows fall in the picture, through perspective and a lens. */

import { median } from "../../../common/numbers.ts";
import type { Size } from "../../../common/geometry.ts";
import { dot } from "../maths.ts";
import { leastSquares } from "../linear_fit.ts";

/** In sensor pixels from the frame's top left corner, so the first pixel's centre is 0.5, 0.5. */
export interface SensorPoint {
  x: number;
  y: number;
}

/** One place in a grid, with the steps to the next column and the next row. */
export interface Cell {
  centre: SensorPoint;
  across: SensorPoint;
  down: SensorPoint;
}

/** A place in a grid that is known in the picture. */
export interface Anchor extends SensorPoint {
  column: number;
  row: number;
}

export type Mapping = (column: number, row: number) => SensorPoint;

/** Bends of the division model, in which the frame's corners are at radius 1. Barrel is negative. */
const BENDS = [0, 0.3, -0.3, -0.6, -0.9];
/** Ever finer steps from the best of those. */
const BEND_STEPS = [0.15, 0.07, 0.03];
/** A bend must earn its place, or the errors of a small chart's centres would choose one. */
const BEND_RELUCTANCE = 1.5;

export function cellArea({ across, down }: Cell): number {
  return Math.abs(across.x * down.y - across.y * down.x);
}

/** The least distance between a cell's opposite sides. */
export function cellWidth(cell: Cell): number {
  const { across, down } = cell;
  return cellArea(cell) / Math.max(Math.hypot(across.x, across.y), Math.hypot(down.x, down.y));
}

export function distance(from: SensorPoint, to: SensorPoint): number {
  return Math.hypot(to.x - from.x, to.y - from.y);
}

export function cellOf(mapping: Mapping, column: number, row: number): Cell {
  const step = (right: number, down: number): SensorPoint => {
    const [from, to] = [mapping(column - right, row - down), mapping(column + right, row + down)];
    return { x: to.x - from.x, y: to.y - from.y };
  };
  return { centre: mapping(column, row), across: step(0.5, 0), down: step(0, 0.5) };
}

/** A cell as its nearest anchors predict it, which follows any smooth warp. */
export function cellAmong(anchors: readonly Anchor[], column: number, row: number): Cell {
  const terms = anchors.map((anchor) => [1, anchor.column - column, anchor.row - row]);
  const weights = terms.map(([, right, down]) => 1 / (1 + right * right + down * down) ** 2);
  const targets = [anchors.map(({ x }) => x), anchors.map(({ y }) => y)];
  const [xs, ys] = leastSquares(terms, targets, weights);
  const [centre, across, down] = xs.map((x, term) => ({ x, y: ys[term] }));
  return { centre, across, down };
}

/** Perspective through four or more anchors, seen by a lens with a known bend. */
export function fitPerspective(anchors: readonly Anchor[], frame: Size, bend = 0): Mapping {
  const unit = Math.hypot(frame.width, frame.height) / 2;
  const [rows, targets]: [number[][], number[]] = [[], []];
  for (const { column, row, ...point } of anchors) {
    const [bentX, bentY] = [
      (point.x - frame.width / 2) / unit,
      (point.y - frame.height / 2) / unit,
    ];
    const shrink = 1 + bend * (bentX ** 2 + bentY ** 2);
    const [x, y] = [bentX / shrink, bentY / shrink];
    rows.push([column, row, 1, 0, 0, 0, -x * column, -x * row]);
    rows.push([0, 0, 0, column, row, 1, -y * column, -y * row]);
    targets.push(x, y);
  }
  const [h] = leastSquares(rows, [targets]);
  return (column, row) => {
    const depth = h[6] * column + h[7] * row + 1;
    const x = (h[0] * column + h[1] * row + h[2]) / depth;
    const y = (h[3] * column + h[4] * row + h[5]) / depth;
    const gain = 2 * unit / (1 + Math.sqrt(Math.max(1 - 4 * bend * (x * x + y * y), 0)));
    return { x: frame.width / 2 + gain * x, y: frame.height / 2 + gain * y };
  };
}

function fitBend(anchors: readonly Anchor[], frame: Size): Mapping {
  const fit = (bend: number): { bend: number; mapping: Mapping; cost: number } => {
    const mapping = fitPerspective(anchors, frame, bend);
    const misses = anchors.map((anchor) => distance(anchor, mapping(anchor.column, anchor.row)));
    return { bend, mapping, cost: dot(misses, misses) * (1 + BEND_RELUCTANCE * Math.abs(bend)) };
  };
  const cheaper = <T extends { cost: number }>(a: T, b: T): T => b.cost < a.cost ? b : a;
  let best = BENDS.map(fit).reduce(cheaper);
  for (const step of BEND_STEPS) {
    best = [best, fit(best.bend - step), fit(best.bend + step)].reduce(cheaper);
  }
  return best.mapping;
}

/** Perspective and lens distortion through the anchors, less any that disagree with the rest. */
export function fitMapping(anchors: readonly Anchor[], frame: Size): Mapping {
  const mapping = fitBend(anchors, frame);
  const misses = anchors.map((anchor) => distance(anchor, mapping(anchor.column, anchor.row)));
  const limit = 3 * median(misses);
  const agreeing = anchors.filter((_, at) => misses[at] <= limit);
  return agreeing.length < anchors.length && agreeing.length >= 8
    ? fitBend(agreeing, frame)
    : mapping;
}
