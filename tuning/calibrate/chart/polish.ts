/** Pins down the side of a chart where noise or clipping left no blobs. */

import { median } from "../../../common/numbers.ts";
import type { Size } from "../../../common/geometry.ts";
import { type Candidate, cellsOf, weigh } from "./candidate.ts";
import { CORNER_PATCHES, patchAt, PLACES } from "./layout.ts";
import { dot } from "../maths.ts";
import { leastSquares } from "../linear_fit.ts";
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

type Cost = (cells: Cell[]) => number;

/** Low where the patches are even inside and the blobs are at their centres. */
function costFor({ anchors, cells: start }: Candidate, width: number, layers: Layer[]): Cost {
  const layer = layerFor(layers, width, 7);
  const startVariances = start.map((cell) => varianceIn(cell, REACH, layer));
  const floor = median(startVariances.map((variance) => variance ?? 0)) / 2 + 1;
  return (cells) => {
    let cost = 0;
    startVariances.forEach((before, patch) => {
      if (before === undefined) return;
      cost += Math.log((varianceIn(cells[patch], REACH, layer) ?? before) + floor);
    });
    for (const anchor of anchors) {
      const miss = distance(anchor, cells[patchAt(anchor)].centre) / width;
      cost += Math.log1p((miss / BLOB_ERROR) ** 2);
    }
    return cost;
  };
}

/** Moves one corner at a time, by ever smaller steps, for as long as the cost falls. */
function descend(corners: Anchor[], width: number, frame: Size, costOf: Cost): Cell[] {
  const cellsAt = (places: Anchor[]): Cell[] => cellsOf(fitPerspective(places, frame));
  let cost = costOf(cellsAt(corners));
  for (const move of MOVES) {
    for (let round = 0, before = Infinity; cost < before && round < MAX_ROUNDS; round++) {
      before = cost;
      for (let at = 0; at < corners.length; at++) {
        for (const [right, down] of [[move, 0], [-move, 0], [0, move], [0, -move]]) {
          const { x, y, ...place } = corners[at];
          const moved = corners.with(at, { ...place, x: x + right * width, y: y + down * width });
          const movedCost = costOf(cellsAt(moved));
          if (movedCost < cost) [corners, cost] = [moved, movedCost];
        }
      }
    }
  }
  return cellsAt(corners);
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

/** The candidate, moved if that makes its patches clearly more even inside. */
export function polish(candidate: Candidate, frame: Size, layers: Layer[]): Candidate {
  const { anchors, share, cells: start } = candidate;
  const width = median(start.map(cellWidth));
  const costOf = costFor(candidate, width, layers);
  const ownCorners = CORNER_PATCHES.map((patch) => ({ ...start[patch].centre, ...PLACES[patch] }));
  const cells = [ownCorners, affineCorners(anchors)]
    .map((corners) => descend(corners, width, frame, costOf))
    .reduce((a, b) => costOf(b) < costOf(a) ? b : a);
  const isBetter = costOf(cells) < costOf(start) - LEAST_GAIN;
  return isBetter ? weigh(cells, anchors, share, layers) : candidate;
}
