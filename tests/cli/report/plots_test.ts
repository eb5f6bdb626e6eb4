// Where the reports' plots put things. A plot is 1000 units each way, with 0 at the top.
import assert from "node:assert/strict";
import { inflateSync } from "node:zlib";
import { UsableZones } from "../../../algorithms/awb/zones.ts";
import { Histogram } from "../../../algorithms/histogram.ts";
import { lightCard } from "../../../cli/commands/calibrate/report/charts.ts";
import { greensCard, noiseCard, toneCard } from "../../../cli/commands/calibrate/report/plots.ts";
import { summaryOf } from "../../../cli/commands/calibrate/report/summary.ts";
import * as evidence from "../../../cli/commands/replay/report/evidence.ts";
import { PlottedRun, timePlots } from "../../../cli/commands/replay/report/timeline.ts";
import { heatMap } from "../../../cli/report/heat_map.ts";
import { figure, html } from "../../../cli/report/html.ts";
import { facts } from "../../../cli/report/page.ts";
import { plot } from "../../../cli/report/plot.ts";
import { assertClose } from "../../support/close.ts";

const found = (content, pattern) =>
  [...html`${content}`.text.matchAll(pattern)].map(([, one]) => one);
const pathsOf = (content) => found(content, /class="series[^>]* d="([^"]*)"/g);
const placesOf = (path) => path.match(/-?\d+ -?\d+/g).map((place) => place.split(" ").map(Number));
const TEN = { title: "", range: { min: 10, max: 20 } };

Deno.test("each style of series is drawn from its finite points", () => {
  const points = [[11, 12], [11, 12], [NaN, 0], [15, 20], [19, 10]];
  const series = [undefined, "dots", "area", "band"].map((style) => ({ style, points }));
  assert.deepEqual(pathsOf(plot({ x: TEN, y: TEN, series: [...series, { points: [] }] })), [
    "M100 800L500 0L900 1000",
    "M100 800h.1M500 0h.1M900 1000h.1",
    "M100 1000L100 800L500 0L900 1000V1000",
    "M100 1000V0H100V1000M500 1000V0H900V1000",
  ]);
});

Deno.test("ticks are round, and thin out over more decades", () => {
  const ticks = (min, max, axis) =>
    found(plot({ x: { range: { min, max }, ...axis }, y: TEN, series: [] }), /"x"[^>]*>([^<]*)/g)
      .join(" ");
  assert.deepEqual([ticks(9, 21), ticks(9, 22), ticks(0.5, 2.5, { isWhole: true })], [
    "10 12 14 16 18 20",
    "10 15 20",
    "1 2",
  ]);
  const spans = [[2, 16], [2, 20], [2, 200], [2, 3000]];
  assert.deepEqual(spans.map((span) => ticks(...span, { isLogarithmic: true })), [
    "5 10 15",
    "2 5 10 20",
    "3 10 30 100",
    "10 100 1000",
  ]);
});

Deno.test("an axis leaves 6% around its points, or 2% of a steady value", () => {
  const across = (values, x = {}) =>
    placesOf(pathsOf(plot({ x, y: TEN, series: [{ points: values.map((at) => [at, 10]) }] }))[0])
      .map(([left]) => left);
  assert.deepEqual([across([50, 150]), across([99, 100])], [[54, 946], [400, 600]]);
  assert.deepEqual(across([2, 20, 200], { isLogarithmic: true }), [54, 500, 946]);
  assert.deepEqual(across([0, 4], { isLogarithmic: true, range: { min: 2, max: 4 } }), [
    -1000,
    1000,
  ]);
  assert.deepEqual(across([0], { range: { min: 3, max: 3 } }), [500]);
});

Deno.test("ticks have grid lines, and labels are placed only well inside the plot", () => {
  const labels = [[12, 13], [10.9, 15], [20, 15], [15, 10.4], [15, 20]].map((at) => ({ at }));
  const drawn = plot({ x: TEN, y: TEN, series: [], labels });
  assert.deepEqual(found(drawn, /"label" style="([^"]*)/g), ["left:20.0%;top:70.0%"]);
  assert.match(drawn.text, /M200 0V1000.*M0 1000H1000M0 800H1000/);
});

