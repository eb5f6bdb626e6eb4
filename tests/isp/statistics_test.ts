import assert from "node:assert/strict";
import { assertNear, colourAt, mosaic, openIsp, rawFormat, seeded } from "./support.ts";

const BLACK = 4096;
const REQUEST = { blackLevels: [BLACK, BLACK, BLACK, BLACK], colourGains: { r: 2, g: 1, b: 1.5 } };

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const means = (sums, colour) => sums[colour].map((sum, at) => sum / (sums.count[at] || 1));
const openMeter = (format) => openIsp(format, { outputs: [] });

/** Every cell's place and linear colours, in plain arithmetic. */
function plainCells(format, samples) {
  const cells = [];
  for (let y = 0; y < format.height >> 1; y++) {
    for (let x = 0; x < format.width >> 1; x++) {
      const cell = { x, y, r: 0, g: 0, b: 0, peak: 0 };
      for (const [u, v] of [[0, 0], [1, 0], [0, 1], [1, 1]]) {
        const sample = samples[(2 * y + v) * format.width + 2 * x + u] << (16 - format.bitDepth);
        const light = Math.max(0, sample - BLACK) / (65536 - 2 ** (16 - format.bitDepth) - BLACK);
        const colour = colourAt(format, u, v);
        cell["rgb"[colour]] += 65535 * light / (colour === 1 ? 2 : 1);
        cell.peak = Math.max(cell.peak, light);
      }
      cells.push(cell);
    }
  }
  return cells;
}

function plainSums(cells, length, zoneOf) {
  const sums = Object.fromEntries(
    ["r", "g", "b", "count"].map((key) => [key, new Float64Array(length)]),
  );
  for (const cell of cells) {
    for (const colour of "rgb") sums[colour][zoneOf(cell)] += cell[colour];
    sums.count[zoneOf(cell)]++;
  }
  return sums;
}

function assertSameSums(actual, expected, tolerance) {
  assert.deepEqual(actual.count, expected.count);
  for (const colour of "rgb") assertNear(means(actual, colour), means(expected, colour), tolerance);
}

function runningTotals(histogram) {
  let sum = 0;
  return Array.from(histogram, (count) => (sum += count) / total(histogram));
}

function patchy(format) {
  const random = seeded(5);
  return mosaic(
    format,
    (x, y, colour) =>
      x > 100 && x < 170 && y < 40
        ? 65535
        : BLACK + (40 * x + 30 * y) * (1 + colour) / 2 + 3000 * random(),
  );
}

Deno.test("pisp zones, luma and weighted histogram equal the plain sums", async () => {
  const format = rawFormat(641, 193, { order: "GBRG", bitDepth: 10, packing: "csi2" });
  const samples = patchy(format);
  const cells = plainCells(format, samples);
  const meteringWeights = Array.from({ length: 225 }, (_, at) => (at * 7) % 16);
  using isp = await openMeter(format);
  const statistics = await isp.measure(samples, { ...REQUEST, target: "pisp", meteringWeights });
  const zoneOf = ({ x, y }) => Math.floor(y / 3) * 32 + Math.floor(x / 10);
  assertSameSums(
    statistics.zones,
    plainSums(cells.filter(({ peak }) => peak <= 0.98), 1024, zoneOf),
    20,
  );

  const luma = ({ r, g, b }) => Math.min(65535, 0.598 * r + 0.587 * g + 0.171 * b);
  assert.equal(statistics.frameLuma.count, cells.length);
  assertNear(statistics.frameLuma.sum / cells.length, total(cells.map(luma)) / cells.length, 10);
  const histogram = new Float64Array(1024);
  for (const cell of cells) {
    const [column, row] = [Math.floor((cell.x - 2) / 21), Math.floor((cell.y - 3) / 6)];
    if (column < 0 || column > 14 || row < 0 || row > 14) continue;
    histogram[luma(cell) >> 6] += meteringWeights[15 * row + column];
  }
  assert.equal(total(statistics.histogram), total(histogram));
  assertNear(runningTotals(statistics.histogram), runningTotals(histogram), 0.002);
});

