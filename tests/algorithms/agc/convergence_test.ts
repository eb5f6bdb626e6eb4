import assert from "node:assert/strict";
import { isNearGoal, sensorGave } from "../../../algorithms/agc/arrival.ts";
import { gainDespiteClipping, ResponseGauge } from "../../../algorithms/agc/clipping.ts";
import { ExposureFilter } from "../../../algorithms/agc/filter.ts";
import { ExposureLock } from "../../../algorithms/agc/lock.ts";
import { brightness, meter } from "../../../algorithms/agc/metering.ts";
import { toCurve } from "../../../algorithms/curve.ts";
import { Histogram } from "../../../algorithms/histogram.ts";
import { assertClose } from "../../support/close.ts";

/** A hundred bins, with these numbers of pixels in some. */
const histogramOf = (counts) => new Histogram(Object.assign(new Float64Array(100), counts));

Deno.test("a sensor gave what was asked within 100 µs or 2%, and 13% of gain", () => {
  const gave = (askedUs, exposureUs, analogueGain = 2) =>
    sensorGave({ exposureUs, analogueGain }, { exposureUs: askedUs, analogueGain: 2 });
  assert.ok(gave(1000, 900) && gave(50_000, 51_000) && gave(1000, 1000, 2.25));
  assert.ok(!gave(1000, 1101) && !gave(50_000, 48_999) && !gave(1000, 1000, 2.27));
});

Deno.test("a request is near its goal by its total, its digital gain and any manual value", () => {
  const goal = { exposureUs: 1000, analogueGain: 2, digitalGain: 1 };
  const isNear = (asked, rules = {}, digitalGain = 1) =>
    isNearGoal({ ...goal, ...asked }, { ...goal, digitalGain }, rules, 0.05);
  assert.ok(isNear({ exposureUs: 1049 }) && !isNear({ exposureUs: 1051 }));
  assert.ok(isNear({ exposureUs: 920, digitalGain: 1.09 }, {}, 0.5));
  assert.ok(!isNear({ exposureUs: 900, digitalGain: 1.11 }));
  assert.ok(isNear({ exposureUs: 920, digitalGain: 3.29 }, {}, 3));
  const [time, gain] = [{ fixedUs: 1000 }, { fixedGain: 2 }];
  assert.ok(!isNear({ exposureUs: 1001 }, time) && isNear({ exposureUs: 1001 }, gain));
  assert.ok(isNear({ analogueGain: 2.01 }, time) && !isNear({ analogueGain: 2.01 }, gain));
  assert.ok(!isNear({ digitalGain: 1.01 }, { ...time, ...gain }));
});

Deno.test("the filter rests in its stable region, and speeds up within a fifth of the target", () => {
  const rules = { speed: 0.25, stableRegion: 0.02, fastConvergence: false };
  const step = (totalUs, targetUs) => new ExposureFilter(rules, 0).step(totalUs, targetUs);
  assertClose([step(1000, 1019), step(1000, 1020)], [1000, 1010]);
  assertClose([step(804, 1000), step(800, 1000), step(3000, 1000)], [902, 850, 2500]);
});

Deno.test("under fast convergence a change of over 30% is followed at once for ten frames", () => {
  const unfilteredAfter = (targetUs, speed, startupRuns = 0) => {
    const rules = { speed, stableRegion: 0, fastConvergence: true };
    const filter = new ExposureFilter(rules, startupRuns);
    let count = Number(filter.step(1000, targetUs) === targetUs);
    while (filter.step(1000, 1100) === 1100) count++;
    return count;
  };
  const cases = [[1301, 0.2], [1299, 0.2], [1301, 0], [1301, 0.2, 15]];
  assert.deepEqual(cases.map((one) => unfilteredAfter(...one)), [10, 0, 0, 15]);
});

