import type { Blob } from "./blobs.ts";
import { type Cell, cellArea, type SensorPoint } from "./mapping.ts";

/** In steps of the grid. */
const MOST_OFFSET = 0.25;
export const MOST_AREA_RATIO = 3;

/** Finds the blobs near a place. */
export class BlobIndex {
  readonly #byX: Blob[];

  constructor(blobs: readonly Blob[]) {
    this.#byX = blobs.toSorted((a, b) => a.x - b.x);
  }

  /** Those within `reach` both across and down. */
  near({ x, y }: SensorPoint, reach: number): Blob[] {
    const blobs = this.#byX;
    let [low, high] = [0, blobs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (blobs[middle].x < x - reach) low = middle + 1;
      else high = middle;
    }
    const found = [];
    for (let at = low; at < blobs.length && blobs[at].x <= x + reach; at++) {
      if (Math.abs(blobs[at].y - y) <= reach) found.push(blobs[at]);
    }
    return found;
  }

  /** The blob that best fits a cell of a grid, in which a patch takes up `share` of the area. */
  inCell(cell: Cell, share: number): Blob | undefined {
    const { centre, across, down } = cell;
    const area = cellArea(cell);
    const reach = MOST_OFFSET * (Math.hypot(across.x, across.y) + Math.hypot(down.x, down.y));
    let best: Blob | undefined;
    let leastCost = Infinity;
    for (const blob of this.near(centre, reach)) {
      const [x, y] = [blob.x - centre.x, blob.y - centre.y];
      const offset = Math.hypot(x * down.y - y * down.x, y * across.x - x * across.y) / area;
      const misfit = Math.abs(Math.log(blob.area / area / share));
      if (offset > MOST_OFFSET || misfit > Math.log(MOST_AREA_RATIO) || blob.area > area) continue;
      const cost = offset + 0.2 * misfit;
      if (cost < leastCost) [best, leastCost] = [blob, cost];
    }
    return best;
  }
}
