import assert from "node:assert/strict";
import { meter } from "../../algorithms/agc/metering.ts";
import { splitExposure } from "../../algorithms/agc/split.ts";
import { Histogram } from "../../algorithms/histogram.ts";
import { assertNear } from "../support/cli.ts";

const RULES = {
  profile: { shutter: [100, 10_000, 30_000], gain: [1, 2, 8] },
  exposureUs: { min: 50, max: 33_000 },
  analogueGain: { min: 1, max: 4 },
  maxDigitalGain: 4,
  flickerPeriodUs: 0,
};

function split(totalUs, changes, sensorShare) {
  const parts = splitExposure({ ...RULES, ...changes }, totalUs, sensorShare);
  return [parts.exposureUs, parts.analogueGain, parts.digitalGain];
}

Deno.test("time and gain rise in turn, and digital gain makes up the rest", () => {
  assert.deepEqual(split(50), [100, 1, 0.5]);
  assert.deepEqual(split(5000), [5000, 1, 1]);
  assert.deepEqual(split(15_000), [10_000, 1.5, 1]);
  assert.deepEqual(split(40_000), [20_000, 2, 1]);
  assert.deepEqual(split(90_000), [30_000, 3, 1]);
  assert.deepEqual(split(180_000), [30_000, 4, 1.5]);
  assert.deepEqual(split(1e9), [30_000, 4, 4]);
  assert.deepEqual(split(10_000, {}, 0.5), [5000, 1, 2]);
});

Deno.test("a fixed time or gain leaves the other to do the work", () => {
  assert.deepEqual(split(6000, { fixedUs: 2000 }), [2000, 3, 1]);
  assert.deepEqual(split(60_000, { fixedGain: 3 }), [20_000, 3, 1]);
  assert.deepEqual(split(40_000, { exposureUs: { min: 50, max: 16_000 } }), [16_000, 2.5, 1]);
});

Deno.test("flicker shortens the time to whole periods, where there is one and nothing is fixed", () => {
  const flickerPeriodUs = 10_000;
  assert.deepEqual(split(50_000, { flickerPeriodUs }), [20_000, 2.5, 1]);
  assert.deepEqual(split(5000, { flickerPeriodUs }), [5000, 1, 1]);
  assert.deepEqual(split(50_000, { flickerPeriodUs, fixedGain: 2 }), [25_000, 2, 1]);
});

Deno.test("a histogram spreads each bin's pixels evenly", () => {
  const histogram = new Histogram(Float64Array.of(10, 0, 0, 20, 10));
  assert.deepEqual([0, 0.125, 0.25, 0.5, 1].map((q) => histogram.quantile(q)), [0, 0.5, 3, 3.5, 5]);
  assert.deepEqual([0.55, 2, 3.5, 9].map((at) => histogram.countBelow(at)), [5, 10, 20, 40]);
  // Ten pixels at 0.5 and ten at 3.5.
  assert.equal(histogram.meanBetween(0, 3.5), 2);
  assert.equal(histogram.meanBetween(1, 3), 3);
  assert.equal(histogram.interQuantileMean(0.5, 1), 4 / 5);
});

Deno.test("metering reaches the target, and of two constraints that disagree the later wins", () => {
  const flat = (y) => ({ x: [0, 1000], y: [y, y] });
  const counts = new Float64Array(100);
  counts[12] = 1000;
  const frame = { sensorUs: 1000, histogram: new Histogram(counts) };
  const bound = (bound, y) => ({ bound, lowQuantile: 0, highQuantile: 0.9, targetByLux: flat(y) });
  const metered = (target, constraints = []) =>
    meter(frame, { weights: [], targetByLux: flat(target), constraints, targetFactor: 1 }, 400);
  // Every pixel is at 0.125, and 0.001 is added to a mean.
  assertNear(metered(0.063).gain, 0.5, 1e-12);
  assertNear(metered(0.501).gain, 4, 1e-3);
  assertNear(metered(5).gain, 0.899 / 0.125, 1e-3);
  const decided = (...bounds) => {
    const { gain, decidingConstraint } = metered(0.063, bounds);
    return [Number(gain.toFixed(9)), decidingConstraint];
  };
  assert.deepEqual(decided(bound("UPPER", 0.25)), [0.5, undefined]);
  assert.deepEqual(decided(bound("UPPER", 0.25), bound("LOWER", 0.5)), [4, 1]);
  assert.deepEqual(decided(bound("LOWER", 0.5), bound("UPPER", 0.25)), [2, 1]);
});
