// The built-in tuning has several AGC channels.

import assert from "node:assert/strict";
import { openCamera, openCameraGroup } from "../../mod.ts";
import { recordLive, replayed } from "../jobs/replay/support.ts";
import { assertNear } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";
import { ModelCamera, tuningWith } from "./model.ts";

const SMALL = "sim:width=160,height=120,paced=0";
const CHANNEL = {
  metering_modes: { matrix: { weights: Array(225).fill(1) } },
  exposure_modes: { normal: { shutter: [100, 33_000], gain: [1, 8] } },
  constraint_modes: { normal: [] },
  y_target: 0.1,
  stable_region: 0,
};
const alike = (count) =>
  tuningWith({ "rpi.agc": { channels: Array(count).fill(CHANNEL) }, "rpi.hdr": null });
const channelsOf = (frames) => frames.map(({ metadata }) => metadata.AeChannel);
const BRACKET = {
  AeChannels: [1, 2],
  AeChannelSettings: [{ channel: 1, ExposureTime: 2000, AnalogueGain: 2 }],
};

Deno.test("the chosen channels take turns in their order, until the list is empty", () => {
  const AeChannels = [2, 0, 0];
  const camera = new ModelCamera(alike(3), { controls: { AeChannels } });
  assert.deepEqual(channelsOf(camera.run(8)), [2, 2, 2, 0, 0, 2, 0, 0]);
  const resent = Array.from({ length: 6 }, () => {
    camera.controller.queueRequest({ AeChannels });
    return camera.frame();
  });
  assert.deepEqual(channelsOf(resent), [2, 0, 0, 2, 0, 0]);
  camera.controller.queueRequest({ AeChannels: [] });
  const { metadata, results } = camera.run(4).at(-1);
  assert.deepEqual([metadata.AeChannel, results.agc.channel, camera.notices], [undefined, 0, []]);
});

Deno.test("each channel has its own time, gain and compensation, which outlast a new tuning", () => {
  const AeChannelSettings = [
    { channel: 1, ExposureValue: 1 },
    { channel: 2, ExposureTime: 700, AnalogueGain: 3 },
    { channel: 3, AnalogueGain: 2 },
  ];
  const controls = { AeChannels: [0, 1, 2, 3], AeChannelSettings };
  const camera = new ModelCamera(alike(4), { scene: "flat", controls });
  const byChannel = () =>
    camera.run(60).slice(-4).sort((a, b) => a.metadata.AeChannel - b.metadata.AeChannel);
  for (const tuning of [alike(4), alike(5)]) {
    const [plain, brighter, fixed, gained] = byChannel();
    assertNear(brighter.totalUs / plain.totalUs, 2, 0.03);
    assert.deepEqual([fixed.report.exposureUs, fixed.report.analogueGain], [700, 3]);
    assertNear(gained.report.exposureUs / plain.report.exposureUs, 0.5, 0.01);
    const modes = [plain, fixed, gained]
      .map(({ metadata }) => [metadata.ExposureTimeMode, metadata.AnalogueGainMode]);
    assert.deepEqual(modes, [[0, 0], [1, 1], [0, 1]]);
    assert.ok(plain.settled.exposure);
    camera.controller.retune(tuning);
  }
  const id = camera.controller.queueRequest({ AeChannelSettings: [] });
  assert.deepEqual(camera.run(3).map(({ metadata }) => metadata.RequestId === id), [
    false,
    false,
    true,
  ]);
  const [plain, , freed] = (byChannel(), byChannel());
  assertNear(freed.totalUs / plain.totalUs, 1, 0.01);
  assert.deepEqual(camera.notices, []);
});

Deno.test("what cannot act on a channel is told of, and a misspelt setting is refused", () => {
  const told = (controls, tuning = alike(2)) =>
    new ModelCamera(tuning, { controls }).notices.join("\n");
  const setting = (one) => ({ AeChannelSettings: [one] });
  assert.match(told({ AeChannels: [0, 2] }), /0,2 is ignored: .* only AGC channels 0 to 1/);
  assert.match(told(setting({ channel: 5, ExposureValue: 1 })), /channel 5 are ignored/);
  assert.match(told(setting({ channel: 1, ExposureValue: 1 })), /channel 1 wait until/);
  assert.match(told(setting({ channel: 0, ExposureTime: 1e6 })), /1000000 is limited to 33000/);
  assert.match(told({ AeChannels: [1], ExposureValue: 1 }), /no effect with AeChannels 1/);
  assert.match(
    told({ AeChannels: [0], HdrMode: "MultiExposure" }, tuningWith()),
    /needs the channels/,
  );
  assert.throws(
    () => told(setting({ channel: 0, exposureTime: 5 })),
    /AeChannelSettings\[0\]\.exposureTime/,
  );
});

Deno.test("a channel's fixed exposure reaches the sensor, and wins over a plug-in's", async () => {
  const plugin = { name: "test.ae", run: () => ({ ae: { exposureUs: 9000, gain: 4 } }) };
  await using camera = await openCamera({ camera: SMALL, plugins: [plugin], onNotice() {} });
  await camera.start({ pictures: [], controls: { ...BRACKET, AeChannels: [1] } });
  using frame = await camera.capture();
  assertNear(frame.metadata.ExposureTime, 2000, 30);
  assert.deepEqual([frame.metadata.AnalogueGain, frame.metadata.AeChannel], [2, 1]);
});

Deno.test("a group shares its automatic channel while another is fixed", async () => {
  await using group = await openCameraGroup({
    cameras: [`${SMALL},lux=200`, `${SMALL},lux=900`],
    onNotice() {},
  });
  await group.start({ pictures: [], controls: BRACKET });
  const times = [];
  for await (const { frames } of group.frames()) {
    times.push(frames.map(({ metadata }) => [metadata.AeChannel, metadata.ExposureTime]));
    if (times.length === 30) break;
  }
  for (const [first, second] of times.slice(-10)) assert.deepEqual(first, second);
  assert.equal(new Set(times.slice(-2).map(([[, timeUs]]) => timeUs)).size, 2);
});

Deno.test("a recording of chosen channels replays alike", async () => {
  using scratch = scratchFolder();
  const live = await recordLive(scratch.path("take"), "lux=400", { frames: 6, controls: BRACKET });
  assert.deepEqual(channelsOf(live).sort(), [1, 1, 1, 2, 2, 2]);
  assert.match((await replayed(scratch.path("take"))).findings, /identical to the live ones/);
});
