/** One guess at where the chart lies, settled on the blobs and weighed. */

import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import type { BlobIndex } from "./blob_index.ts";
import { type Likeness, likenessOf } from "./colours.ts";
import { LEAST_ANCHORS } from "./lattices.ts";
import { patchAt, PLACES } from "./layout.ts";
import { type Anchor, type Cell, cellAmong, cellOf, fitMapping, type Mapping } from "./mapping.ts";
import { distinctness, type Reading, readPatch } from "./patches.ts";
import type { Layer } from "./pyramid.ts";

/** The picture, and the blobs found in it so far. */
export interface Scene {
  frame: Size;
  layers: Layer[];
  blobs: BlobIndex;
}

export interface Candidate {
  cells: Cell[];
  /** The centres of the patches that have a blob. */
  anchors: Anchor[];
  /** How much of a cell's area a blob takes up. */
  share: number;
  /** How far from its centre a patch is safe to read, in steps of the grid. */
  reach: number;
  readings: (Reading | undefined)[];
  distinctness: number;
  likeness?: Likeness;
}

/** Below this a grid is plainly chance, and its colours are not worth weighing. */
const LEAST_DISTINCTNESS = 1.2;

export function cellsOf(mapping: Mapping): Cell[] {
  return PLACES.map(({ column, row }) => cellOf(mapping, column, row));
}

/** An anchor for each cell that has a blob in it. */
export function anchorsIn(cells: Cell[], share: number, blobs: BlobIndex): Anchor[] {
  return cells.flatMap((cell, patch) => {
    const blob = blobs.inCell(cell, share);
    return blob ? [{ x: blob.x, y: blob.y, ...PLACES[patch] }] : [];
  });
}

export function weigh(cells: Cell[], anchors: Anchor[], share: number, layers: Layer[]): Candidate {
  const reach = clamp(0.35 * Math.sqrt(share), 0.17, 0.25);
  const readings = cells.map((cell) => readPatch(cell, reach, layers));
  const outlined = anchors.map(patchAt);
  const likeness = likenessOf(readings.map((reading) => reading?.colour), outlined);
  return {
    cells,
    anchors,
    share,
    reach,
    readings,
    likeness,
    distinctness: distinctness(cells, layers),
  };
}

/** The blob of a patch that the frame cuts off is not at its centre. */
function isWithin({ centre, across, down }: Cell, { width, height }: Size): boolean {
  const fits = (axis: "x" | "y", length: number): boolean =>
    Math.min(centre[axis], length - centre[axis]) >
      0.35 * (Math.abs(across[axis]) + Math.abs(down[axis]));
  return fits("x", width) && fits("y", height);
}

/** Fits the chart's shape to the anchors, takes in the blobs that it then meets, and fits again. */
export function settle(start: Anchor[], share: number, scene: Scene): Candidate | undefined {
  let anchors = start;
  let cells = PLACES.map(({ column, row }) => cellAmong(start, column, row));
  for (let round = 0; round < 2; round++) {
    anchors = anchorsIn(cells, share, scene.blobs);
    if (anchors.length < LEAST_ANCHORS) return undefined;
    const whole = anchors.filter((anchor) => isWithin(cells[patchAt(anchor)], scene.frame));
    cells = cellsOf(fitMapping(whole.length >= LEAST_ANCHORS ? whole : anchors, scene.frame));
  }
  if (distinctness(cells, scene.layers) < LEAST_DISTINCTNESS) return undefined;
  return weigh(cells, anchors, share, scene.layers);
}
