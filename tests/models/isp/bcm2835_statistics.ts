// The statistics of bcm2835-isp: after black level and shading, before white balance.

import {
  ANY_LEVEL,
  contrastOf,
  eachZone,
  noiseTable,
  plausibleCells,
  readCells,
  setUint64,
  sumColours,
} from "./cells.ts";
import { levelRow } from "./develop.ts";
import { viewOf } from "./raw_memory.ts";

export const STATISTICS_BYTES = 10824;
const UNCLIPPED = [0, 64224, 0, 64224, 0, 64224];
const NOISE = noiseTable(0, 2);

/** The metering region of each zone. The firmware's own outlines are not published. */
const REGIONS = [
  ...Array(3).fill("bbbb77777777cccc"),
  ...Array(2).fill("999955333366aaaa"),
  ...Array(2).fill("999955100266aaaa"),
  ...Array(2).fill("999955444466aaaa"),
  ...Array(3).fill("dddd88888888eeee"),
].flatMap((row) => [...row].map((digit) => parseInt(digit, 16)));

function addToHistograms(row, count, histograms) {
  for (let at = 0; at < 3 * count; at += 3) {
    histograms[row[at] >> 9]++;
    histograms[128 + (row[at + 1] >> 9)]++;
    histograms[256 + (row[at + 2] >> 9)]++;
  }
}

/** Measures the whole frame, whatever the crop. Without `frame.pixels`, a made-up scene. */
export function measure(frame, levels, bytes) {
  const [count, rows] = [frame.width >> 1, frame.height >> 1];
  const rowStep = frame.pixels ? 1 : Math.max(1, rows >> 6);
  const gridOf = (columns, down) => {
    return { x: 0, y: 0, width: count / columns, height: rows / down, columns, rows: down };
  };
  const [zoneGrid, focusGrid] = [gridOf(16, 12), gridOf(4, 3)];
  const zones = new Float64Array(4 * 192), cells = new Float64Array(192);
  const regions = new Float64Array(4 * 15), focus = new Float64Array(24);
  const histograms = new Int32Array(384), xs = new Int32Array(count).map((_, at) => 2 * at);
  let row = new Float32Array(3 * count), above = new Float32Array(3 * count);
  for (let y = 0; y < rows; y += rowStep) {
    [row, above] = [above, row];
    if (frame.pixels) {
      readCells(frame, 2 * y * frame.stride, 2, count, row);
      levelRow(row, 2 * y, xs, levels);
    } else plausibleCells(count, row);
    addToHistograms(row, count, histograms);
    eachZone(zoneGrid, y, count, (zone, first, end) => {
      sumColours(row, first, end, UNCLIPPED, zones, 4 * zone);
      sumColours(row, first, end, ANY_LEVEL, regions, 4 * REGIONS[zone]);
      cells[zone] += end - first;
    });
    eachZone(focusGrid, y, count, (zone, first, end) => {
      if (y > 0) focus[2 * zone] += contrastOf(row, above, first, end, NOISE);
      focus[2 * zone + 1] += end - first;
    });
  }
  const view = viewOf(bytes.fill(0, 0, STATISTICS_BYTES));
  const put = (at, value) => view.setUint32(at, value * rowStep, true);
  const putRegion = (at, sums, index, all = sums[4 * index + 3]) => {
    put(at, sums[4 * index + 3]);
    put(at + 4, all - sums[4 * index + 3]);
    for (const c of [0, 1, 2]) setUint64(view, at + 8 + 8 * c, sums[4 * index + c] * rowStep / 8);
  };
  view.setUint32(4, STATISTICS_BYTES, true);
  histograms.forEach((sum, bin) => put(8 + 4 * bin, sum));
  cells.forEach((all, zone) => putRegion(3080 + 32 * zone, zones, zone, all));
  for (let region = 0; region < 15; region++) putRegion(9736 + 32 * region, regions, region);
  for (let zone = 0; zone < 12; zone++) {
    setUint64(view, 10248 + 48 * zone + 24, focus[2 * zone] * rowStep / 64);
    put(10248 + 48 * zone + 44, focus[2 * zone + 1]);
  }
}
