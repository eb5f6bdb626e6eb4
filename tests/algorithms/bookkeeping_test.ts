// Curves, schedules, requests and channels: what the algorithms share.
import assert from "node:assert/strict";
import { contrastAlgorithm } from "../../algorithms/blocks/contrast.ts";
import { geqAlgorithm } from "../../algorithms/blocks/geq.ts";
import { luxAlgorithm } from "../../algorithms/blocks/lux.ts";
import { noiseFactor } from "../../algorithms/blocks/noise.ts";
import { checkControls } from "../../algorithms/control_checks.ts";
import { bracket, compose, evaluate, invertCurve } from "../../algorithms/curve.ts";
import { Histogram } from "../../algorithms/histogram.ts";
import { ispParamsOf } from "../../algorithms/isp_settings.ts";
import { metadataOf } from "../../algorithms/metadata.ts";
import { RequestTracker } from "../../algorithms/requests.ts";
import { SolveSchedule } from "../../algorithms/solve_schedule.ts";
import { ownChannelOf, storedChannelOf } from "../../algorithms/stored_channel.ts";
import { assertClose } from "../support/close.ts";
import { create, environmentWith, frameWith, ROUND_MODE } from "./parts.ts";

Deno.test("curves extend their ends, compose with both sets of corners, and invert where they can", () => {
  const bent = { x: [10, 20, 40], y: [0, 30, 40] };
  assertClose([0, 30, 60].map((x) => evaluate(bent, x)), [-30, 35, 50]);
  assertClose(compose(bent, { x: [1, 3], y: [15, 35] }), { x: [1, 1.5, 3], y: [15, 30, 37.5] });
  assert.deepEqual(invertCurve({ x: [0, 1, 2, 3, 4], y: [5, 9, 7, 9, 2] }), {
    x: [2, 5, 9],
    y: [4, 0, 1],
  });
  assert.deepEqual([5, 25, 40].map((at) => bracket(bent.x, Number, at)), [[10, 10, 0], [
    20,
    40,
    0.25,
  ], [40, 40, 0]]);
});

Deno.test("a solve runs on each frame at the start, then once a period, and ten times when hurried", () => {
  const run = (schedule, count) =>
    Array.from(
      { length: count },
      () => `${schedule.nextIsSolve() ? "s" : "-"}${schedule.nextSpeed()}`,
    ).join(" ");
  const schedule = new SolveSchedule(
    { startup_frames: 3, frame_period: 3, speed: 0.5 },
    "processed",
  );
  assert.equal(run(schedule, 6), "s1 s1 -0.5 -0.5 s0.5 -0.5");
  schedule.hurry();
  assert.equal(run(schedule, 11), `${"s1 ".repeat(10)}-0.5`);
  const frozen = new SolveSchedule({ startup_frames: 1, frame_period: 9, speed: 0 }, "prepared");
  frozen.hurry();
  assert.equal(run(frozen, 2), "s0 -0");
});

Deno.test("the last 256 requests are remembered, and a frame without an id is matched by its exposure", () => {
  const tracker = new RequestTracker();
  for (let id = 1; id <= 300; id++) {
    tracker.askSensor({ exposureUs: 1000 * (id % 10), analogueGain: 1, id });
  }
  const idOf = (report, mayGuess) => tracker.contextOf(report, mayGuess)?.agc.id;
  const report = { exposureUs: 3000, analogueGain: 1 };
  assert.deepEqual([idOf(report, true), idOf(report, false)], [293, undefined]);
  assert.deepEqual([44, 45].map((requestId) => idOf({ requestId })), [undefined, 45]);
});

Deno.test("a stored frame takes its channel's latest request up to its own, or stays as it is", () => {
  const tracker = new RequestTracker();
  [1, 2, 1, 2].forEach((channel, at) => tracker.askSensor({ channel, totalUs: at + 1 }));
  const totalOf = (channel, requestId) =>
    tracker.contextIn({ channel }, { requestId, exposureUs: 500, analogueGain: 3 }).agc.totalUs;
  assert.deepEqual([totalOf(1, 2), totalOf(1, 3), totalOf(2), totalOf(2, 1)], [1, 3, 4, 1500]);
});

Deno.test("a stored frame belongs to the running channel that its number, name or mode points to", () => {
  const hdr = { mode: "MultiExposure", cadence: [1, 2], channelMap: { short: 1, long: 2 } };
  const channelOf = (stored, shared, answered) =>
    ownChannelOf(stored, answered, { hdr, ...shared })?.channel;
  const long = { hdrChannel: "long" };
  assert.deepEqual([channelOf(long), channelOf({ ...long, hdrMode: "Night" })], [2, undefined]);
  const answer = (channel) => ({ channel: 2, hdr: { mode: "MultiExposure", channel } });
  assert.deepEqual(["long", "short"].map((name) => channelOf(long, {}, answer(name))), [
    undefined,
    2,
  ]);
  const chosen = { chosenChannels: [0, 2] };
  assert.deepEqual([0, 1].map((agcChannel) => channelOf({ agcChannel }, chosen, answer())), [
    0,
    undefined,
  ]);
  const night = { hdr: { mode: "Night", cadence: [3] } };
  assert.deepEqual(["Night", "Off"].map((hdrMode) => channelOf({ hdrMode }, night)), [
    3,
    undefined,
  ]);
  assert.equal(storedChannelOf({ HdrChannel: 0 }), undefined);
  assertClose([{ HdrMode: 0 }, { HdrChannel: 3 }, { AeChannel: 0 }].map(storedChannelOf), [
    { hdrMode: "Off" },
    { hdrChannel: "long" },
    { agcChannel: 0 },
  ]);
});

