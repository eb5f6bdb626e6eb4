import assert from "node:assert/strict";
import { LiveView } from "../../../jobs/live/live_view.ts";
import { readingsOf } from "../../../jobs/live/readings.ts";
import { madeUpClock } from "../../support/clock.ts";
import { assertClose } from "../../support/close.ts";

function readings({ reasons = {}, results = {}, metadata = {} }) {
  const histogram = Object.assign(new Float64Array(1024), { 8: 10, 15: 30, 1023: 10 });
  const focus = { columns: 4, contrast: [0, 0, 0, 0, 0, 8, 2, 0] };
  return readingsOf({
    raw: { statistics: { histogram, focus }, result: { reasons, results, metadata } },
  });
}

Deno.test("readings are shares of their largest, placed in shares of the frame", () => {
  const agc = { mean: 0.12345, meanTarget: 0.16, weights: [1, 2, 3, 4] };
  const results = { agc: { timeIsManual: true, gainIsManual: false }, awb: { isManual: false } };
  assertClose(readings({ reasons: { agc }, results }), {
    histogram: { 0: 0, 1: 1, 127: 0.25, length: 128 },
    focus: { 6: { x: 0.5, y: 0.5, width: 0.25, height: 0.5, value: 0.25 } },
    meteringWeights: { 2: { x: 0, y: 0.5, width: 0.5, height: 0.5, value: 0.75 } },
    exposure: { mean: 0.123, target: 0.16 },
    automatic: { time: false, gain: true, colour: true },
    white: undefined,
  });
  // The Pi 4's first region is the middle 2 by 2 of 16 by 12 zones.
  const [middle] = readings({ reasons: { agc: { weights: Array(15).fill(2) } } }).meteringWeights;
  assertClose(middle, { x: 7 / 16, y: 5 / 12, width: 1 / 8, height: 1 / 6, value: 1 });
});

Deno.test("white is given as R/G and B/G, for at most 256 zones and the whole curve", () => {
  const [r, g, b] = [5, 9, 2].map((level) => Array(600).fill(level));
  const balanceAt = (wantedK) => {
    const temperatureK = Math.max(2000, Math.min(2400, wantedK));
    return { temperatureK, gains: { r: temperatureK / 1000, b: 4 } };
  };
  const search = { zones: { r, g, b, count: 600 }, model: { locus: { balanceAt } } };
  assertClose(readings({ reasons: { awb: { search } }, metadata: { ColourGains: [2, 5] } }).white, {
    point: [0.5, 0.2],
    zones: { 0: [0.5, 0.2], length: 200 },
    curve: [[0.5, 0.25, 2000], [0.444, 0.25, 2250], [0.417, 0.25, 2400]],
  });
});

Deno.test("frames are developed for 2 s after a viewer asks, and a stale picture is not given", async () => {
  using clock = madeUpClock();
  const stop = new AbortController();
  let [next, onWaiting] = [Promise.withResolvers(), () => {}];
  const nextFrame = () => (onWaiting(), next.promise);
  const camera = { start() {}, nextFrame, stop: () => Promise.resolve(next.resolve()) };
  const view = new LiveView(camera, { stream: {}, quality: 50, stop: stop.signal, onNotice() {} });
  const running = view.run();
  const image = { width: 16, height: 16, format: "yuv420", yuvEncoding: "jpeg" };
  const wasDeveloped = async (atMs) => {
    clock.elapsedMs = atMs;
    const done = Promise.withResolvers();
    let was = false;
    const images = [{ ...image, data: new Uint8Array(384) }];
    const develop = () => (was = true, { images, [Symbol.dispose]() {} });
    const [waiting, taken] = [new Promise((resolve) => onWaiting = resolve), next];
    next = Promise.withResolvers();
    taken.resolve({ analysis: {}, develop, [Symbol.dispose]: done.resolve });
    await Promise.all([done.promise, waiting]);
    await new Promise((resolve) => setTimeout(resolve));
    return was;
  };
  const numberAfter = async (seen) => (await view.pictureAfter(seen, AbortSignal.abort()))?.number;
  assert.equal(await wasDeveloped(0), false);
  const waiting = view.pictureAfter(0, stop.signal);
  assert.deepEqual([await wasDeveloped(1000), (await waiting).number], [true, 1]);
  assert.deepEqual([await numberAfter(0), await numberAfter(1)], [1, undefined]);
  assert.deepEqual([await wasDeveloped(2999), await wasDeveloped(3001)], [true, false]);
  assert.deepEqual([await numberAfter(0), await numberAfter(0)], [undefined, 2]);
  for (let count = 0; count < 256; count++) view.setControls({ Contrast: 2 });
  assert.throws(() => view.setControls({}), /busy/);
  stop.abort();
  await running;
});
