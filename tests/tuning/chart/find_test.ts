import assert from "node:assert/strict";
import { Random } from "../../../sources/sim/random.ts";
import { CHART_SRGB } from "../../../common/colour_chart.ts";
import { findChart } from "../../../tuning/calibrate/chart/find.ts";
import {
  conditionsFor,
  drawChart,
  HARDSHIPS,
  pitchAt,
  reshoot,
  worstError,
} from "./drawn_charts.ts";

const CLASSIC = drawChart();

function assertFound({ planes, centres }, what, options) {
  const chart = findChart(planes, options);
  const error = worstError(chart, centres);
  assert.ok(error < 0.15, `${what}: ${error} pitches out`);
  return chart;
}

function coveredIn(chart) {
  return chart.patches.flatMap(({ covered }, patch) => covered ? [patch] : []);
}

for (const name of Object.keys(HARDSHIPS)) {
  Deno.test(`finds a drawn chart: ${name}`, () => {
    for (const seed of [1, 2, 3]) {
      const conditions = conditionsFor([name], seed);
      const chart = assertFound(reshoot(CLASSIC, conditions), `seed ${seed}`);
      if (!conditions.cover) assert.deepEqual(coveredIn(chart), []);
    }
  });
}

Deno.test("finds charts with light, wide or no gaps, and keeps each radius inside", () => {
  for (const [gapLevel, patchSide] of [[0.02, 0.84], [0.9, 0.84], [0.02, 0.6], [0, 1]]) {
    const shot = reshoot(drawChart({ gapLevel, patchSide }), { turn: Math.PI / 4 });
    const chart = assertFound(shot, `gaps of ${gapLevel}, sides of ${patchSide}`);
    assert.ok(chart.confidence > 0.9);
    chart.patches.forEach(({ x, y, radius }, patch) => {
      const [centre, pitch] = [shot.centres[patch], pitchAt(shot.centres, patch)];
      const furthest = Math.hypot(x - centre.x, y - centre.y) + Math.SQRT2 * radius;
      assert.ok(furthest < pitch * patchSide / 2 && radius > pitch / 7);
    });
  }
});

Deno.test("says which patches are covered, wholly or in part", () => {
  const shotWith = (radius) =>
    reshoot(CLASSIC, { cover: { patch: 8, radius, colour: [0.1, 0.5, 0.6] } });
  assert.deepEqual(coveredIn(assertFound(shotWith(0.18), "a speck")), [8]);
  assert.deepEqual(coveredIn(assertFound(shotWith(0.6), "a coin")), [8]);
  assert.deepEqual(coveredIn(assertFound(shotWith(1.02), "a thumb")), [2, 7, 8, 9, 14]);
});

Deno.test("counts patches outside the frame as covered", () => {
  const chart = assertFound(reshoot(CLASSIC, { shift: [135, 0] }), "cut off");
  assert.deepEqual(coveredIn(chart), [5, 11, 17, 23]);
});

Deno.test("refuses a grid with the chart's greys and its colours in another order", () => {
  for (let seed = 0; seed < 6; seed++) {
    const random = new Random(seed);
    const colours = CHART_SRGB.map((colour, at) => ({ colour, key: at < 18 ? random.next() : at }))
      .sort((a, b) => a.key - b.key).map(({ colour }) => colour);
    assert.equal(findChart(drawChart({ colours, seed }).planes), undefined);
  }
});

Deno.test("refuses a chart whose red and blue are swapped", () => {
  const { planes } = CLASSIC;
  assert.equal(findChart({ ...planes, r: planes.b, b: planes.r }), undefined);
});

Deno.test("finds nothing in blank, noisy and tiny frames", () => {
  const random = new Random(1);
  for (const [width, height] of [[1, 1], [2, 300], [200, 150]]) {
    for (const level of [() => 0, () => 65_535, () => 1000 * random.gaussian()]) {
      const [r, gr, gb, b] = [0, 1, 2, 3].map(() =>
        Float32Array.from({ length: width * height }, level)
      );
      assert.equal(findChart({ width, height, r, gr, gb, b, isMono: false, scale: 2 }), undefined);
    }
  }
});

Deno.test("keeps given corners, and follows the distortion between them", () => {
  const shot = reshoot(CLASSIC, { pitch: 60, barrel: 0.4, turn: Math.PI, mirrors: true });
  const corners = [0, 5, 23, 18].map((patch) => shot.centres[patch]);
  const chart = assertFound(shot, "by corners", { corners });
  assert.deepEqual({ x: chart.patches[23].x, y: chart.patches[23].y }, corners[2]);
  assert.ok(chart.confidence > 0.9);
  assert.ok(findChart(shot.planes, { corners: corners.toReversed() }).confidence < 0.5);
});

Deno.test("obeys corners where nothing shows, and refuses impossible ones", () => {
  const { planes, centres } = reshoot(CLASSIC, { exposure: 0 });
  const withCorners = (patches) => ({ corners: patches.map((patch) => centres[patch]) });
  assert.equal(
    assertFound({ planes, centres }, "blank", withCorners([0, 5, 23, 18])).confidence,
    0,
  );
  for (const patches of [[0, 5, 18, 23], [0, 0, 0, 0], [0, 1, 2, 3]]) {
    assert.throws(() => findChart(planes, withCorners(patches)), /do not go round a chart/);
  }
  const corners = [centres[0], { x: 9000, y: 10 }, centres[23], centres[18]];
  assert.throws(() => findChart(planes, { corners }), /9000,10 is outside the 800x600 frame/);
});
