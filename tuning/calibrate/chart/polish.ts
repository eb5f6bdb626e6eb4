/** Pins down the side of a chart where noise or clipping left no blobs. */

import type { Size } from "../../../common/geometry.ts";
import { type Candidate, cellsOf, weigh } from "./candidate.ts";
import { CORNER_PATCHES, patchAt, PLACES } from "./layout.ts";
import { dot, leastSquares, median } from "./least_squares.ts";
import { type Anchor, type Cell, cellWidth, distance, fitPerspective } from "./mapping.ts";
import { varianceIn } from "./patches.ts";
import { type Layer, layerFor } from "./pyramid.ts";

/** Nearly to a patch's edge, so that a small error brings the gap in. In steps of the grid. */
const REACH = 0.33;
const MOVES = [0.4, 0.2, 0.1, 0.05];
const MAX_ROUNDS = 4;
/** How far a blob's centre may be expected to be from its patch's. */
const BLOB_ERROR = 0.1;
/** The fall in cost that is worth more than the fit to the blobs, which knows of distortion. */
const LEAST_GAIN = 2;

/** Moves the chart's corners, one at a time, to where the patches are most even inside. */
export function polish(candidate: Candidate, frame: Size, layers: Layer[]): Candidate {
  const { anchors, share, cells: start } = candidate;
  const width = median(start.map(cellWidth));
  const layer = layerFor(layers, width, 7);
  const startVariances = start.map((cell) => varianceIn(cell, REACH, layer));
  const floor = median(startVariances.map((variance) => variance ?? 0)) / 2 + 1;
  const costOf = (cells: Cell[]): number =>
    cells.reduce((sum, cell, patch) => {
      const before = startVariances[patch];
      return before === undefined
        ? sum
        : sum + Math.log((varianceIn(cell, REACH, layer) ?? before) + floor);
    }, 0) + anchors.reduce((sum, anchor) => {
      const cell = cells[patchAt(anchor)];
      return sum + Math.log1p((distance(anchor, cell.centre) / width / BLOB_ERROR) ** 2);
    }, 0);
  let best = { cells: start, cost: costOf(start) };
  for (
    let corners of [
      CORNER_PATCHES.map((patch) => ({ ...start[patch].centre, ...PLACES[patch] })),
      affineCorners(anchors),
    ]
  ) {
    let cost = costOf(cellsOf(fitPerspective(corners, frame)));
    for (const move of MOVES) {
      for (let round = 0, hasMoved = true; hasMoved && round < MAX_ROUNDS; round++) {
        hasMoved = false;
        for (let trial = 0; trial < 16; trial++) {
          const [axis, length] = [
            trial & 2 ? "x" : "y",
            (trial & 1 ? move : -move) * width,
          ] as const;
          const corner = corners[trial >> 2];
          const moved = corners.with(trial >> 2, { ...corner, [axis]: corner[axis] + length });
          const cells = cellsOf(fitPerspective(moved, frame));
          const movedCost = costOf(cells);
          if (!(movedCost < cost)) continue;
          [corners, cost, hasMoved] = [moved, movedCost, true];
          if (cost < best.cost - LEAST_GAIN * Number(best.cells === start)) best = { cells, cost };
        }
      }
    }
  }
  return best.cells === start ? candidate : weigh(best.cells, anchors, share, layers);
}

/** Without perspective, which a few anchors close together get badly wrong. */
function affineCorners(anchors: Anchor[]): Anchor[] {
  const [xs, ys] = leastSquares(
    anchors.map(({ column, row }) => [1, column, row]),
    [anchors.map(({ x }) => x), anchors.map(({ y }) => y)],
  );
  return CORNER_PATCHES.map((patch) => {
    const { column, row } = PLACES[patch];
    return { column, row, x: dot([1, column, row], xs), y: dot([1, column, row], ys) };
  });
}
