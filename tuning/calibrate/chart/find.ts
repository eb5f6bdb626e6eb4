/** Finds the 24-patch colour chart in a raw frame. docs/chart-finder.md explains the method. */

import { clamp } from "../../../common/numbers.ts";
import type { BayerPlanes } from "../planes.ts";
import type { Candidate } from "./candidate.ts";
import { strangePatches } from "./colours.ts";
import { type Corners, placeByCorners } from "./corners.ts";
import { patchAt, PLACES } from "./layout.ts";
import { cellWidth, type SensorPoint } from "./mapping.ts";
import { unevenPatches } from "./patches.ts";
import { buildPyramid } from "./pyramid.ts";
import { search } from "./search.ts";

export type { Corners, SensorPoint };

/** A patch's centre, in sensor pixels. */
export interface FoundPatch extends SensorPoint {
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
  onGrid?: (centres: readonly SensorPoint[]) => void;
}

/** Something that covers most of a patch's neighbours covers it too, unless its outline shows. */
function engulfedPatches(covered: Set<number>, outlined: number[]): number[] {
  return PLACES.flatMap(({ column, row }, patch) => {
    const neighbours = PLACES
      .filter((other) => Math.abs(other.column - column) + Math.abs(other.row - row) === 1)
      .map(patchAt);
    const coveredCount = neighbours.filter((other) => covered.has(other)).length;
    return coveredCount > neighbours.length / 2 && !outlined.includes(patch) ? [patch] : [];
  });
}

function coveredPatches({ anchors, readings, likeness }: Candidate): Set<number> {
  const outlined = anchors.map(patchAt);
  const colours = readings.map((reading) => reading?.colour);
  const covered = new Set([
    ...readings.flatMap((reading, patch) => reading ? [] : [patch]),
    ...unevenPatches(readings),
    ...likeness ? strangePatches(colours, likeness, outlined) : [],
  ]);
  return new Set([...covered, ...engulfedPatches(covered, outlined)]);
}

function describe(candidate: Candidate): FoundChart {
  const { cells, reach, likeness } = candidate;
  const covered = coveredPatches(candidate);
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
    : search(layers, frame, options.onGrid);
  return candidate && describe(candidate);
}