Deno.test("a heat map runs from dark blue to yellow over its values", async () => {
  const map = await heatMap({ title: "T", columns: 1, rows: 4, values: [10, 11, 14, 18] });
  assert.match(map.text, /aspect-ratio:0.25" alt="T, from 10 to 18"/);
  const firstColour = async (value) => {
    const range = { min: 10, max: 18 };
    const { text } = await heatMap({ columns: 1, rows: 1, values: [value], range });
    const png = Uint8Array.fromBase64(/base64,([^"]*)/.exec(text)[1]);
    const chunks = [];
    for (let at = 8; at < png.length;) {
      const end = at + 8 + new DataView(png.buffer).getUint32(at);
      if (png[at + 5] === "D".charCodeAt(0)) chunks.push(...png.subarray(at + 8, end));
      at = end + 4;
    }
    return [...inflateSync(Uint8Array.from(chunks)).subarray(1)];
  };
  assert.deepEqual(await Promise.all([11, 14, 99].map(firstColour)), [
    [37, 55, 109],
    [36, 150, 140],
    [250, 236, 110],
  ]);
});

Deno.test("figures keep three digits and never an exponent, and a fact of 0 is shown", () => {
  assert.equal(
    [0.012345, 999.4, -123_456.7].map((one) => figure(one)).join(),
    "0.0123,999,-123457",
  );
  assert.deepEqual(found(facts([["a", 0], ["b", false], ["c", undefined]]), /<dt>(.)/g), ["a"]);
});

Deno.test("the histogram has the mean, its target and the deciding constraint at their levels", () => {
  const histogram = new Histogram(Object.assign(new Float64Array(256), { 64: 300, 192: 100 }));
  const constraints = [{ lowQuantile: 0, highQuantile: 0.75, mean: 0.6, target: 0.7 }];
  const drawn = (more) =>
    evidence.histogramPlot({
      reasons: { agc: { histogram, mean: 0.2, meanTarget: 0.3, constraints, ...more } },
      results: { agc: { decidingConstraint: 0 } },
    });
  const [bars, ...lines] = pathsOf(drawn({ fixesTime: true }));
  assert.deepEqual(placesOf(bars).filter(([, top]) => top < 1000), [[254, 74], [754, 691]]);
  assert.deepEqual(lines.map((path) => placesOf(path)[0][0]), [200, 300, 250, 600, 700]);
  assert.match(lines[2], /H750V/);
  assert.match(drawn().text, /top:1.2%">80</);
  assert.equal(pathsOf(drawn({ fixesTime: true, fixesGain: true })).length, 3);
});

Deno.test("zones are plotted by R/G and B/G, within 0.3 of the estimate and the gains in use", () => {
  const zones = new UsableZones(5, 1);
  for (const [r, b] of [[60, 30], [10, 30], [90, 30], [60, 90]]) zones.add(0, r, 100, b);
  const drawn = (isManual) =>
    evidence.balancePlots({
      reasons: { awb: { search: { zones }, goal: { gains: { r: 2, b: 5 } } } },
      results: { awb: { gains: { r: 2, b: 2 }, isManual } },
    });
  // The plot spans 0.2 to 0.8 across, and 0 to 0.8 upwards.
  assert.deepEqual(pathsOf(drawn()), ["M667 625h.1", "M500 750h.1", "M500 375h.1"]);
  assert.deepEqual(found(drawn(), /(zones[^<]*)/g), ["zones (3 off the plot)"]);
  assert.equal(drawn(true), undefined);
});

Deno.test("shading is shown as green's gain, and the others' over it", async () => {
  const grid = { columns: 2, rows: 1, r: [1, 6], g: [1, 2], b: [2, 8] };
  assert.deepEqual(found(await evidence.shadingMaps(grid, 1), /alt="([^"]*)/g), [
    "Green gain, from 1 to 2",
    "Red / green, from 1 to 3",
    "Blue / green, from 2 to 4",
  ]);
});

Deno.test("a timeline spans its frames, shades the doubtful ones, and lists what is absent", () => {
  const run = new PlottedRun(4);
  for (const sequence of [10, 11, 12, 13]) {
    const result = { sensorRequest: { exposureUs: 4000 }, metadata: { DigitalGain: 1 } };
    const report = { exposureUs: 1000 * (sequence - 8), analogueGain: 1 };
    run.add({ sequence, doubts: sequence === 11 ? ["gap"] : [], report, result });
  }
  const drawn = timePlots([run], [""]);
  const [band, had, asked] = pathsOf(drawn);
  assert.equal(band, "M250 1000V0H500V1000");
  assert.deepEqual(placesOf(had).map(([left]) => left), [125, 375, 625, 875]);
  assert.deepEqual(placesOf(had)[2], placesOf(asked)[2]);
  assert.match(drawn.text, /"y"[^>]*>3<.*Not measured: Lux, Temperature/);
});

Deno.test("a calibration's lines pass through the points that lie on them", () => {
  const cards = [
    noiseCard({ constant: 4, slope: 2, points: [{ level: 100, deviation: 24 }] }),
    greensCard({ offset: 4, slope: 0.2, points: [{ level: 100, imbalance: 24 }] }),
  ];
  for (const [dots, line] of cards.map((card) => pathsOf(card).map(placesOf))) {
    assert.deepEqual([dots[0], line.at(-1), line[0]], [[946, 54], [946, 54], [54, 946]]);
  }
  // The middle one of each line's 61 points is at a quarter of full scale.
  const outputs = ["power:2", "sRGB", "rec709"].map((target) => {
    const [own, aim] = pathsOf(toneCard([0, 0, 65535, 65535], target)).map(placesOf);
    assert.deepEqual(own.at(-31), [277, 723]);
    return (946.4 - aim.at(-31)[1]) / 892.9;
  });
  assertClose(outputs, [0.5, 0.537, 0.49], 0.002);
});

Deno.test("a light's card and the summary give the worst patch and the spans", () => {
  const patch = (patch, difference) => (
    { patch, difference, differenceBefore: 9, before: [0, 1, 2], after: [0.216, 0, 0] }
  );
  const chart = { shot: { label: "a" }, patches: Array(24).fill({ fault: "clipped" }) };
  const light = { burst: [chart, chart, chart], patches: [patch(0, 1), patch(1, 3)], ccm: [] };
  const card = lightCard({ ...light, meanDifference: 2, veil: 0.01, unevenness: 0 }, new Map());
  assert.match(
    card.text,
    /a and 2 more.*rgb\(0,255,255\) 50%,rgb\(128,0,0\).*9.0 → 1.0.*9.0 → 3.0/,
  );
  assert.deepEqual(found(card, /<dd>([^<]*)/g), ["9.00 → 2.00", "3.0, light skin", "1% of white"]);
  const summary = summaryOf({
    typical: { info: {}, format: { width: 8, height: 6, order: "RGGB" } },
    ...{ used: [1], rejected: [], flats: [1], shading: { luminance: [1, 3] } },
    black: { levels: [9, 7, 7, 8], source: "guess" },
    lights: [{ meanDifference: 2 }, { meanDifference: 2.001 }],
    aberration: { tables: [[0.3], [0.4], [0], [0.1]] },
  });
  assert.equal(
    summary.slice(2).map(([, value]) => value).join("; "),
    "7 to 9, from the guess; up to 3 times darker; 2.00; up to 0.50 pixels",
  );
});
