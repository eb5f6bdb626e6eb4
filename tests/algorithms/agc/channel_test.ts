import assert from "node:assert/strict";
import * as v from "valibot";
import { agcAlgorithm } from "../../../algorithms/agc/agc.ts";
import { AgcChannel } from "../../../algorithms/agc/channel.ts";
import { agcSchema } from "../../../algorithms/agc/schema.ts";
import { ExposureSettings } from "../../../algorithms/agc/settings.ts";
import { Histogram } from "../../../algorithms/histogram.ts";
import { assertClose } from "../../support/close.ts";
import { create, environmentWith, frameWith, FROZEN_MODE, ROUND_MODE } from "../parts.ts";

const BLOCK = {
  metering_modes: { all: { weights: Array(15).fill(1) } },
  exposure_modes: { normal: { shutter: [100, 10_000], gain: [1, 16] } },
  constraint_modes: { none: [] },
  y_target: 0.2,
  default_exposure_time: 2000,
  default_analogue_gain: 1.5,
};

function channelWith({ index = 0, block, ...environment } = {}) {
  const settings = new ExposureSettings(assert.fail);
  const parameters = v.parse(agcSchema("bcm2835"), { ...BLOCK, ...block });
  const channel = new AgcChannel(index, parameters, settings, environmentWith(environment));
  const send = (controls) => (settings.update(controls), channel.followSettings());
  const advance = (totalUs, { totals = [], mode = ROUND_MODE, ...wanted } = {}) =>
    channel.advance(mode, { totalUs, gain: 1, target: 0.2, ...wanted }, totals);
  return { channel, send, advance };
}

Deno.test("the first frame has the tuning's defaults, or what a file already has", () => {
  assertClose(channelWith().channel.configure(ROUND_MODE), { exposureUs: 3000, totalUs: 3000 });
  assertClose(channelWith().channel.configure(FROZEN_MODE), { digitalGain: 1, totalUs: 400_000 });
  const { channel, send } = channelWith();
  send({ ExposureTimeMode: "manual", ExposureTime: 5000 });
  assertClose(channel.configure(ROUND_MODE), { exposureUs: 5000, analogueGain: 1.5 });
});

Deno.test("a new mode gets what the scene wanted, by its sensitivity, however often it changes", () => {
  for (const [compat, totals] of [[false, [100_000, 50_000]], [true, [40_000, 20_000]]]) {
    const { channel, advance } = channelWith({ compat });
    assert.equal(advance(400_000).totalUs, 160_000);
    const switched = [4, 8].map((sensitivity) => channel.configure({ ...ROUND_MODE, sensitivity }));
    assertClose(switched.map(({ totalUs }) => totalUs), totals);
  }
});

Deno.test("going manual holds the whole gain, and a channel that has not run stays automatic", () => {
  const { channel, send, advance } = channelWith({ index: 1 });
  send({ AeEnable: false });
  assertClose(advance(120_000), { digitalGain: 1.5, timeIsManual: false, gainIsManual: false });
  send({});
  assertClose(channel.rules(ROUND_MODE), { fixedUs: 10_000, fixedGain: 12 });
  assertClose(advance(500), { totalUs: 120_000, timeIsManual: true, gainIsManual: true });
  assertClose(channel.reasons, { fixesTime: true, fixesGain: true, previousUs: 120_000 });
  const first = channelWith();
  first.send({ AeEnable: false });
  assertClose(first.advance(500), { totalUs: 3000, timeIsManual: true, gainIsManual: true });
});

Deno.test("compensation multiplies base_ev, and the application's is only for channel 0", () => {
  const factors = [0, 1].map((index) => {
    const { channel, send } = channelWith({ index, block: { base_ev: 1.5 } });
    send({ ExposureValue: 2 });
    return channel.metering.targetFactor;
  });
  assert.deepEqual(factors, [6, 1.5]);
});

Deno.test("a channel is bounded by others that have run, and never by itself", () => {
  const channel_constraints = [
    { bound: "UPPER", channel: 1, factor: 4 },
    { bound: "LOWER", channel: 2, factor: 0.5 },
    { bound: "UPPER", channel: 0, factor: 0.1 },
  ];
  const totalFor = (totals) =>
    channelWith({ block: { channel_constraints } }).advance(5000, { totals }).totalUs;
  assertClose([[5000], [5000, 1000], [5000, 2000, 16_000]].map(totalFor), [5000, 4000, 8000]);
});

Deno.test("a cut towards a high target dips the sensor behind digital gain", () => {
  const cut = (wanted, block) =>
    channelWith({ block }).advance(5000, { target: 0.64, gain: 0.79, ...wanted });
  assertClose(cut(), { exposureUs: 2000, digitalGain: 2.5, totalUs: 5000, targetUs: 0 });
  const bounded = { channel_constraints: [{ bound: "UPPER", channel: 1, factor: 1 }] };
  const plain = [
    cut({ gain: 0.81 }),
    cut({ target: 0.4, gain: 0.1 }),
    cut({}, { desaturate: 0 }),
    cut({ totals: [0, 4000] }, bounded),
    cut({ mode: FROZEN_MODE }),
  ];
  for (const { targetUs } of plain) assert.equal(targetUs, 5000);
});

