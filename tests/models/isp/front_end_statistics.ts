// The statistics of the Pi 5's front end, from its registers and the frame.

import { clip } from "./develop.ts";
import {
  contrastOf,
  eachZone,
  noiseTable,
  plausibleCells,
  readCells,
  setUint64,
  sumColours,
} from "./cells.ts";
import { shortsOf, viewOf } from "./raw_memory.ts";

export const STATISTICS_BYTES = 23200;
const ENABLE = {
  ...{ CROP: 0x20, DECIMATE: 0x40, BLACK: 0x80, FOCUS: 0x100 },
  ...{ COLOUR: 0x200, LUMA: 0x400, HISTOGRAM: 0x1000 },
};

function takeOffBlack(row, count, blackR, blackG, blackB, gain) {
  for (let at = 0; at < 3 * count; at += 3) {
    row[at] = clip((row[at] - blackR) * gain);
    row[at + 1] = clip((row[at + 1] - blackG) * gain);
    row[at + 2] = clip((row[at + 2] - blackB) * gain);
  }
}

function lumaRow(row, count, [r, g, b], lumas) {
  for (let cell = 0, at = 0; cell < count; cell++, at += 3) {
    lumas[cell] = clip((r * row[at] + g * row[at + 1] + b * row[at + 2]) / 1024);
  }
}

function sumOf(lumas, first, end) {
  let sum = 0;
  for (let cell = first; cell < end; cell++) sum += lumas[cell];
  return sum;
}

function addToHistogram(lumas, first, end, weight, histogram) {
  for (let cell = first; cell < end; cell++) histogram[lumas[cell] >> 6] += weight;
}

/**
 * Fills `bytes`. Black is subtracted, and what is left is not stretched to the full scale. Without
 * `frame.pixels` a made-up scene is measured, on a few of its rows.
 */
export function measure(registers, frame, bytes, gain = 1) {
  const shorts = shortsOf(registers),
    at = (offset, count) => shorts.subarray(offset / 2, offset / 2 + count);
  const enables = viewOf(registers).getUint32(36, true);
  const gridAt = (offset, columns, rows = columns) => {
    const [x, y, width, height] = [...at(offset, 4)].map((pixels) => pixels >> 1);
    return { x, y, width, height, columns, rows };
  };
  const [left, top, cropWidth, cropHeight] = enables & ENABLE.CROP ? at(224, 4) : [0, 0, 1e5, 1e5];
  const step = enables & ENABLE.DECIMATE ? 4 : 2;
  const count = Math.floor(Math.min(cropWidth, frame.width - left) / step);
  const rows = Math.floor(Math.min(cropHeight, frame.height - top) / step);
  const rowStep = frame.pixels ? 1 : Math.max(1, rows >> 6);
  const [r, gr, gb, b, lift] = enables & ENABLE.BLACK && frame.pixels
    ? at(236, 5)
    : [0, 0, 0, 0, 0];
  const weights = enables & ENABLE.LUMA ? [...at(248, 3)] : [0, 0, 0];
  const limits = [...at(456, 6)], noise = noiseTable(...at(468, 2));
  const [colourGrid, meteringGrid, focusGrid] = [gridAt(444, 32), gridAt(296, 16), gridAt(472, 8)];
  const [rowGrid, floating] = [
    gridAt(432, 1, 512),
    [0, 1, 2, 3].map((i) => gridAt(488 + 8 * i, 1)),
  ];
  const zones = new Float64Array(4 * 1028), histogram = new Float64Array(1024);
  const rowSums = new Float64Array(512),
    regions = new Float64Array(8),
    focus = new Float64Array(64);
  const lumas = new Uint16Array(count);
  let row = new Float32Array(3 * count), above = new Float32Array(3 * count);
  for (let y = 0; y < rows; y += rowStep) {
    [row, above] = [above, row];
    if (!frame.pixels) plausibleCells(count, row);
    else readCells(frame, (top + y * step) * frame.stride + left, step, count, row);
    takeOffBlack(row, count, r - lift, (gr + gb) / 2 - lift, b - lift, gain);
    if (enables & ENABLE.COLOUR) {
      eachZone(colourGrid, y, count, (zone, first, end) => {
        sumColours(row, first, end, limits, zones, 4 * zone);
      });
    }
    if (enables & ENABLE.FOCUS && y > 0) {
      eachZone(focusGrid, y, count, (zone, first, end) => {
        focus[zone] += contrastOf(row, above, first, end, noise);
      });
    }
    if (!(enables & ENABLE.HISTOGRAM)) continue;
    lumaRow(row, count, weights, lumas);
    eachZone(meteringGrid, y, count, (zone, first, end) => {
      const weight = registers[304 + (zone >> 1)] >> 4 * (zone & 1) & 15;
      if (weight) addToHistogram(lumas, first, end, weight, histogram);
    });
    eachZone(rowGrid, y, count, (zone, first, end) => rowSums[zone] += sumOf(lumas, first, end));
    floating.forEach((grid, index) =>
      eachZone(grid, y, count, (_, first, end) => {
        regions[2 * index] += sumOf(lumas, first, end);
        regions[2 * index + 1] += end - first;
      })
    );
  }
  const view = viewOf(bytes.fill(0, 0, STATISTICS_BYTES));
  const put = (offset, value, shift = 0) =>
    view.setUint32(offset, value * rowStep / 2 ** shift, true);
  zones.forEach((sum, index) => put(4 * index, sum, index % 4 < 3 ? registers[452] : 0));
  rowSums.forEach((sum, index) => put(16448 + 4 * index, sum, registers[440]));
  histogram.forEach((sum, index) => put(18496 + 4 * index, sum));
  focus.forEach((sum, index) => setUint64(view, 22656 + 8 * index, 64 * sum * rowStep));
  for (const index of floating.keys()) {
    setUint64(view, 22592 + 16 * index, regions[2 * index] * rowStep);
    put(22600 + 16 * index, regions[2 * index + 1]);
  }
}
