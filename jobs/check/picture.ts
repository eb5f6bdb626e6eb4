/** Reduces a raw frame to the few hundred levels that the check looks at. */

import { mean } from "../../common/numbers.ts";
import { Workspace } from "../../formats/kernels/workspace.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import { frameRows } from "../../formats/raw_samples.ts";
import { quantile } from "../../tuning/calibrate/maths.ts";

export const ZONE_COLUMNS = 16;
export const ZONE_ROWS = 12;
/** The four places in a 2x2 cell of the colour filter, in reading order. */
export const SITES = 4;
/** The cells that are read in each zone, down and across. */
const SAMPLED_ROWS = 4;
const SAMPLED_COLUMNS = 32;
/** Some sensors saturate a little below their highest code. */
const CLIPPED_LEVEL = 0.94;
/** A few hot pixels or glints do not spoil a zone. */
const MOST_CLIPPED_SHARE = 1 / 16;

/** Levels are shares of the full scale, with the black level still in them. */
export interface Picture {
  /** The mean of each site of each zone, with zones in reading order. */
  levels: Float64Array;
  /** For each of those, 1 if too many samples lay at either end of the scale. */
  isClipped: Uint8Array;
  /** The level that the brightest colour reaches in a quarter of the zones. */
  brightness: number;
}

/** The first pixels of `count` cells, spread evenly so that a mirrored frame shows the same ones. */
function cellStarts(pixels: number, count: number): number[] {
  const cells = Math.floor(pixels / 2);
  return Array.from({ length: count }, (_, at) => {
    const fromEdge = Math.floor((Math.min(at, count - 1 - at) + 0.5) * cells / count);
    return 2 * (at < count / 2 ? fromEdge : cells - 1 - fromEdge);
  });
}

export function samplePicture(format: RawFormat, data: Uint8Array): Picture {
  const rowAt = frameRows(new Workspace(), format, data);
  const columns = cellStarts(format.width, ZONE_COLUMNS * SAMPLED_COLUMNS);
  const fullScale = 2 ** format.bitDepth;
  const sums = new Float64Array(ZONE_ROWS * ZONE_COLUMNS * SITES);
  const clippedCounts = new Uint16Array(sums.length);
  cellStarts(format.height, ZONE_ROWS * SAMPLED_ROWS).forEach((top, rowIndex) => {
    const firstZone = Math.floor(rowIndex / SAMPLED_ROWS) * ZONE_COLUMNS;
    for (let down = 0; down < 2; down++) {
      const row = rowAt(top + down);
      for (let at = 0; at < columns.length; at++) {
        const first = (firstZone + Math.floor(at / SAMPLED_COLUMNS)) * SITES + 2 * down;
        for (let across = 0; across < 2; across++) {
          const sample = row[columns[at] + across];
          sums[first + across] += sample;
          if (sample === 0 || sample >= CLIPPED_LEVEL * fullScale) clippedCounts[first + across]++;
        }
      }
    }
  });
  const count = SAMPLED_ROWS * SAMPLED_COLUMNS;
  const levels = sums.map((total) => total / count / fullScale);
  return {
    levels,
    isClipped: Uint8Array.from(clippedCounts, (n) => Number(n > MOST_CLIPPED_SHARE * count)),
    brightness: quantile(byZone(levels).map((sites) => Math.max(...sites)), 0.75),
  };
}

function byZone(levels: Float64Array): number[][] {
  return Array.from(
    { length: levels.length / SITES },
    (_, zone) => [...levels.subarray(zone * SITES, (zone + 1) * SITES)],
  );
}

/** The mean level of each zone. */
export function zoneLevels({ levels }: Picture): number[] {
  return byZone(levels).map(mean);
}

/** The mean level of each site, over the whole picture. */
export function siteLevels({ levels }: Picture): number[] {
  const zones = byZone(levels);
  return Array.from({ length: SITES }, (_, site) => mean(zones.map((sites) => sites[site])));
}