Deno.test("bcm2835 statistics come after shading, and its regions count clipped cells", async () => {
  const format = rawFormat(320, 96, { order: "BGGR", bitDepth: 12 });
  const samples = patchy(format);
  const shading = { columns: 1, rows: 1, r: [1.5], g: [1], b: [1.25] };
  const cells = plainCells(format, samples).map((cell) => (
    { ...cell, r: Math.min(65535, 1.5 * cell.r), b: Math.min(65535, 1.25 * cell.b) }
  ));
  using isp = await openMeter(format);
  const statistics = await isp.measure(samples, {
    ...REQUEST,
    target: "bcm2835",
    shading,
    wantCells: true,
  });
  const zoneOf = ({ x, y }) => Math.floor(y / 4) * 16 + Math.floor(x / 10);
  assertSameSums(
    statistics.zones,
    plainSums(cells.filter(({ peak }) => peak <= 0.98), 192, zoneOf),
    20,
  );
  assert.equal(total(statistics.agcRegions.count), cells.length);
  assertNear(
    total(statistics.agcRegions.g) / cells.length,
    total(cells.map(({ g }) => g)) / cells.length,
    10,
  );
  const centre = cells.filter(({ x, y }) => x >= 70 && x < 90 && y >= 20 && y < 28);
  assertNear(
    means(statistics.agcRegions, "r")[0],
    total(centre.map(({ r }) => r)) / centre.length,
    10,
  );
  const histogram = new Float64Array(128);
  for (const { g } of cells) histogram[g >> 9]++;
  assertNear(runningTotals(statistics.histogram), runningTotals(histogram), 0.002);

  const { columns, rows, g, saturatedShare } = statistics.cells;
  assert.deepEqual([columns, rows, saturatedShare[0], saturatedShare[8]], [20, 6, 0, 1]);
  assertNear(
    g[21],
    total(cells.filter(({ x, y }) => x >> 3 === 1 && y >> 3 === 1).map(({ g }) => g)) / 64,
    400,
  );
});

Deno.test("a large frame is sampled, and its counts are those of the whole frame", async () => {
  const format = rawFormat(256, 1080, { bitDepth: 10 });
  const samples = patchy(format);
  const cells = plainCells(format, samples);
  using isp = await openMeter(format);
  const { zones, frameLuma, histogram } = await isp.measure(samples, {
    ...REQUEST,
    target: "pisp",
  });
  const unclipped = cells.filter(({ peak }) => peak <= 0.98);
  assertNear(total(zones.count) / unclipped.length, 1, 0.01);
  assertNear(total(zones.b) / total(unclipped.map(({ b }) => b)), 1, 0.01);
  assertNear(total(histogram) / cells.length, 1, 0.01);
  assert.equal(frameLuma.count, cells.length);
});

Deno.test("the smallest frame and a mono one are measured", async () => {
  const format = rawFormat(2, 2, { order: "MONO" });
  using isp = await openMeter(format);
  for (const target of ["pisp", "bcm2835"]) {
    const request = { target, meteringWeights: Array(225).fill(1), wantCells: true };
    const { zones, histogram, cells } = await isp.measure(mosaic(format, () => 20000), request);
    assertNear([total(zones.count), total(histogram)], [1, 1], 0);
    assertNear([total(zones.r), total(zones.g), cells.b[0]], [20000, 20000, 20000], 10);
  }
});

Deno.test("focus figures peak at best focus in heavy noise, with or without its profile", async () => {
  const format = rawFormat(320, 192, { bitDepth: 10 });
  const random = seeded(6);
  const waves = [0.11, 0.23, 0.41, 0.67, 1.1];
  using isp = await openMeter(format);
  for (const noise of [undefined, { constant: 0, slope: 8 }]) {
    const figures = [];
    for (const blur of [6, 3, 1.5, 0, 1.5, 3, 6]) {
      const samples = mosaic(format, (x, y) => {
        const level = 6000 +
          total(
            waves.map((w) => 700 * Math.exp(-((w * blur) ** 2) / 2) * Math.sin(w * (x + y / 3))),
          );
        return BLACK + level + 8 * Math.sqrt(level) * random.normal();
      });
      const { focus } = await isp.measure(samples, { ...REQUEST, target: "pisp", noise });
      figures.push(total(focus.contrast));
    }
    assert.ok(
      figures.every((figure, at) => at === 3 || figure < figures[at < 3 ? at + 1 : at - 1]),
      `${figures}`,
    );
    assert.ok(figures[0] < figures[3] / (noise ? 10 : 3), `${figures}`);
  }
});
