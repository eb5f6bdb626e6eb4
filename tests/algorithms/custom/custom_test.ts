import assert from "node:assert/strict";
import { CustomLayer } from "../../../algorithms/custom/custom.ts";
import { CustomExposure } from "../../../algorithms/custom/exposure.ts";
import { CustomFocus } from "../../../algorithms/custom/focus.ts";
import { isPluginName } from "../../../algorithms/custom/plugin_rules.ts";
import { CustomWhiteBalance } from "../../../algorithms/custom/white_balance.ts";
import { assertClose } from "../../support/close.ts";
import { environmentWith, frameWith, FROZEN_MODE, ROUND_MODE } from "../parts.ts";

const BUILT_IN = {
  ...{ channel: 0, exposureUs: 5000, analogueGain: 2, digitalGain: 1.5 },
  ...{ timeIsManual: false, gainIsManual: false },
};
const LENS_MODE = { ...ROUND_MODE, hasLens: true };

function exposureAfter(decision, { controls = {}, mode = ROUND_MODE, hdr, agc } = {}) {
  const environment = environmentWith();
  Object.assign(environment.shared.hdr, hdr);
  const custom = new CustomExposure(environment);
  custom.override(undefined, mode, { agc: BUILT_IN });
  custom.queueRequest(controls);
  const results = { agc: { ...BUILT_IN, ...agc } };
  custom.override(decision, mode, results);
  return { ...results.agc, custom, notices: environment.notices.join("\n") };
}

Deno.test("a custom exposure keeps the built-in split of a gain that it leaves alone", () => {
  assertClose(exposureAfter({ exposureUs: 800 }), {
    ...{ analogueGain: 2, digitalGain: 1.5, totalUs: 2400, notices: "" },
  });
  assertClose(exposureAfter({ gain: 99 }), { analogueGain: 8, digitalGain: 4, totalUs: 160_000 });
  assertClose(exposureAfter({}, { agc: { digitalGain: 0.5 } }), { digitalGain: 1 });
});

Deno.test("a custom frame length limits the time by the sensor's margin, but not in a file", () => {
  const long = { exposureUs: 50_000, frameDurationUs: 20_000 };
  assertClose(exposureAfter(long), { exposureUs: 19_000, notices: "" });
  assertClose(exposureAfter(long, { mode: FROZEN_MODE }), { exposureUs: 200_000 });
  assert.match(exposureAfter({ frameDurationUs: 5000 }).notices, /frame length is limited/);
});

Deno.test("a time or a gain that is fixed wins alone, whichever way it was fixed", () => {
  const own = (setting) => ({ AeChannelSettings: [{ channel: 0, ...setting }] });
  const cases = [
    [{ ExposureTimeMode: "manual" }, [5000, 4, true, false]],
    [{ AnalogueGainMode: "manual" }, [800, 3, false, true]],
    [own({ ExposureTime: 700 }), [700, 4, true, false]],
    [own({ AnalogueGain: 6 }), [800, 6, false, true]],
  ];
  for (const [controls, [exposureUs, analogueGain, timeIsManual, gainIsManual]] of cases) {
    const result = exposureAfter({ exposureUs: 800, gain: 4 }, { controls });
    assertClose(result, { exposureUs, analogueGain, timeIsManual, gainIsManual });
    assert.match(result.notices, /takes precedence/);
  }
  const agc = { timeIsManual: true, gainIsManual: true };
  assertClose(exposureAfter({ gain: 4 }, { agc }), { timeIsManual: true, gainIsManual: false });
  assertClose(exposureAfter({}, { controls: cases[3][0] }), { analogueGain: 6, digitalGain: 1 });
});

Deno.test("where channels take turns, only an exposure by channel acts", () => {
  const inTurns = (decision, mode = "Both") =>
    exposureAfter(decision, { hdr: { mode, cadence: [0, 1] }, agc: { hdr: { channel: "long" } } });
  const hdr = { short: { exposureUs: 200 }, long: { exposureUs: 900 } };
  assertClose(inTurns({ exposureUs: 800, hdr }), { exposureUs: 900, notices: "" });
  assertClose(inTurns({}), { exposureUs: 5000, notices: "" });
  assert.match(inTurns({ gain: 2 }).notices, /in HDR Both, which needs ae.hdr/);
  assert.match(inTurns({ gain: 2 }, "Off").notices, /while AeChannels/);
});

