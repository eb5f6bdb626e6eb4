/** Finds the 24-patch colour chart in a raw frame. docs/chart-finder.md explains the method. */

import type { Size } from "../../../common/geometry.ts";
import { clamp } from "../../../common/numbers.ts";
import type { BayerPlanes } from "../planes.ts";
import { BlobIndex } from "./blob_index.ts";
import { type Blob, findBlobs } from "./blobs.ts";
import { type Candidate, settle } from "./candidate.ts";
import { strangePatches } from "./colours.ts";
import { type Corners, placeByCorners } from "./corners.ts";
import { findLattices } from "./lattices.ts";
import { cellWidth, type Point } from "./mapping.ts";
import { unevenPatches } from "./patches.ts";
import { likelyPlacements } from "./placements.ts";
import { blurred, buildPyramid, type Layer } from "./pyramid.ts";

export type { Corners, Point };

/** A patch's centre, in sensor pixels. */
export interface FoundPatch extends Point {
  /** A disc of this radius lies well inside the patch, and so does the square around the disc. */
  radius: number;
  /** Something hides it, wholly or partly, or it is outside the frame. Do not measure it. */
  covered: boolean;
}

export interface FoundChart {
  /** All 24, in reading order from dark skin to black. */
  patches: FoundPatch[];
  /** 0 to 1: how well the colours agree with the chart's, less a share for covered patches. */
  confidence: number;
}

export interface FindOptions {
  /** Places the chart without a search. It is then always returned, however low the confidence. */
  corners?: Corners;
  /** Hears of each grid of patch-like areas that was tried, to show why a search failed. */
  onGrid?: (centres: readonly Point[]) => void;
}

/** Grey alone gives a third of the evidence, so more of the shape must show. */
const NEEDS = {
  colour: { evidence: 20, correlation: 0.55, outlined: 7 },
  mono: { evidence: 11, correlation: 0.8, outlined: 12 },
};
/** With this many patches outlined, a look at a larger layer would add nothing. */
const PLENTY_OUTLINED = 20;
/** In a layer where cells are narrower, the centres are still rough. */
const PLENTY_CELL_PIXELS = 10;

function isChart({ likeness, outlined }: Candidate, isMono: boolean): boolean {
  const needs = isMono ? NEEDS.mono : NEEDS.colour;
  return likeness !== undefined && likeness.evidence >= needs.evidence &&
    Math.min(...likeness.correlations) >= needs.correlation && outlined.length >= needs.outlined;
}

function merit({ likeness, outlined }: Candidate): number {
  return likeness!.evidence + 2 * outlined.length;
}

/** Small layers first: they are quick, and the largest chart in view is the one to measure. */
function* layersToSearch(layers: Layer[]): Generator<Layer> {
  yield* layers.slice(0, -1);
  yield blurred(layers.at(-1)!);
  yield layers.at(-1)!;
}

function search(layers: Layer[], frame: Size, { onGrid }: FindOptions): Candidate | undefined {
  let best: Candidate | undefined;
  let earlier: Blob[] = [];
  for (const layer of layersToSearch(layers)) {
    const blobs = findBlobs(layer);
    // A dark noisy patch may have shown only in the layer before.
    const scene = { frame, layers, blobs: new BlobIndex([...blobs, ...earlier]) };
    earlier = blobs;
    for (const lattice of findLattices(blobs)) {
      onGrid?.(lattice.anchors);
      for (const anchors of likelyPlacements(lattice, layer)) {
        const candidate = settle(anchors, lattice.share, scene);
        if (!candidate || !isChart(candidate, layer.channels.length === 1)) continue;
        if (!best || merit(candidate) > merit(best)) best = candidate;
      }
    }
    if (!best) continue;
    const cellPixels = Math.min(...best.cells.map(cellWidth)) / layer.scale;
    const isWhole = best.outlined.length >= PLENTY_OUTLINED;
    if (cellPixels >= (isWhole ? 1 : 3) * PLENTY_CELL_PIXELS) break;
  }
  return best;
}

function describe({ cells, reach, readings, likeness }: Candidate): FoundChart {
  const colours = readings.map((reading) => reading?.colour);
  const covered = new Set([
    ...readings.flatMap((reading, patch) => reading ? [] : [patch]),
    ...unevenPatches(readings),
    ...likeness ? strangePatches(colours, likeness.trusted) : [],
  ]);
  const correlations = likeness?.correlations ?? [0];
  const agreement = correlations.reduce((a, b) => a + b) / correlations.length;
  return {
    patches: cells.map((cell, patch) => ({
      x: cell.centre.x,
      y: cell.centre.y,
      radius: reach * cellWidth(cell),
      covered: covered.has(patch),
    })),
    confidence: clamp(agreement, 0, 1) ** 2 * (1 - covered.size / cells.length / 2),
  };
}

/** The chart, or undefined if there is none. Corners that cannot be a chart's are a usage error. */
export function findChart(planes: BayerPlanes, options: FindOptions = {}): FoundChart | undefined {
  const layers = buildPyramid(planes);
  const frame = { width: planes.width * planes.scale, height: planes.height * planes.scale };
  const candidate = options.corners
    ? placeByCorners(options.corners, frame, layers)
    : search(layers, frame, options);
  return candidate && describe(candidate);
}
