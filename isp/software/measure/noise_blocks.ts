/**
 * Samples a frame in blocks of 8x8 pixels, and splits each one's variation into coarse and fine. A
 * scene has far more of the coarse kind, while noise has as much of each.
 *
 * Each block's four sites are first scaled to the same mean. Texture is much the same in every
 * colour, so the block is then like a grey picture at the sensor's full resolution. Its finest
 * diagonal frequencies are those that scenes have least of, and that lenses pass least.
 */

import { Workspace } from "../../../formats/kernels/workspace.ts";
import { CHANNEL_OF_SITE, type RawFormat } from "../../../formats/raw_format.ts";
import { frameRows } from "../../../formats/raw_samples.ts";
import type { StatisticsRequest } from "../../statistics.ts";
import { curveAt } from "../stages/curves.ts";

const SIDE = 8;
const AREA = SIDE * SIDE;
const MOST_STRIPS = 32;
const MOST_PER_STRIP = 48;
/**
 * Frequencies by the sum of their two indices; those below `coarse` are mere slopes of light.
 * `count` is how many each band has, less what taking out the sites' means takes from it.
 */
const BANDS = { coarse: { from: 2, to: 8, count: 38 }, fine: { from: 10, count: 14.08 } };
/** Added to each site's mean before scaling by it, as a mean near black is mostly noise. */
const DIM_LEVEL = 256;
const SITE_AT = Uint8Array.from({ length: AREA }, (_, at) => (at & 1) + (at >> 2 & 2));

/** The orthonormal cosine transform's first four columns. The others mirror them. */
const COSINES = Float32Array.from({ length: AREA / 2 }, (_, at) => {
  const frequency = at >> 2;
  return Math.cos(Math.PI * frequency * ((at & 3) + 0.5) / SIDE) * (frequency ? 0.5 : SIDE ** -0.5);
});

/** All on the 16-bit scale. In a flat block, `coarse` and `fine` are both the noise's variance. */
export interface NoiseBlock {
  /** The level above black whose noise the block has. */
  level: number;
  /** Its extreme samples, with the black level still in them. */
  lowest: number;
  highest: number;
  coarse: number;
  fine: number;
}

export type Levels = Pick<StatisticsRequest, "blackLevels" | "decompand">;

/** Transforms each row of `from` into a column of `to`. */
function transformRows(from: Float64Array, to: Float64Array): void {
  for (let row = 0, at = 0; row < SIDE; row++, at += SIDE) {
    const a = from[at] + from[at + 7], b = from[at + 1] + from[at + 6];
    const c = from[at + 2] + from[at + 5], d = from[at + 3] + from[at + 4];
    const e = from[at] - from[at + 7], f = from[at + 1] - from[at + 6];
    const g = from[at + 2] - from[at + 5], h = from[at + 3] - from[at + 4];
    for (let k = 0; k < AREA / 2; k += 8) {
      to[2 * k + row] = a * COSINES[k] + b * COSINES[k + 1] + c * COSINES[k + 2] +
        d * COSINES[k + 3];
      to[2 * k + SIDE + row] = e * COSINES[k + 4] + f * COSINES[k + 5] + g * COSINES[k + 6] +
        h * COSINES[k + 7];
    }
  }
}

const spare = new Float64Array(AREA);

const means = new Float64Array(4), scales = new Float64Array(4);

/** Overwrites the samples. `blacks` are by site. */
function measureBlock(samples: Float64Array, blacks: readonly number[]): NoiseBlock {
  let lowest = Infinity, highest = 0;
  means.fill(0);
  for (let at = 0; at < AREA; at++) {
    lowest = Math.min(lowest, samples[at]);
    highest = Math.max(highest, samples[at]);
    means[SITE_AT[at]] += samples[at] / (AREA / 4);
  }
  // Scaling a site multiplies its variance by the square, so it counts for that much.
  let weight = 0, level = 0;
  for (let site = 0; site < 4; site++) {
    const light = Math.max(0, means[site] - blacks[site]);
    const scale = scales[site] = 1 / (light + DIM_LEVEL);
    weight += scale * scale;
    level += scale * scale * light;
  }
  for (let at = 0; at < AREA; at++) {
    samples[at] = (samples[at] - means[SITE_AT[at]]) * scales[SITE_AT[at]];
  }
  transformRows(samples, spare);
  transformRows(spare, samples);
  let coarse = 0, fine = 0;
  for (let at = 0; at < AREA; at++) {
    const band = (at & 7) + (at >> 3), power = samples[at] * samples[at];
    if (band >= BANDS.fine.from) fine += power;
    else if (band >= BANDS.coarse.from && band <= BANDS.coarse.to) coarse += power;
  }
  return {
    level: level / weight,
    lowest,
    highest,
    coarse: coarse / BANDS.coarse.count / (weight / 4),
    fine: fine / BANDS.fine.count / (weight / 4),
  };
}

/** Up to `most` even places for blocks, spread evenly. */
function placesAlong(length: number, most: number): number[] {
  const count = Math.min(most, Math.floor(length / SIDE));
  return Array.from(
    { length: count },
    (_, at) => Math.floor((at + 0.5) * length / count - SIDE / 2) & ~1,
  );
}

export function sampleNoiseBlocks(
  format: RawFormat,
  frame: Uint8Array,
  { blackLevels, decompand }: Levels,
): NoiseBlock[] {
  const rowAt = frameRows(new Workspace(), format, frame);
  const { width, height, bitDepth, order } = format;
  const unit = 2 ** (16 - bitDepth);
  const blacks = CHANNEL_OF_SITE[order].map((channel) =>
    blackLevels[order === "MONO" ? 1 : channel]
  );
  const lefts = placesAlong(width, MOST_PER_STRIP);
  const blocks = lefts.map(() => new Float64Array(AREA));
  return placesAlong(height, MOST_STRIPS).flatMap((top) => {
    for (let y = 0; y < SIDE; y++) {
      const row = rowAt(top + y);
      for (let block = 0; block < blocks.length; block++) {
        const samples = blocks[block], left = lefts[block];
        for (let x = 0; x < SIDE; x++) {
          const level = row[left + x] * unit;
          samples[y * SIDE + x] = decompand ? curveAt(decompand, level) : level;
        }
      }
    }
    return blocks.map((samples) => measureBlock(samples, blacks));
  });
}
