/** One guess at where the chart lies, settled on the blobs and weighed. */

import { CHART_COLUMNS, CHART_SRGB } from "../../../common/colour_chart.ts";
import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import type { BlobIndex } from "./blob_index.ts";
import { type Likeness, likenessOf } from "./colours.ts";
import { LEAST_ANCHORS } from "./lattices.ts";
import { type Anchor, type Cell, cellAmong, cellOf, fitMapping, type Mapping } from "./mapping.ts";
import { type Reading, readPatch } from "./patches.ts";
import type { Layer } from "./pyramid.ts";

/** The picture, and the blobs found in it so far. */
export interface Scene {
  frame: Size;
  layers: Layer[];
  blobs: BlobIndex;
}

export interface Candidate {
  cells: Cell[];
  /** The patches that have a blob. */
  outlined: number[];
  /** How far from its centre a patch is safe to read, in steps of the grid. */
  reach: number;
  readings: (Reading | undefined)[];
  likeness?: Likeness;
}

/** In reading order. */
export const PLACES = CHART_SRGB.map((_, patch) => ({
  column: patch % CHART_COLUMNS,
  row: Math.floor(patch / CHART_COLUMNS),
}));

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
  const outlined = anchors.map(({ column, row }) => row * CHART_COLUMNS + column);
  const likeness = likenessOf(readings.map((reading) => reading?.colour), outlined);
  return { cells, outlined, reach, readings, likeness };
}

/** Fits the chart's shape to the anchors, takes in the blobs that it then meets, and fits again. */
export function settle(start: Anchor[], share: number, scene: Scene): Candidate | undefined {
  let anchors = start;
  let cells = PLACES.map(({ column, row }) => cellAmong(start, column, row));
  for (let round = 0; round < 2; round++) {
    anchors = anchorsIn(cells, share, scene.blobs);
    if (anchors.length < LEAST_ANCHORS) return undefined;
    cells = cellsOf(fitMapping(anchors, scene.frame));
  }
  return weigh(cells, anchors, share, scene.layers);
}
