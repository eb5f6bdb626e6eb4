// Statistics over cells of four pixels. A row of cells holds red, green and blue in turn, and a
// grid is `{ x, y, width, height, columns, rows }`, with the size of one zone, in cells.

/** Reads `count` cells, `step` pixels apart, from the pixel at `from` on. */
export function readCells({ pixels, stride, redX, redY }, from, step, count, row) {
  const red = redY * stride + redX, blue = (1 - redY) * stride + 1 - redX;
  const green1 = redY * stride + 1 - redX, green2 = (1 - redY) * stride + redX;
  for (let at = 0; at < 3 * count; at += 3, from += step) {
    row[at] = pixels[from + red];
    row[at + 1] = pixels[from + green1] + pixels[from + green2] >> 1;
    row[at + 2] = pixels[from + blue];
  }
}

/** A dim scene under a warm light, with a spread of levels, for when there are no pixels. */
export function plausibleCells(count, row) {
  for (let cell = 0; cell < count; cell++) {
    const green = 2500 + 4000 * (cell % 5);
    row.set([0.55 * green, green, 0.55 * green], 3 * cell);
  }
}

/** Calls `visit(zone, first, end)` for the cells that row `y`, of `count` cells, has in each zone. */
export function eachZone(grid, y, count, visit) {
  const zoneRow = Math.floor((y - grid.y) / grid.height);
  if (!(zoneRow >= 0 && zoneRow < grid.rows)) return;
  for (let column = 0; column < grid.columns; column++) {
    const edge = (index) => Math.min(count, Math.ceil(grid.x + index * grid.width));
    visit(zoneRow * grid.columns + column, edge(column), edge(column + 1));
  }
}

export const ANY_LEVEL = [0, 65535, 0, 65535, 0, 65535];

/** Adds red, green, blue and the count of the cells within `limits` to four `sums`. */
export function sumColours(row, first, end, limits, sums, at) {
  const lowR = limits[0], highR = limits[1], lowG = limits[2], highG = limits[3];
  const lowB = limits[4], highB = limits[5];
  let sumR = 0, sumG = 0, sumB = 0, count = 0;
  for (let from = 3 * first; from < 3 * end; from += 3) {
    const r = row[from] | 0, g = row[from + 1] | 0, b = row[from + 2] | 0;
    if (r < lowR || r > highR || g < lowG || g > highG || b < lowB || b > highB) continue;
    sumR += r;
    sumG += g;
    sumB += b;
    count++;
  }
  sums[at] += sumR;
  sums[at + 1] += sumG;
  sums[at + 2] += sumB;
  sums[at + 3] += count;
}

/** By level over 64, the difference that noise explains. */
export function noiseTable(constant, slope) {
  return new Int32Array(1024).map((_, at) => constant + slope * Math.sqrt(64 * at));
}

/** The squares of green's steps beyond the noise. The hardware's own filters are not published. */
export function contrastOf(row, rowAbove, first, end, noise) {
  let sum = 0;
  for (let at = 3 * Math.max(1, first) + 1; at < 3 * end; at += 3) {
    const level = row[at] | 0, floor = 2 * noise[level >> 6];
    const across = Math.abs(level - (row[at - 3] | 0)) - floor;
    const down = Math.abs(level - (rowAbove[at] | 0)) - floor;
    if (across > 0) sum += across * across;
    if (down > 0) sum += down * down;
  }
  return sum;
}

export function setUint64(view, at, value) {
  view.setBigUint64(at, BigInt(Math.round(value)), true);
}
