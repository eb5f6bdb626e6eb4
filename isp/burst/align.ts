/**
 * Finds how far each tile of the reference has moved in another frame.
 *
 * The smallest grey plane is searched widely. A tile of each larger plane starts from the best of
 * the shifts found around it in the plane before, and walks downhill in the sum of squared
 * differences. A paraboloid through the nine sums around the lowest gives the fraction. Noise has
 * low points too, and following them would keep the reference's noise. So a move must pay for itself,
 * and the fraction is drawn towards the starting shift in directions where the tile has no detail.
 */

import type { BurstKernels } from "./kernels/signatures.ts";
import type { BurstLayout } from "./layout.ts";
import { ROOT } from "./planes.ts";

/** Between frames that differ by more, tiles are drawn to places of their own brightness. */
const MOST_ALIGNED_RATIO = 1.2;
/** Three eighths of the mosaic's full scale, which a frame with twice the exposure still holds. */
const SURELY_UNCLIPPED = 6144;
const FULL_SCALE = 16_384;

function usePlanes(kernels: BurstKernels, { reference, other }: BurstLayout, level: number): void {
  const { origin, pitch, width, height, margin, right, bottom } = reference.greys[level];
  kernels.usePlanes(origin, other.greys[level].origin, pitch, width, height, margin, right, bottom);
}

/** Aligns one row of tiles of a grey plane. The next smaller plane must have been aligned. */
export function alignRow(
  kernels: BurstKernels,
  layout: BurstLayout,
  level: number,
  row: number,
): void {
  const { reference: { greys }, shifts } = layout;
  const coarse = greys.at(level + 1);
  usePlanes(kernels, layout, level);
  kernels.alignTiles(
    shifts[level].byteOffset,
    row,
    greys[level].columns,
    shifts.at(level + 1)?.byteOffset ?? 0,
    coarse?.columns ?? 0,
    coarse?.rows ?? 0,
  );
}

/** How many times brighter the reference is than the other frame: the median over the tiles. */
export function brightnessRatio(kernels: BurstKernels, layout: BurstLayout, level: number): number {
  const { reference: { greys }, ratios } = layout;
  const { columns, rows } = greys[level];
  usePlanes(kernels, layout, level);
  const medianBelow = (highestLevel: number, shifts: number): number | undefined => {
    const count = kernels.compareBrightness(
      ratios.byteOffset,
      shifts,
      columns,
      rows,
      Math.round(ROOT.scale * Math.sqrt(highestLevel + ROOT.offset)),
      ROOT.scale,
      ROOT.offset,
    );
    // A few lit tiles in a dark frame may well be a moving light.
    return count < columns * rows / 4 ? undefined : ratios.slice(0, count).sort()[count >> 1];
  };
  const ratioWith = (shifts: number): number =>
    medianBelow(SURELY_UNCLIPPED, shifts) ?? medianBelow(FULL_SCALE, shifts) ?? 1;
  const aligned = ratioWith(layout.shifts[level].byteOffset);
  return Math.max(aligned, 1 / aligned) < MOST_ALIGNED_RATIO ? aligned : ratioWith(0);
}
