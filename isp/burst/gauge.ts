/**
 * Checks the noise profile against the frames. One that is too low would make noise look like motion,
 * and nothing would be merged.
 *
 * A tile's noise shows both in how neighbouring samples differ and in how it differs from the aligned
 * frame. Detail adds to the first and motion to the second, so the lower is taken, and then a low
 * quantile over the tiles. The darkest tiles are judged apart, since read noise shows only there.
 */

import { shiftOfTile, type Variance } from "./blend.ts";
import type { BurstKernels } from "./kernels/signatures.ts";
import { addressIn, type BurstLayout, type ThreadScratch, TILE } from "./layout.ts";

const MOST_TILES = 400;
const LEAST_TILES = 8;
const QUANTILE = 0.3;
/** What that quantile comes to where the profile is right. */
const USUAL_RATIO = 0.95;
/** A profile that is out by less than this, in variance, is kept. */
const TOLERATED_RATIO = 1.2;
const DARK_SHARE = 0.25;

export interface GaugeOrder {
  clipped: number;
  noise: Variance;
  varianceRatio: number;
}

interface Reading {
  level: number;
  variance: number;
}

/** `own` and `other` are indices of the tiles' corners, and `step` is the samples in a row. */
function read(
  words: Int16Array,
  own: number,
  other: number,
  step: number,
  otherShare: number,
): Reading {
  let levels = 0, diagonals = 0, differences = 0, squares = 0;
  for (let y = 0; y < TILE; y++) {
    for (let x = 0, at = own + y * step; x < TILE; x++, at++) {
      const difference = words[at] - words[at - own + other];
      levels += words[at];
      differences += difference;
      squares += difference * difference;
      if ((x | y) & 2) continue;
      const diagonal = words[at] - words[at + 2] - words[at + 2 * step] + words[at + 2 * step + 2];
      diagonals += diagonal * diagonal;
    }
  }
  const count = TILE * TILE;
  const inTime = (squares / count - (differences / count) ** 2) / (1 + otherShare);
  return { level: Math.max(0, levels / count), variance: Math.min(diagonals / count, inTime) };
}

/** How many times the profile's variance these tiles have, or 1 if that is not clearly more. */
function excessOf(readings: readonly Reading[], { floor, slope }: Variance): number {
  if (readings.length < LEAST_TILES) return 1;
  const ratios = Float64Array.from(
    readings,
    ({ level, variance }) => variance / (floor + slope * level),
  );
  const ratio = ratios.sort()[Math.floor(QUANTILE * ratios.length)] / USUAL_RATIO;
  return ratio > TOLERATED_RATIO ? ratio : 1;
}

/** The profile, raised where the frames show more noise. The other frame must have been aligned. */
export function gaugeNoise(
  kernels: BurstKernels,
  layout: BurstLayout,
  { aligned, variances }: ThreadScratch,
  { clipped, noise, varianceRatio }: GaugeOrder,
): Variance {
  const { mosaic } = layout.reference;
  const { pitch } = mosaic;
  const [columns, rows] = [mosaic.width, mosaic.height].map((side) => Math.floor(side / TILE));
  const count = Math.min(MOST_TILES, columns * rows);
  // An array sees the memory as far as it had grown, and this one was made after the others.
  const words = new Int16Array(variances.buffer);
  const readings: Reading[] = [];
  for (let sample = 0; sample < count; sample++) {
    const tile = Math.floor(sample * columns * rows / count);
    const [column, top] = [tile % columns, Math.floor(tile / columns) * TILE];
    const shift = shiftOfTile(layout, column, top, TILE);
    if (!shift) continue;
    kernels.warpTile(aligned, shift.source, pitch, TILE, shift.filters);
    const corner = addressIn(mosaic, column * TILE, top);
    const reading = read(words, corner / 2, aligned / 2, pitch / 2, varianceRatio * shift.variance);
    if (reading.level < clipped / 2) readings.push(reading);
  }
  readings.sort((a, b) => a.level - b.level);
  const dark = readings.splice(0, Math.floor(DARK_SHARE * readings.length));
  const excess = excessOf(readings, noise);
  const raised = { floor: excess * noise.floor, slope: excess * noise.slope };
  const darkVariance = raised.floor + raised.slope * (dark[dark.length >> 1]?.level ?? 0);
  return { ...raised, floor: raised.floor + (excessOf(dark, raised) - 1) * darkVariance };
}
