/** Gathers blobs of a size into regular grids, of any extent. */

import { median } from "../../../common/numbers.ts";
import { BlobIndex, MOST_AREA_RATIO } from "./blob_index.ts";
import type { Blob } from "./blobs.ts";
import { type Anchor, cellAmong, cellArea, type SensorPoint } from "./mapping.ts";

export interface BlobLattice {
  anchors: Anchor[];
  /** How much of a cell's area a blob takes up. */
  share: number;
}

export const LEAST_ANCHORS = 7;
/** The distance to a neighbour, in the blob's own sides. Edges eat much of a tiny patch. */
const [LEAST_STEP, MOST_STEP] = [0.95, 3.4];
const MAX_NEIGHBOURS = 6;
const MAX_STARTS_PER_BLOB = 3;
/** A chart is six cells long, so none of it is further from a seed in it. */
const REACH_CELLS = 5;
/** A grid is grown again from a few of its blobs, as one start may have taken a wrong turn. */
const MAX_LATTICES_PER_BLOB = 3;
/** Twice a chart's. A grid this large is plainly regular, and another start would only repeat it. */
const PATTERN_ANCHORS = 48;
/** Over all of a layer's grids, to bound the time that a picture full of pattern takes. */
const MAX_ANCHORS = 4000;
const SIDES_AND_CORNERS = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];

/** The product of two steps, in the view that makes the blob a square with sides of 1. */
function product({ xx, xy, yy }: Blob, a: SensorPoint, b: SensorPoint): number {
  return (yy * a.x * b.x - xy * (a.x * b.y + a.y * b.x) + xx * a.y * b.y) /
    (12 * (xx * yy - xy * xy));
}

/** Pairs of blobs that could be the next in the seed's row and the next in its column. */
function neighbourPairs(seed: Blob, index: BlobIndex): [Blob, Blob][] {
  const neighbours = index.near(seed, MOST_STEP * Math.sqrt(12 * Math.max(seed.xx, seed.yy)))
    .filter(({ area }) => Math.max(area / seed.area, seed.area / area) < MOST_AREA_RATIO)
    .map((blob) => {
      const step = { x: blob.x - seed.x, y: blob.y - seed.y };
      return { blob, step, length: Math.sqrt(product(seed, step, step)) };
    })
    .filter(({ length }) => length > LEAST_STEP && length < MOST_STEP)
    .sort((a, b) => a.length - b.length)
    .slice(0, MAX_NEIGHBOURS);
  const pairs: [Blob, Blob][] = [];
  neighbours.forEach((far, at) => {
    for (const near of neighbours.slice(0, at)) {
      const cosine = product(seed, near.step, far.step) / near.length / far.length;
      if (Math.abs(cosine) < 0.5 && far.length < 1.6 * near.length) {
        pairs.push([near.blob, far.blob]);
      }
    }
  });
  return pairs.slice(0, MAX_STARTS_PER_BLOB);
}

function grow(start: [Blob, Blob, Blob], index: BlobIndex): BlobLattice & { blobs: Set<Blob> } {
  const anchors = start.map(({ x, y }, at) => ({ x, y, column: at & 1, row: at >> 1 }));
  const blobs = new Set(start);
  const shares = start.map(({ area }) => area / cellArea(cellAmong(anchors, 0, 0)));
  const keyOf = (column: number, row: number): number => 32 * row + column;
  // How many anchors there were at a cell's last try; with more, it may be predicted better.
  const triedWith = new Map(anchors.map(({ column, row }) => [keyOf(column, row), Infinity]));
  for (const from of anchors) {
    for (const [right, down] of SIDES_AND_CORNERS) {
      const [column, row] = [from.column + right, from.row + down];
      const key = keyOf(column, row);
      if (Math.max(Math.abs(column), Math.abs(row)) > REACH_CELLS) continue;
      if ((triedWith.get(key) ?? 0) >= anchors.length) continue;
      const cell = cellAmong(anchors, column, row);
      const blob = index.inCell(cell, median(shares));
      triedWith.set(key, blob ? Infinity : anchors.length);
      if (!blob || blobs.has(blob)) continue;
      blobs.add(blob);
      anchors.push({ x: blob.x, y: blob.y, column, row });
      shares.push(blob.area / cellArea(cell));
    }
  }
  return { anchors, blobs, share: median(shares) };
}

/** Grids grown from each blob in turn. */
export function* findLattices(blobs: readonly Blob[]): Generator<BlobLattice> {
  const index = new BlobIndex(blobs);
  const uses = new Map<Blob, number>();
  let anchorCount = 0;
  for (const seed of blobs) {
    if ((uses.get(seed) ?? 0) >= MAX_LATTICES_PER_BLOB) continue;
    for (const pair of neighbourPairs(seed, index)) {
      const lattice = grow([seed, ...pair], index);
      if (lattice.anchors.length < LEAST_ANCHORS) continue;
      const use = lattice.anchors.length >= PATTERN_ANCHORS ? MAX_LATTICES_PER_BLOB : 1;
      for (const blob of lattice.blobs) uses.set(blob, (uses.get(blob) ?? 0) + use);
      yield lattice;
      anchorCount += lattice.anchors.length;
      if (anchorCount > MAX_ANCHORS) return;
      if (lattice.anchors.length >= 2 * LEAST_ANCHORS) break;
    }
  }
}
