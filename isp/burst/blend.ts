/** Adds a band of an aligned frame to the merge, and makes the merged frame's rows at the end. */

import type { BurstKernels } from "./kernels/signatures.ts";
import {
  addressIn,
  BAND_ROWS,
  BLOCK,
  type BurstLayout,
  COMPARISON_BYTES,
  comparisonPitch,
  MEAN_BYTES,
  STATE_BYTES,
  type ThreadScratch,
  TILE,
} from "./layout.ts";
import { PHASES, REACH, STEPS, TAPS } from "./shift_filters.ts";

/** A variance of `floor + slope * level`, in the mosaic's unit. */
export interface Variance {
  floor: number;
  slope: number;
}

export interface BlendOrder {
  /** What the frame must still be multiplied by to match the reference, close to 1. */
  trim: number;
  /** The level from which either frame may be clipped. */
  clipped: number;
  /** The reference's. */
  noise: Variance;
  /** The frame's noise variance over the reference's. */
  varianceRatio: number;
}

export interface FinishOrder {
  clipped: number;
  /** On the 16-bit scale. */
  whiteLevel: number;
  noise: Variance;
  /** The share of the noise variance that is left in most blocks. */
  usualVariance: number;
}

/** What `warpTile` takes, and the share of the noise variance that it lets through. */
interface TileShift {
  source: number;
  filters: number;
  variance: number;
}

/** For `rows` rows of one tile from `top` on. Undefined if they lie beyond the other frame. */
export function shiftOfTile(
  { other: { mosaic }, shifts: [shifts], filters }: BurstLayout,
  column: number,
  top: number,
  rows: number,
): TileShift | undefined {
  const tile = Math.floor(top / TILE) * mosaic.columns + column;
  // A sample of the largest grey plane is two pixels.
  const across = Math.round(2 * STEPS * shifts[2 * tile]);
  const down = Math.round(2 * STEPS * shifts[2 * tile + 1]);
  const x = column * TILE + Math.round(across / STEPS) - REACH;
  const y = top + Math.round(down / STEPS) - REACH;
  if (x < -mosaic.margin || x + TILE + 8 > mosaic.right) return undefined;
  if (y < -mosaic.margin || y + rows + 6 > mosaic.bottom) return undefined;
  const phase = (down & PHASES - 1) * PHASES + (across & PHASES - 1);
  return {
    source: addressIn(mosaic, x, y),
    filters: filters.weights.byteOffset + 2 * 4 * TAPS * phase,
    variance: filters.variances[phase],
  };
}

/** Aligns rows that lie in one row of tiles, and notes the noise in each tile. */
function warpRows(
  kernels: BurstKernels,
  layout: BurstLayout,
  out: number,
  top: number,
  rows: number,
  variances: Float32Array,
  varianceRatio: number,
): void {
  const { columns, origin, pitch } = layout.other.mosaic;
  for (let column = 0; column < columns; column++) {
    const shift = shiftOfTile(layout, column, top, rows);
    variances[column] = shift ? varianceRatio * shift.variance : -1;
    // Its neighbours are judged with such a tile, so it must not hold what an earlier one left.
    const { source, filters } = shift ??
      { source: origin, filters: layout.filters.weights.byteOffset };
    kernels.warpTile(out + 2 * TILE * column, source, pitch, rows, filters);
  }
}

export function blendBand(
  kernels: BurstKernels,
  layout: BurstLayout,
  scratch: ThreadScratch,
  band: number,
  { trim, clipped, noise, varianceRatio }: BlendOrder,
): void {
  const { reference: { mosaic }, blockColumns, blockRows } = layout;
  const [floor, slope] = [noise.floor, noise.slope].map((own) => own * (1 + varianceRatio));
  const first = band * BAND_ROWS / BLOCK;
  const end = Math.min(first + BAND_ROWS / BLOCK, blockRows);
  const pitch = comparisonPitch(blockColumns);
  const comparisonsOf = (row: number): number =>
    scratch.comparisons + (row - first + 1) * pitch + COMPARISON_BYTES;
  const variancesOf = (row: number): Float32Array =>
    scratch.variances.subarray((Math.floor((row - first) * BLOCK / TILE) + 1) * mosaic.columns);
  const warp = (row: number, count: number): void =>
    warpRows(
      kernels,
      layout,
      scratch.aligned,
      row * BLOCK,
      count * BLOCK,
      variancesOf(row),
      varianceRatio,
    );
  const compare = (place: number, row: number, firstWarped: number): void =>
    kernels.compareBlocks(
      comparisonsOf(place),
      addressIn(mosaic, 0, row * BLOCK),
      scratch.aligned + (row - firstWarped) * BLOCK * mosaic.pitch,
      mosaic.pitch,
      blockColumns,
      Math.round((trim - 1) * 32768),
      clipped,
      floor,
      slope,
    );

  // The frame's first and last rows of blocks stand in for their missing neighbours.
  for (
    const [place, row] of [[first - 1, Math.max(first - 1, 0)], [end, Math.min(end, blockRows - 1)]]
  ) {
    warp(row, 1);
    compare(place, row, row);
  }
  for (let top = first; top < end; top += TILE / BLOCK) {
    const count = Math.min(TILE / BLOCK, end - top);
    warp(top, count);
    for (let row = top; row < top + count; row++) compare(row, row, top);
  }
  let agreement = 0;
  for (let row = first; row < end; row++) {
    agreement += kernels.blendBlocks(
      layout.means + row * blockColumns * MEAN_BYTES,
      layout.states.byteOffset + row * blockColumns * STATE_BYTES,
      comparisonsOf(row),
      pitch,
      blockColumns,
      variancesOf(row).byteOffset,
      1 / varianceRatio,
      floor,
      slope,
    );
  }
  layout.agreements[band] = agreement;
}

/** The merged frame takes the place of the other frame's mosaic. */
export function finishBand(
  kernels: BurstKernels,
  { reference, other, means, states, blacks, blockColumns, blockRows }: BurstLayout,
  band: number,
  { clipped, whiteLevel, noise, usualVariance }: FinishOrder,
): void {
  const first = band * BAND_ROWS / BLOCK;
  for (let row = first; row < Math.min(first + BAND_ROWS / BLOCK, blockRows); row++) {
    kernels.finishBlocks(
      addressIn(other.mosaic, 0, row * BLOCK),
      addressIn(reference.mosaic, 0, row * BLOCK),
      reference.mosaic.pitch,
      means + row * blockColumns * MEAN_BYTES,
      states.byteOffset + row * blockColumns * STATE_BYTES,
      blockColumns,
      blacks.byteOffset,
      clipped,
      whiteLevel,
      usualVariance,
      noise.floor,
      noise.slope,
    );
  }
}