Deno.test("a group's guidance for this channel takes the place of its own metering and filter", () => {
  const { channel, advance } = channelWith({ index: 1 });
  const guidance = { channel: 1, wantedUs: 8000, limitedUs: 6000, totalUs: 3000, target: 0.3 };
  const frame = { sensorUs: 2000, meanLevel: 0.399 * 65535 };
  const other = { ...guidance, channel: 0, wantedUs: 1 };
  assertClose(channel.wantedExposure(frame, 400, [other]), { gain: 0.5, totalUs: 1000 });
  const wanted = channel.wantedExposure(frame, 400, [other, guidance]);
  assertClose(wanted, { gain: 4, totalUs: 6000, target: 0.3 });
  assert.equal(advance(6000, wanted).totalUs, 3000);
  assertClose(channel.reasons, { isByGroup: true, fixesTime: false, fixesGain: false });
});

Deno.test("a response is gauged only under fast convergence, and never from a sensor's own mean", () => {
  const responseOf = (fastConvergence, meanLevel) =>
    channelWith({ fastConvergence }).channel
      .receive({ sensorUs: 1, histogram: new Histogram(Float64Array.of(9, 0)), meanLevel })
      .response;
  assert.deepEqual([responseOf(true), responseOf(false), responseOf(true, 5)], [
    1,
    undefined,
    undefined,
  ]);
});

function agcWith(controls, hdr) {
  const environment = environmentWith();
  const agc = create(agcAlgorithm, { channels: [BLOCK, BLOCK, BLOCK] }, environment);
  Object.assign(environment.shared.hdr, hdr);
  agc.queueRequest(controls);
  agc.configure(ROUND_MODE, {});
  /** Runs a frame of 3000 µs that needs its exposure multiplied by `gain`. */
  const run = (gain = 1, exposedWith) => {
    const meanLevel = (0.2 / gain - 0.001) * 65535;
    const report = { exposureUs: 1500, analogueGain: 2, meanLevel };
    const frame = frameWith({ report, exposedWith });
    agc.process(frame, { statistics: {} });
    return frame;
  };
  return { agc, run, notices: environment.notices };
}

Deno.test("a frame is settled within the stable region and 1.5% more", () => {
  const isSettled = (gain) => agcWith({}).run(gain).settled.exposure;
  assert.deepEqual([1 / 1.034, 1 / 1.036].map(isSettled), [true, false]);
});

Deno.test("exposure is settled only once every active channel is, on a frame of one of them", () => {
  const { run } = agcWith({ AeChannels: [1, 2] });
  const asked = { exposureUs: 1500, analogueGain: 2, digitalGain: 1, totalUs: 3000 };
  const settled = [1, 2, 0].map((channel) => run(1, { ...asked, channel }).settled.exposure);
  assert.deepEqual(settled, [false, true, false]);
});

Deno.test("the same channels sent again keep their turn, and others start from the first", () => {
  const { agc, run } = agcWith({ AeChannels: [0, 1, 2] });
  const channels = [[0, 1, 2], [0, 1, 2], [1, 2, 0]].map((AeChannels) => {
    agc.queueRequest({ AeChannels });
    return run().results.agc.channel;
  });
  assert.deepEqual(channels, [0, 1, 1]);
});

Deno.test("controls are said to be idle only for channels that do not run", () => {
  const told = (...setup) => agcWith(...setup).notices.join("\n");
  const [manual, second] = [{ AeEnable: false }, { AeChannels: [1] }];
  for (const own of [{ ExposureValue: 1 }, { ...manual, AnalogueGain: 2 }]) {
    assert.match(told({ ...second, ...own }), /no effect with AeChannels 1/);
    assert.equal(told(own), "");
  }
  assert.equal(told(second), "");
  const hdr = { mode: "Both", cadence: [1, 2] };
  assert.match(told({ ExposureValue: 1 }, hdr), /^[^\n]*no effect in HDR Both[^\n]*$/);
  assert.match(told(second, hdr), /needs the channels 1,2, but AeChannels is 1$/);
  const settingsFor = (channel) => ({ AeChannelSettings: [{ channel, ExposureValue: 1 }] });
  assert.equal(told(settingsFor(0)), "");
  assert.match(told(settingsFor(2)), /^AeChannelSettings for channel 2 wait until[^\n]*$/);
  assert.match(told(settingsFor(3)), /channel 3 are ignored: .* only AGC channels 0 to 2$/);
});

Deno.test("the ranges reach to the most digital gain, and to the last channel", () => {
  assertClose(agcWith({}).agc.controlRanges(ROUND_MODE), {
    AnalogueGain: { min: 1, max: 32 },
    AeChannels: { min: 0, max: 2 },
    ExposureTime: { min: 100, max: 99_000 },
  });
});