Deno.test("ten focus windows and 64 channels are the most, and the longest frame may be 0", () => {
  const notices = [];
  const check = (controls) => checkControls(controls, (text) => notices.push(text));
  const windows = (count) =>
    check({ AfWindows: Array(count).fill({ x: 0, y: 0, width: 1, height: 1 }) });
  assert.deepEqual([windows(10).AfWindows.length, windows(11).AfWindows.length, notices.length], [
    10,
    10,
    1,
  ]);
  check({ AeChannels: [63], FrameDurationLimits: [5, 0] });
  assert.throws(() => check({ AeChannels: [64] }), /0 to 63/);
  assert.throws(() => check({ FrameDurationLimits: [5, 4] }), /at least 5/);
});

Deno.test("the ISP gets gains of at least 1, and each frame's own total for temporal denoise", () => {
  const results = {
    exposure: {},
    awb: { gains: { r: 0.5, g: 1, b: 3 } },
    denoise: { temporal: {} },
  };
  const frame = frameWith({ results, report: { exposureUs: 500, analogueGain: 3 } });
  assertClose(ispParamsOf(frame, { compat: true }), {
    colourGains: { r: 1, g: 2, b: 6 },
    temporalDenoise: { exposureUs: 1500 },
  });
});

Deno.test("metadata has the mean contrast in units of 65536, and no channel for an unknown name", () => {
  const results = { exposure: { timeIsManual: true }, hdr: { mode: "Night", channel: "night" } };
  const contrast = [3 * 65_536, 7 * 65_536];
  assertClose(metadataOf(frameWith({ results }), { focus: { contrast } }, {}), {
    ...{ FocusFoM: 5, HdrMode: 4, HdrChannel: 0, AeState: 1 },
  });
});

Deno.test("lux follows the level over exposure, gain and sensitivity, against the reference's", () => {
  const reference = {
    reference_shutter_speed: 100,
    reference_gain: 2,
    reference_Y: 50,
    reference_lux: 800,
  };
  const frame = frameWith({
    mode: { sensitivity: 4 },
    report: { exposureUs: 400, analogueGain: 5 },
    results: { awb: { gains: { r: 2, g: 3, b: 6 } } },
  });
  const agcRegions = { r: [300, 600], g: [200, 400], b: [100, 200], count: [1, 2] };
  create(luxAlgorithm, reference).process(frame, { statistics: { agcRegions } });
  assertClose(frame.results.lux, 800 * (600 / 50) / (400 / 100) / (5 / 2) / 4);
});

Deno.test("green equalisation grows with gain up to its limits, and only 2x2 binning lessens noise", () => {
  const equalisation = (analogueGain) => {
    const frame = frameWith({ report: { analogueGain } });
    create(geqAlgorithm, { offset: 1000, slope: 0.01, strength: 2 }).prepare(frame);
    return Object.values(frame.results.greenEqualisation);
  };
  assertClose([3, 99].map(equalisation), [[6000, 0.06], [65_535, 0.99999]]);
  const sizes = [[500, 800], [250, 800], [1000, 200], [250, 200]];
  const factors = sizes.map(([width, height]) => noiseFactor({ ...ROUND_MODE, width, height }));
  assertClose(factors, [Math.SQRT2, Math.SQRT2, Math.SQRT2, 2]);
});

Deno.test("the histogram's ends are pulled out by at most their limits, except in HDR or a group", () => {
  const corners = (block, { mode = "Off", guidance } = {}) => {
    const environment = environmentWith({ shared: { hdr: { mode } } });
    const levels = { gamma_curve: [0, 0, 65_535, 65_535], lo_level: 0.125, hi_level: 0.75 };
    const contrast = create(contrastAlgorithm, { ...levels, ...block }, environment);
    const frame = frameWith({ guidance });
    contrast.process(frame, {
      histogram: new Histogram(Float64Array.of(0, 0, 0, 500, 500, 0, 0, 0)),
    });
    contrast.prepare(frame);
    return frame.results.gamma.x.slice(1, -1);
  };
  assertClose([corners({}), corners({ lo_max: 0 })], [[8692, 32_768, 47_152], [
    8192,
    32_768,
    47_152,
  ]]);
  assert.deepEqual([corners({}, { mode: "Night" }), corners({}, { guidance: { exposure: [] } })], [
    [],
    [],
  ]);
});
