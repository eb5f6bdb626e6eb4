import assert from "node:assert/strict";
import { ExposureFilter } from "../../algorithms/agc/filter.ts";
import { SharedExposure } from "../../algorithms/group/exposure.ts";
import { Histogram } from "../../algorithms/histogram.ts";

const flat = (level) => ({ x: [0, 1000], y: [level, level] });

/** The mean's own target is so low that the pooled histogram decides: its mean must be a half. */
const RULES = {
  weights: [],
  targetByLux: flat(0.01),
  constraints: [{ bound: "LOWER", lowQuantile: 0, highQuantile: 1, targetByLux: flat(0.5) }],
  targetFactor: 1,
};

/** A camera whose pixels all lie in one bin. */
function camera(bin, { pixels = 100, bins = 1024, sensorUs = 1000, ...view } = {}) {
  const counts = new Float64Array(bins);
  counts[bin] = pixels;
  const exposure = {
    channel: 0,
    frame: { sensorUs, histogram: new Histogram(counts) },
    rules: RULES,
    totalUs: sensorUs,
    mostUs: 1e6,
    sensitivity: 1,
    filter: new ExposureFilter({ speed: 1, stableRegion: 0, fastConvergence: false }, 1),
    ...view,
  };
  return { lux: 400, exposure };
}

function guide(...surveys) {
  const shared = new SharedExposure();
  shared.advance(surveys);
  return surveys.map((survey) => shared.guidanceFor(survey));
}

/** The first camera's 1000 µs are scaled to bring the pooled mean to 512 bins. */
const pooledMeanBins = (...surveys) => Number((512_000 / guide(...surveys)[0].wantedUs).toFixed(3));

Deno.test("each camera counts equally in a group's histogram, whatever its size", () => {
  assert.equal(pooledMeanBins(camera(100), camera(300)), 200.5);
  assert.equal(pooledMeanBins(camera(100), camera(300, { pixels: 900 })), 200.5);
  assert.equal(pooledMeanBins(camera(100), camera(300, { pixels: 0 })), 100.5);
});

Deno.test("histograms are pooled at the first camera's exposure, and on one scale", () => {
  assert.equal(pooledMeanBins(camera(100), camera(600, { sensorUs: 2000 })), 200.5);
  assert.equal(pooledMeanBins(camera(100), camera(600, { sensitivity: 2 })), 200.5);
  // Bin 37 of 128 covers bins 296 to 304 of 1024.
  assert.equal(pooledMeanBins(camera(100), camera(37, { bins: 128, pixels: 800 })), 200.25);
  // Twice 600 is past the top, so those pixels fall in the last bin.
  assert.equal(pooledMeanBins(camera(1), camera(600, { sensorUs: 500 })), 512.5);
});

Deno.test("the camera with the least reach limits all, each in its own microseconds", () => {
  const guided = guide(camera(100), camera(200, { sensitivity: 2, mostUs: 1500 }));
  assert.deepEqual(guided.map(({ limitedUs }) => limitedUs), [3000, 1500]);
  assert.deepEqual(guided.map(({ totalUs }) => totalUs), [3000, 1500]);
});
