// The chart finder's steps one by one. Together they make up for each other's faults.
import assert from "node:assert/strict";
import { CHART_SRGB } from "../../../common/colour_chart.ts";
import { BlobIndex } from "../../../tuning/calibrate/chart/blob_index.ts";
import { findBlobs } from "../../../tuning/calibrate/chart/blobs.ts";
import { cellsOf, weigh } from "../../../tuning/calibrate/chart/candidate.ts";
import { likenessOf, strangePatches } from "../../../tuning/calibrate/chart/colours.ts";
import * as features from "../../../tuning/calibrate/chart/features.ts";
import { findLattices } from "../../../tuning/calibrate/chart/lattices.ts";
import { PLACES } from "../../../tuning/calibrate/chart/layout.ts";
import * as mapping from "../../../tuning/calibrate/chart/mapping.ts";
import * as patches from "../../../tuning/calibrate/chart/patches.ts";
import { likelyPlacements } from "../../../tuning/calibrate/chart/placements.ts";
import { polish } from "../../../tuning/calibrate/chart/polish.ts";
import * as pyramid from "../../../tuning/calibrate/chart/pyramid.ts";
import { assertClose } from "../../support/close.ts";

function layerOf(width, height, scale, ...levelsAt) {
  const planeOf = (levelAt) =>
    new Float32Array(width * height).map((_, at) => levelAt(at % width, Math.floor(at / width)));
  return { width, height, scale, channels: levelsAt.map(planeOf) };
}
const SLANTED = { centre: { x: 100, y: 60 }, across: { x: 40, y: 30 }, down: { x: -10, y: 20 } };

Deno.test("a cell's area and least width follow from its two steps", () => {
  assert.deepEqual([mapping.cellArea(SLANTED), mapping.cellWidth(SLANTED)], [1100, 22]);
  const at = (column, row) => ({ x: 60 + 40 * column - 10 * row, y: 30 * column + 20 * row + 30 });
  assertClose(mapping.cellOf(at, 1, 0), SLANTED);
  const anchors = PLACES.slice(6).map((place) => ({ ...place, ...at(place.column, place.row) }));
  assertClose(mapping.cellAmong(anchors, 1, 0), SLANTED, 1e-3);
});