Deno.test("a frame is settled when it had what was asked, within 3% of what is now wanted", () => {
  const isSettled = (askedUs, { hadUs = askedUs, ...decision } = { gain: 3 }) => {
    const { custom } = exposureAfter({ exposureUs: 1000 });
    const exposedWith = askedUs && { ...BUILT_IN, exposureUs: askedUs };
    const frame = frameWith({ exposedWith, report: { exposureUs: hadUs, analogueGain: 2 } });
    frame.settled.exposure = true;
    custom.judge(decision, frame);
    assert.equal(frame.results.exposure.locked, frame.settled.exposure);
    return frame.settled.exposure;
  };
  assert.ok(isSettled(1029) && !isSettled(1031) && !isSettled(undefined));
  assert.ok(!isSettled(1000, { gain: 3, hadUs: 2000 }) && !isSettled(1000, { converged: false }));
  assert.ok(isSettled(9000, { iris: 1 }));
});

Deno.test("a lens is lent within its map, rests after three frames, and is handed back", () => {
  const [notices, resumed] = [[], []];
  const focus = new CustomFocus((message) => notices.push(message));
  focus.retune([0, 100, 10, 600], { resumeFrom: ({ af }) => resumed.push(af.positionDioptres) });
  const step = (decision) => {
    const results = { af: { positionDioptres: 1, state: "focused", lensAtRest: true } };
    focus.override(decision, LENS_MODE, results);
    return results.af;
  };
  assertClose(step({ state: "failed" }), { positionDioptres: 1, state: "failed" });
  const far = [1, 2, 3, 4].map(() => step({ lensPosition: 50 }));
  assert.deepEqual(far.map(({ lensAtRest }) => lensAtRest), [false, false, false, true]);
  assertClose(far[0], { positionDioptres: 10, lensCode: 600, state: "idle" });
  assertClose(step(), { positionDioptres: 10, state: "focused", lensAtRest: false });
  step({ lensPosition: 4 });
  focus.queueRequest({ LensPosition: 1 });
  assert.deepEqual([resumed, step().positionDioptres, notices], [[10, 4], 1, []]);
  assert.equal(step({ lensPosition: 4 }).positionDioptres, 1);
  assert.match(notices.join(), /focus is manual/);
  focus.queueRequest({ AfMode: "auto", LensPosition: 1 });
  assert.equal(step({ lensPosition: 4 }).lensCode, 300);
});

Deno.test("custom gains are scaled to green, and the temperature keeps its share of the last", () => {
  const environment = environmentWith();
  const balance = new CustomWhiteBalance(environment);
  balance.retune({ temperatureOf: ({ r }) => 1000 * r });
  const apply = (decision, awb) => {
    const frame = frameWith({ results: { awb } });
    balance.decision = decision;
    balance.prepare(frame);
    return frame.results.awb;
  };
  assertClose(apply({ gains: { r: 8, gr: 3, gb: 1, b: 3 } }), {
    ...{ gains: { r: 4, g: 1, b: 1.5 }, greenRatio: 3, temperatureK: 4000, knowsTemperature: true },
  });
  assert.equal(apply({ temperatureK: 8000, smoothing: 0.25 }).temperatureK, 7000);
  assert.equal(apply({ temperatureK: 3000 }).temperatureK, 5000);
  assert.equal(apply({}, { temperatureK: 4500, knowsTemperature: false }).knowsTemperature, false);
  environment.shared.awb = { isManual: true };
  balance.queueRequest();
  assert.equal(environment.shared.awb.isManual, true);
  environment.shared.awb = { isManual: false };
  balance.queueRequest();
  assert.equal(environment.shared.awb.temperatureK, 4750);
});

Deno.test("late decisions settle only after as many good frames, and a scan never does", () => {
  const layer = new CustomLayer(environmentWith(), {});
  const conclude = (decisions, exposure = true) => {
    const frame = frameWith({
      mode: LENS_MODE,
      results: { agc: BUILT_IN, af: { state: "scanning", lensAtRest: true } },
      settled: { exposure, colour: true, focus: true },
    });
    layer.conclude(decisions, frame);
    return frame.settled;
  };
  const late = [true, false, true, true, true].map((is) => conclude({ lagFrames: 2 }, is).exposure);
  assert.deepEqual(late, [false, false, false, false, true]);
  const decisions = [undefined, { state: "focused" }, { state: "scanning" }, { lensPosition: 3 }];
  assert.deepEqual(decisions.map((af) => conclude({ af }).focus), [true, true, false, false]);
});

Deno.test("a plug-in's name is a vendor of its own, a dot and a word", () => {
  const names = ["acme.awb", "rpi.awb", "acme", "a.b.c", ["acme.awb"]];
  assert.deepEqual(names.map(isPluginName), [true, false, false, false, false]);
});
