/** Looks through the layers for the grid that is most like the chart. */

import type { Size } from "../../../common/geometry.ts";
import { BlobIndex } from "./blob_index.ts";
import { type Blob, findBlobs } from "./blobs.ts";
import { type Candidate, settle } from "./candidate.ts";
import { findLattices } from "./lattices.ts";
import { cellWidth, type SensorPoint } from "./mapping.ts";
import { likelyPlacements } from "./placements.ts";
import { polish } from "./polish.ts";
import { blurred, cropAround, type Layer } from "./pyramid.ts";

/**
 * What makes a chart: the evidence of its colours, alone and with that of its shape added.
 * Green against magenta is the first feature that clipping spoils, so it need not agree.
 */
const NEEDS = {
  colour: { evidence: 20, withShape: 28, correlations: [0.55, 0, 0.45] },
  mono: { evidence: 17, withShape: 25, correlations: [0.8] },
};
/** With this many patches outlined, a look at a larger layer would add nothing. */
const PLENTY_OUTLINED = 20;
const NEARLY_ALL_OUTLINED = 23;
/** In a layer where cells are narrower, the centres are still rough. */
const PLENTY_CELL_PIXELS = 18;
/** The merit of one step to a larger layer, whose centres are more exact. */
const LAYER_MERIT = 4;

function isChart({ likeness, anchors, distinctness }: Candidate, isMono: boolean): boolean {
  const needs = isMono ? NEEDS.mono : NEEDS.colour;
  const shape = 4 * Math.log(Math.min(distinctness, 8)) + 0.3 * anchors.length;
  return likeness !== undefined && likeness.evidence >= needs.evidence &&
    likeness.evidence + shape >= needs.withShape &&
    needs.correlations.every((least, at) => likeness.correlations[at] >= least);
}

function meritOf({ likeness, anchors }: Candidate, layer: Layer): number {
  return likeness!.evidence + 2 * anchors.length - LAYER_MERIT * Math.log2(layer.scale);
}

/** Once a chart has been seen, only its surroundings are worth a closer look. */
function blobsOf(layer: Layer, blurs: boolean, seen?: Candidate): Blob[] {
  const { part, origin } = seen
    ? cropAround(
      layer,
      seen.cells.map(({ centre }) => centre),
      3 * Math.max(...seen.cells.map(cellWidth)),
    )
    : { part: layer, origin: { x: 0, y: 0 } };
  return findBlobs(blurs ? blurred(part) : part)
    .map((blob) => ({ ...blob, x: blob.x + origin.x, y: blob.y + origin.y }));
}

/** Small layers go first: they are quick, and the largest chart in view is the one to measure. */
export function search(
  layers: Layer[],
  frame: Size,
  onGrid?: (centres: readonly SensorPoint[]) => void,
): Candidate | undefined {
  let best: Candidate | undefined;
  let bestMerit = -Infinity;
  let earlier: Blob[] = [];
  // The largest layer has had no smoothing, so it is searched with some and then without.
  for (const [pass, layer] of [...layers, layers.at(-1)!].entries()) {
    const blobs = blobsOf(layer, pass === layers.length - 1, best);
    // A dark noisy patch may have shown only in the layer before.
    const scene = { frame, layers, blobs: new BlobIndex([...blobs, ...earlier]) };
    earlier = blobs;
    const bestBefore = best;
    for (const lattice of findLattices(blobs)) {
      onGrid?.(lattice.anchors);
      for (const anchors of likelyPlacements(lattice, layer)) {
        const candidate = settle(anchors, lattice.share, scene);
        if (!candidate || !isChart(candidate, layer.channels.length === 1)) continue;
        const merit = meritOf(candidate, layer);
        if (merit > bestMerit) [best, bestMerit] = [candidate, merit];
      }
      // Another start in this layer would only find the same patches again.
      if (best !== bestBefore && best!.anchors.length >= NEARLY_ALL_OUTLINED) break;
    }
    if (!best) continue;
    const cellPixels = Math.min(...best.cells.map(cellWidth)) / layer.scale;
    const isWhole = best.anchors.length >= PLENTY_OUTLINED;
    if (cellPixels >= (isWhole ? 1 : 2) * PLENTY_CELL_PIXELS) break;
  }
  return best && best.anchors.length < PLENTY_OUTLINED ? polish(best, frame, layers) : best;
}