Deno.test("a cell among anchors is a fit in which each counts by 1 / (1 + distance²)²", () => {
  const ring = (reach, x) =>
    [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(([a, b]) => ({
      column: 5 + reach * a,
      row: 7 + reach * b,
      x,
      y: 0,
    }));
  assertClose(mapping.cellAmong([...ring(1, 0), ...ring(2, 10)], 5, 7).centre.x, 1, 1e-3);
});

Deno.test("perspective and a lens's bend are recovered, without an anchor that disagrees", () => {
  const frame = { width: 800, height: 600 };
  for (const bend of [-0.45, 0.15]) {
    const truth = (column, row) => {
      const depth = 1 + 0.03 * column - 0.02 * row;
      const [x, y] = [
        (0.2 * column + 0.03 * row - 0.5) / depth,
        (0.2 * row - 0.02 * column - 0.3) / depth,
      ];
      // In the division model a straight radius is the bent one over 1 + bend × its square.
      let gain = 1;
      for (let round = 0; round < 60; round++) gain = 1 + bend * gain ** 2 * (x * x + y * y);
      return { x: 400 + 500 * gain * x, y: 300 + 500 * gain * y };
    };
    const anchors = PLACES.map((place) => ({ ...place, ...truth(place.column, place.row) }));
    anchors[8].x += 25;
    const fitted = mapping.fitMapping(anchors, frame);
    for (const place of [[2, 1], [-1, 4]]) assertClose(fitted(...place), truth(...place), 0.01);
  }
});

Deno.test("each layer is half the last, filtered by 1 3 3 1, down to sides under 80", () => {
  const [r, gr] =
    layerOf(160, 200, 2, (x, y) => x + 1000 * y, (x, y) => x === 9 && y === 8 ? 128 : 0)
      .channels;
  const planes = { width: 160, height: 200, scale: 2, r, gr, gb: gr.map(() => 0), b: r };
  const layers = pyramid.buildPyramid(planes);
  assert.deepEqual(layers.map(({ width, scale }) => [width, scale]), [[40, 8], [80, 4], [160, 2]]);
  const [red, green] = layers[1].channels;
  assertClose([red[3 * 80 + 5], red[0], red.at(-1)], [6510.5, 625.625, 198_533.375]);
  assertClose([3, 4].flatMap((y) => [4, 5].map((x) => green[80 * y + x])), [3, 1, 9, 3]);
  assertClose(pyramid.blurred(layers[2]).channels[1].slice(8 * 160 + 8, 8 * 160 + 12), [
    8,
    16,
    8,
    0,
  ]);
  assert.deepEqual([80, 79, 1].map((length) => pyramid.layerFor(layers, length, 10).scale), [
    8,
    4,
    2,
  ]);
});

Deno.test("places and crops are in sensor pixels, and end with the frame", () => {
  const layer = layerOf(10, 8, 4, (x, y) => x + 100 * y);
  const places = [[0, 0], [39, 31], [-1, 9], [9, -1], [40, 9], [9, 32]];
  assert.deepEqual(places.map((place) => pyramid.pixelAt(layer, ...place)), [
    0,
    79,
    -1,
    -1,
    -1,
    -1,
  ]);
  assertClose(pyramid.cropAround(layer, [{ x: 36, y: 12 }, { x: 32, y: 8 }], 4), {
    origin: { x: 28, y: 4 },
    part: { width: 3, height: 3, channels: [[107, 108, 109, 207, 208, 209, 307, 308, 309]] },
  });
});

Deno.test("a flat area is a blob with its centre and moments, unless it is long or hollow", () => {
  const blobsOf = (isInside) =>
    findBlobs(layerOf(60, 50, 2, (x, y) => isInside(x, y) ? 9000 : (x + 2 * y) % 3 * 900))
      .filter(({ area }) => area < 4000);
  const box = (width, height) => (x, y) => x >= 10 && x < 10 + width && y >= 20 && y < 20 + height;
  // Edges are measured at pixels' corners, of which 13 by 7 pixels enclose 12 by 6.
  assertClose(blobsOf(box(13, 7)), [{ x: 33, y: 47, area: 288, xx: 48, xy: 0, yy: 12 }]);
  const [slanted] = blobsOf((x, y) => box(14, 7)(x - y + 20, y));
  assertClose(slanted, { area: 288, xy: 35 / 3, yy: 12, xx: 48 + 35 / 3 });
  assert.deepEqual([blobsOf(box(27, 7)).length, blobsOf(box(29, 7)).length], [1, 0]);
  const ring = (x, y) => box(21, 21)(x, y) && !box(11, 11)(x - 5, y - 5);
  assert.ok(blobsOf(ring).every(({ area }) => area <= 400));
});

Deno.test("blobs are found within a reach, and fit a cell within a quarter step and thrice the area", () => {
  const row = [7, 8, 10, 12, 13].map((x) => ({ x, y: 20 }));
  const near = new BlobIndex([...row, { x: 10, y: 23 }].reverse()).near({ x: 10, y: 22 }, 2);
  assert.deepEqual(near.map(({ x }) => x), [8, 10, 10, 12]);
  const blobAt = (right, down, area) => (
    { x: 100 + 40 * right - 10 * down, y: 60 + 30 * right + 20 * down, area }
  );
  const chosen = (...blobs) => blobs.indexOf(new BlobIndex(blobs).inCell(SLANTED, 0.5));
  const cases = [[0.17, -0.17, 550], [0.18, -0.18, 550], [0, 0, 184], [0, 0, 183], [0, 0, 1101]];
  assert.deepEqual(cases.map((one) => chosen(blobAt(...one))), [0, -1, 0, -1, -1]);
  // Half the area costs as much as 0.139 of a step.
  const halved = blobAt(0, 0, 275);
  assert.deepEqual([0.13, 0.15].map((down) => chosen(halved, blobAt(0, down, 550))), [1, 0]);
});

/** Square blobs with sides of 10, sheared by `shear`, at the places of a grid. */
function blobGrid(places, stepX, stepY = stepX, shear = 0) {
  const moments = {
    area: 100,
    xx: 100 / 12 * (1 + shear ** 2),
    xy: 100 / 12 * shear,
    yy: 100 / 12,
  };
  return places.map(({ column, row }) => (
    { x: 500 + stepX * column + shear * stepY * row, y: 300 + stepY * row, ...moments }
  ));
}

Deno.test("a grid needs seven blobs, 0.95 to 3.4 sides apart as they themselves are slanted", () => {
  const first = (...grid) => findLattices(blobGrid(...grid)).next().value;
  assertClose(first(PLACES, 20, 20, 1.5), { anchors: { length: 24 }, share: 0.25 });
  assertClose(first(PLACES, 33, 33, 1.5), { anchors: { length: 24 } });
  assert.equal(first(PLACES, 35, 35, 1.5), undefined);
  assert.deepEqual([31, 33].map((stepY) => Boolean(first(PLACES, 20, stepY))), [true, false]);
  const some = (count) => [...PLACES.slice(0, 4), ...PLACES.slice(6)].slice(0, count);
  assert.deepEqual([7, 6].map((count) => first(some(count), 20)?.anchors.length), [7, undefined]);
  const wide = Array.from({ length: 81 }, (_, at) => ({ column: at % 9, row: Math.floor(at / 9) }));
  assert.equal(first(wide, 20).anchors.length, 36);
});

Deno.test("a patch is read on a 5 by 5 grid along its cell's own steps", () => {
  const layers = [layerOf(200, 120, 1, (x, y) => x + 3 * y)];
  // A reach of 0.2 makes steps of 13 across and 5 down in these levels.
  const cell = { ...SLANTED, centre: { x: 100.5, y: 60.5 } };
  assert.deepEqual(patches.readPatch(cell, 0.2, layers), {
    colour: [280],
    lows: [249],
    highs: [311],
  });
  assertClose(patches.varianceIn(cell, 0.2, layers[0]), 2 * 13 ** 2 + 2 * 5 ** 2);
  assert.equal(patches.readPatch(cell, 2, layers), undefined);
  assert.equal(patches.varianceIn(cell, 2, layers[0]), undefined);
});

Deno.test("a patch is uneven past a tenth in the root of its level, and four times the usual", () => {
  const reading = (low, high) => {
    const level = (tone) => [1000 + 500 * (tone ** 2 - 0.1), 7 + 10 * (tone ** 2 - 0.1)];
    return { colour: [1200, 10], lows: level(low), highs: level(high) };
  };
  const uneven = (usual, span) =>
    patches.unevenPatches([
      { ...reading(0.5, 0.5 + usual), colour: [1000, 7] },
      { ...reading(0.5, 0.5 + usual), colour: [1500, 17] },
      undefined,
      reading(0.5, 0.5 + span),
    ]);
  assert.deepEqual([uneven(0, 0.099), uneven(0, 0.101)], [[], [3]]);
  assert.deepEqual([uneven(0.1, 0.39), uneven(0.1, 0.41)], [[], [3]]);
});

Deno.test("distinctness is the root of the variance at borders over that inside, in the worse direction", () => {
  const levelAt = (x, y) => (x / 20 & 1) * 100 + (y / 20 & 1) * 50;
  const cells = cellsOf((column, row) => ({ x: 30 + 20 * column, y: 30 + 20 * row }));
  // Two of five rows of samples lie on one side of a step of 50.
  assertClose(patches.distinctness(cells, [layerOf(160, 120, 1, levelAt)]), Math.sqrt(601));
});

Deno.test("features are the logarithms of stretched channels, as lightness and two hues", () => {
  const [low, high] = [Math.log(0.08), Math.log(1.08)];
  const colours = [[10, 500, 7], [30, 100, 9], [30, 0, 7], undefined];
  assertClose(features.featuresOf(colours, [0, 1]), [
    [(low + high) / 2, (low + high) / 2, (low + high + 2 * Math.log(0.04)) / 4, 0],
    [high - low, low - high, Math.log(0.04) - (low + high) / 2, 0],
    [0, 0, high - low, 0],
  ]);
  const evidence = -10 * (Math.log(0.64) + Math.log(0.02) - Math.log(0.36));
  assertClose(features.evidenceOf([0.6, 1, -0.8], 24), evidence);
});

const linear = (code) => code > 10 ? ((code / 255 + 0.055) / 1.055) ** 2.4 : code / 255 / 12.92;
const TRUE_COLOURS = CHART_SRGB.map((rgb) =>
  rgb.map((code, at) => 300 + (9000 + 4000 * at) * linear(code))
);

Deno.test("the true colours correlate fully under any gains, and a wrong patch is left out at a cost", () => {
  const most = (count) => -3 * (count - 4) / 2 * Math.log(0.02);
  assertClose(features.nearestRendering(TRUE_COLOURS, [...PLACES.keys()]).evidence, most(24));
  assertClose(likenessOf(TRUE_COLOURS, []), { correlations: [1, 1, 1], evidence: most(24) });
  const colours = TRUE_COLOURS.with(8, TRUE_COLOURS[13]);
  const likeness = likenessOf(colours, []);
  assertClose(likeness, { trusted: { length: 23 }, evidence: most(23) - 1.2 - 3 * 0.3 });
  assert.deepEqual(strangePatches(colours, likeness, []), [8]);
  const firstOnly = (count) => TRUE_COLOURS.map((colour, at) => at < count ? colour : undefined);
  assert.deepEqual([12, 11].map((count) => Boolean(likenessOf(firstOnly(count), []))), [
    true,
    false,
  ]);
});

/** The chart at a pitch of 20, with its first centre at 30, 30 and gaps of 4. */
const CHART = layerOf(
  160,
  120,
  1,
  ...[0, 1, 2].map((channel) => (x, y) => {
    const [column, row] = [x, y].map((at) => Math.floor(at / 20) - 1);
    const isPatch = [x, y].every((at) => (at + 18) % 20 < 16) && column >= 0 && column < 6;
    return isPatch && TRUE_COLOURS[6 * row + column]?.[channel] || 100;
  }),
);
const CENTRES = PLACES.map((place) => ({
  ...place,
  x: 30 + 20 * place.column,
  y: 30 + 20 * place.row,
}));

Deno.test("the chart is placed on a grid that is turned, mirrored, shifted or lacks an end", () => {
  const grids = [
    ({ column, row }) => ({ column: 3 - row, row: column - 2 }),
    ({ column, row }) => ({ column: -column, row: 1 - row }),
  ];
  for (const renumber of grids) {
    for (
      const seen of [
        CENTRES,
        CENTRES.filter(({ column }) => column > 0),
        CENTRES.slice(0, 18),
      ]
    ) {
      const anchors = seen.map((anchor) => ({ ...anchor, ...renumber(anchor) }));
      assertClose(likelyPlacements({ anchors }, CHART)[0], seen);
    }
  }
});

Deno.test("polishing brings the side without blobs onto its patches, and leaves a good fit alone", () => {
  const anchors = CENTRES.filter(({ column }) => column < 2);
  const polished = (pitch) => {
    const cells = cellsOf((column, row) => ({ x: 30 + pitch * column, y: 30 + 20 * row }));
    const candidate = weigh(cells, anchors, 0.64, [CHART]);
    return [candidate, polish(candidate, CHART, [CHART])];
  };
  assertClose(
    polished(21.2)[1].cells.map(({ centre }) => centre),
    CENTRES.map(({ x, y }) => ({ x, y })),
    1.5,
  );
  assert.equal(...polished(20.1));
});
