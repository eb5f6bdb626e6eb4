/** The ways that the chart could lie on a grid: turned, mirrored and shifted. */

import { CHART_COLUMNS, CHART_ROWS } from "../../../common/colour_chart.ts";
import { nearestRendering, seenPatches } from "./features.ts";
import { type BlobLattice, LEAST_ANCHORS } from "./lattices.ts";
import type { Anchor } from "./mapping.ts";
import { colourAt, type Layer } from "./pyramid.ts";

const MAX_PLACEMENTS = 3;
/** For each channel. */
const LEAST_ROUGH_EVIDENCE = 1.5;

function turned({ column, row, x, y }: Anchor, symmetry: number): Anchor {
  const [along, down] = symmetry & 4 ? [row, column] : [column, row];
  return { x, y, column: symmetry & 1 ? -along : along, row: symmetry & 2 ? -down : down };
}

/** Where a window of `length` may start: it holds all the places or is filled by them, give or take one. */
function windowStarts(places: number[], length: number): number[] {
  const [first, last] = [Math.min(...places), Math.max(...places) - length + 1];
  // A stray blob beyond one end may hide that a covered line is missing from the other.
  const [from, to] = [Math.min(first, last) - 1, Math.max(first, last) + 1];
  return Array.from({ length: to - from + 1 }, (_, step) => from + step);
}

/** The few whose colours are most like the chart's, each as anchors in its columns and rows. */
export function likelyPlacements(lattice: BlobLattice, layer: Layer): Anchor[][] {
  const blobColours = lattice.anchors.map((anchor) => colourAt(layer, anchor));
  const placements: { anchors: Anchor[]; evidence: number }[] = [];
  for (let symmetry = 0; symmetry < 8; symmetry++) {
    const all = lattice.anchors.map((anchor) => turned(anchor, symmetry));
    const tops = windowStarts(all.map(({ row }) => row), CHART_ROWS);
    for (const left of windowStarts(all.map(({ column }) => column), CHART_COLUMNS)) {
      for (const top of tops) {
        const anchors: Anchor[] = [];
        const colours = new Array<number[] | undefined>(CHART_COLUMNS * CHART_ROWS).fill(undefined);
        all.forEach((anchor, at) => {
          const [column, row] = [anchor.column - left, anchor.row - top];
          if (column < 0 || row < 0 || column >= CHART_COLUMNS || row >= CHART_ROWS) return;
          anchors.push({ x: anchor.x, y: anchor.y, column, row });
          colours[row * CHART_COLUMNS + column] = blobColours[at];
        });
        if (anchors.length < LEAST_ANCHORS) continue;
        const { evidence } = nearestRendering(colours, seenPatches(colours));
        placements.push({ anchors, evidence });
      }
    }
  }
  const ranked = placements.sort((a, b) => b.evidence - a.evidence).slice(0, MAX_PLACEMENTS);
  const least = LEAST_ROUGH_EVIDENCE * layer.channels.length;
  return ranked
    .filter(({ evidence }) => evidence > Math.max(least, ranked[0].evidence / 2))
    .map(({ anchors }) => anchors);
}
