/** A raw frame as four small linear planes, which is all that most measurements need. */

import type { Size } from "../../common/geometry.ts";
import { Workspace } from "../../formats/kernels/workspace.ts";
import { CHANNEL_OF_SITE, type RawFormat } from "../../formats/raw_format.ts";
import { frameRows } from "../../formats/raw_samples.ts";
import type { ChannelLevels } from "../../formats/shot.ts";

/**
 * Linear levels on the 16-bit scale, in row order. Black is removed and nothing is clamped, so
 * noise leaves some of them negative and means stay true.
 */
export interface BayerPlanes extends Size {
  r: Float32Array;
  /** The green in red's rows. */
  gr: Float32Array;
  gb: Float32Array;
  b: Float32Array;
  /** A mono sensor's planes are its four 2x2 sites in reading order. */
  isMono: boolean;
  /**
   * Sensor pixels along one side of a plane's pixel, an even number. Column `x` covers the sensor's
   * from `x * scale` up to `(x + 1) * scale`; less than `scale` is left over at the far edges.
   */
  scale: number;
}

export const DEFAULT_MAX_SIDE = 1400;
/** A tiny chart in a large frame gets a second search, in planes of up to this size. */
export const CLOSE_LOOK_SIDE = 2400;

/** Adds `count` samples of one colour, every other one from `first`, to each of the sums. */
function addRow(sums: Float64Array, row: Uint16Array, first: number, count: number): void {
  for (let x = 0, at = first; x < sums.length; x++) {
    let sum = 0;
    for (const end = at + 2 * count; at < end; at += 2) sum += row[at];
    sums[x] += sum;
  }
}

/** Averages the smallest square boxes that make neither side longer than `maxSide`. */
export function bayerPlanes(
  format: RawFormat,
  data: Uint8Array,
  blackLevels: ChannelLevels,
  maxSide: number = DEFAULT_MAX_SIDE,
): BayerPlanes {
  const [columns, rows] = [format.width >> 1, format.height >> 1];
  const wantedBox = Math.ceil(Math.max(columns, rows) / maxSide);
  const box = Math.max(1, Math.min(wantedBox, columns, rows));
  const [width, height] = [Math.floor(columns / box), Math.floor(rows / box)];
  const planes = blackLevels.map(() => new Float32Array(width * height));
  const sums = blackLevels.map(() => new Float64Array(width));
  const gain = 2 ** (16 - format.bitDepth) / box ** 2;
  const rowAt = frameRows(new Workspace(), format, data);
  for (let y = 0; y < height; y++) {
    for (let line = 0; line < 2 * box; line++) {
      const row = rowAt(2 * box * y + line);
      addRow(sums[2 * (line & 1)], row, 0, box);
      addRow(sums[2 * (line & 1) + 1], row, 1, box);
    }
    CHANNEL_OF_SITE[format.order].forEach((index, site) => {
      const [plane, sum, black] = [planes[index], sums[site], blackLevels[index]];
      for (let x = 0; x < width; x++) plane[y * width + x] = sum[x] * gain - black;
      sum.fill(0);
    });
  }
  const [r, gr, gb, b] = planes;
  return { width, height, r, gr, gb, b, isMono: format.order === "MONO", scale: 2 * box };
}
