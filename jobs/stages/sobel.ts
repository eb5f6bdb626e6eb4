/**
 * `sobel_cv`: shows edges in grey, as half the sum of the luma's absolute slopes across and down.
 *
 * A Sobel kernel of size 5 or 7 is the one of size 3 after one or two passes of the filter 1 2 1 each
 * way. One more pass calms the noise. The kernels keep their whole weights, as OpenCV's do, so a
 * larger one gives brighter edges. Rows flow through the passes, each of which holds only three.
 */

import * as v from "valibot";
import { block, defaulted } from "../../algorithms/schema.ts";
import type { StagePicture } from "./api.ts";
import { brightnessChannelsOf, channelsOf, lumaReader } from "./picture.ts";
import type { OwnStage } from "./stage.ts";

export const SETTINGS = block({
  ksize: defaulted(v.picklist([1, 3, 5, 7], "1, 3, 5 or 7"), 3, "The kernel's size."),
});

/** Gives the rows in order. Each has a copy of its end samples beyond them, and lasts three calls. */
type Rows = () => Int32Array;

const NO_COLOUR = 128;
/** Takes out the weight of 16 that the calming pass has, and halves the sum. */
const OUTPUT_SHIFT = 5;

/** `fill` writes samples 1 to `width` of the next row. */
function rowsFrom(width: number, fill: (row: Int32Array) => void): Rows {
  const rows = [0, 1, 2].map(() => new Int32Array(width + 2));
  let count = 0;
  return () => {
    const row = rows[count++ % 3];
    fill(row);
    row[0] = row[1];
    row[width + 1] = row[width];
    return row;
  };
}

/** Gives each row in turn, between its neighbours. The first and last stand in for those beyond. */
function withNeighbours(next: Rows, height: number): () => Int32Array[] {
  let three: Int32Array[] | undefined;
  let taken = 1;
  return () => {
    const [, above, row] = three ?? Array<Int32Array>(3).fill(next());
    return three = [above, row, taken++ < height ? next() : row];
  };
}

function smoothRow(
  output: Int32Array,
  above: Int32Array,
  row: Int32Array,
  below: Int32Array,
): void {
  let left = above[0] + 2 * row[0] + below[0] | 0;
  let middle = left;
  for (let x = 2; x < row.length; x++) {
    const right = above[x] + 2 * row[x] + below[x] | 0;
    output[x - 1] = left + 2 * middle + right | 0;
    left = middle;
    middle = right;
  }
}

/** A kernel of size 1 has a `sideWeight` of 0, and so looks only along its own row and column. */
function edgeRow(output: Uint8ClampedArray, rows: Int32Array[], sideWeight: number): void {
  const [above, row, below] = rows;
  const middleWeight = sideWeight + 1;
  for (let x = 0; x < output.length; x++) {
    const falling = below[x + 2] - above[x] | 0;
    const rising = above[x + 2] - below[x] | 0;
    const across = sideWeight * (falling + rising) + middleWeight * (row[x + 2] - row[x]) | 0;
    const down = sideWeight * (falling - rising) + middleWeight * (below[x + 1] - above[x + 1]) | 0;
    output[x] = Math.abs(across) + Math.abs(down) >> OUTPUT_SHIFT;
  }
}

function showEdges(picture: StagePicture, kernelSize: number): void {
  const { width, height } = picture;
  const [readLuma, luma] = [lumaReader(picture), new Uint8Array(width)];
  let readCount = 0;
  let rows = rowsFrom(width, (row) => {
    readLuma(readCount++, luma);
    row.set(luma, 1);
  });
  for (let pass = 0; pass < Math.max(1, (kernelSize - 1) / 2); pass++) {
    const next = withNeighbours(rows, height);
    rows = rowsFrom(width, (output) => {
      const [above, row, below] = next();
      smoothRow(output, above, row, below);
    });
  }
  const [next, edges] = [withNeighbours(rows, height), new Uint8ClampedArray(width)];
  const channels = brightnessChannelsOf(picture);
  // A row is overwritten only after it has been read, since the passes read ahead.
  for (let y = 0; y < height; y++) {
    edgeRow(edges, next(), kernelSize === 1 ? 0 : 1);
    for (const { samples, step, stride, scale } of channels) {
      if (step === 1) samples.set(edges, y * stride);
      else for (let x = 0; x < width; x++) samples[y * stride + x * step] = edges[x] * scale;
    }
  }
  for (const { samples, stride, height } of channelsOf(picture).slice(channels.length)) {
    samples.fill(NO_COLOUR, 0, height * stride);
  }
}

export function createStage({ ksize }: v.InferOutput<typeof SETTINGS>): OwnStage {
  return { name: "sobel_cv", draw: (picture) => showEdges(picture, ksize) };
}