Deno.test("only the exposure time has 200 µs of slack in a lock", () => {
  const locks = (otherFrame) => {
    const lock = new ExposureLock();
    const frames = Array.from({ length: 8 }, (_, at) => at % 2 ? otherFrame : [100, 2, 1000]);
    return frames.map((frame) => lock.update(...frame)).at(-1);
  };
  assert.deepEqual([[300, 2, 1000], [100, 3, 1000], [100, 2, 1200]].map(locks), [
    true,
    false,
    false,
  ]);
});

Deno.test("where half of the brightness is clipped, a change takes more gain, within bounds", () => {
  assertClose(gainDespiteClipping(1.5, 0.5), 2);
  assertClose(gainDespiteClipping(0.8, 0.5), 0.64);
  assertClose(gainDespiteClipping(0.25, 0.5), 0.1);
});

Deno.test("the response is the unclipped share, unless a change of exposure showed more", () => {
  // Ten clipped pixels, of a sum of 90 × 0.105 + 10 × 0.995.
  const [histogram, share] = [histogramOf({ 10: 90, 99: 10 }), 1 - 10 / 19.4];
  assertClose(new ResponseGauge().update(1000, 0.2, histogram, true), share);
  assert.equal(new ResponseGauge().update(1000, 1, histogramOf({ 99: 10 }), true), 0.25);
  assert.equal(new ResponseGauge().update(1000, 0, histogramOf({}), true), 1);
  const after = (firstLevel, sensorUs, level) => {
    const gauge = new ResponseGauge();
    gauge.update(1000, firstLevel, histogram, false);
    return gauge.update(sensorUs, level, histogram, false);
  };
  assertClose([after(0.1, 16_000, 0.8), after(0.1, 16_000, 0.1)], [0.75, share]);
  assertClose([after(0.1, 1040, 0.1), after(0, 500, 0.1)], [1, 1]);
});

Deno.test("brightness allows for clipping, from each kind of statistics", () => {
  const sums = Float64Array.of(2 * 8192, 40_000);
  const regions = { r: sums, g: sums, b: sums, count: [2, 1] };
  assertClose(brightness({ regions }, [3, 2], 2), (6 * 0.25 + 2) / 8, 1e-4);
  assert.equal(brightness({ regions }, [0, 0], 2), 0);
  const histogram = histogramOf({ 10: 30, 80: 10 });
  assertClose(brightness({ histogram }, [], 2), (3 * 0.21 + 1) / 4);
  const sensor = { meanLevel: 65535 / 5 };
  assertClose([2, 9].map((gain) => brightness(sensor, [], gain)), [0.4, 1]);
  const parts = [{ frame: sensor, scale: 0.5 }, { frame: sensor, scale: 2 }];
  assertClose(brightness({ parts }, [], 2), 0.5);
});

const rulesFor = (target, ...constraints) => (
  { weights: [], targetByLux: toCurve(target), targetFactor: 1, constraints }
);

Deno.test("metering uses a known response both ways, and a black frame asks for a finite gain", () => {
  const gainFor = (target, response, level = 0.199) =>
    meter({ meanLevel: level * 65535, response }, rulesFor(target), 400).gain;
  assertClose([gainFor(0.16), gainFor(0.16, 0.5), gainFor(0.3, 0.5)], [0.8, 0.64, 2]);
  assertClose(gainFor(0.16, undefined, 0), 1e8);
  assert.equal(gainFor(0), 1e-6);
});

Deno.test("under fast convergence a clipped band holds back a cut only by its cube", () => {
  const gainFor = (bin, bound, response, meanTarget) => {
    const band = { bound, lowQuantile: 0, highQuantile: 1, targetByLux: toCurve((bin + .5) / 200) };
    const frame = { histogram: histogramOf({ [bin]: 1000 }), response };
    return meter(frame, rulesFor(meanTarget, band), 400).gain;
  };
  assertClose(gainFor(99, "LOWER", 1, 0.01), 0.125);
  assertClose([gainFor(99, "LOWER", undefined, 0.01), gainFor(96, "LOWER", 1, 0.01)], [0.5, 0.5]);
  assertClose(gainFor(99, "UPPER", 1, 0.9), 0.5);
});
