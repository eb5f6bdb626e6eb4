import assert from "node:assert/strict";
import { recordLive, replayed } from "../jobs/replay/support.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { BAYES, MODE, ModelCamera, tuningWith } from "./model.ts";

const FIXED = { AeEnable: false, ExposureTime: 500, AnalogueGain: 3, ColourGains: [3, 3] };

function after(first, then, mode = MODE) {
  const camera = new ModelCamera(tuningWith({ "rpi.awb": BAYES }), { controls: first, mode });
  camera.run(3);
  camera.controller.queueRequest(then);
  const last = camera.run(150).at(-1);
  assert.deepEqual(camera.notices, []);
  return last;
}

Deno.test("a zero colour gain returns white balance to automatic", () => {
  const automatic = after({}, {}).metadata.ColourGains;
  for (const ColourGains of [[0, 0], [2, 0]]) {
    const { results, metadata } = after({ ColourGains: [3, 3] }, { ColourGains });
    assert.equal(results.awb.isManual, false);
    automatic.forEach((gain, at) =>
      assert.ok(Math.abs(metadata.ColourGains[at] / gain - 1) < 0.01)
    );
  }
  const { metadata } = after(FIXED, { ColourGains: [0, 0], ColourTemperature: 4000 });
  assert.deepEqual(metadata.ColourGains, [1 / 0.62, 1 / 0.52]);
});

Deno.test("a zero time or gain returns that one to automatic, whatever mode comes with it", () => {
  const modes = ({ metadata }) => [metadata.ExposureTimeMode, metadata.AnalogueGainMode];
  const freeTime = after(FIXED, { ExposureTime: 0 });
  assert.deepEqual([modes(freeTime), freeTime.report.analogueGain], [[0, 1], 3]);
  assert.ok(freeTime.report.exposureUs > 2000);
  const freeGain = after(FIXED, { AnalogueGain: 0, AnalogueGainMode: "manual" });
  assert.deepEqual([modes(freeGain), freeGain.report.exposureUs], [[1, 0], 500]);
  assert.deepEqual(modes(after({}, { ...FIXED, ExposureTime: 0 })), [0, 1]);
});

Deno.test("a longest frame of zero is no limit", () => {
  const mode = { ...MODE, frameDurationUs: { min: 10_000, max: 90_000 } };
  const range = (FrameDurationLimits) =>
    after({ FrameDurationLimits: [20_000, 20_000] }, { FrameDurationLimits }, mode)
      .sensorRequest.frameDurationUs;
  assert.deepEqual(range([0, 0]), { min: 10_000, max: 90_000 });
  assert.deepEqual(range([40_000, 0]), { min: 40_000, max: 90_000 });
});

Deno.test("zeros replay as they acted: the least values in the first release, automatic now", async () => {
  const old = await replayed(`${ROOT}/tests/fixtures/recording_v1_zeros`);
  assert.match(old.findings, /identical to the live ones in all 3 saved/);
  assert.deepEqual(old.frames.map(({ metadata }) => metadata.ColourGains), [
    [0.05, 0.05],
    [2, 0.05],
    [2, 0.05],
  ]);

  using scratch = scratchFolder();
  const controls = { ...FIXED, ExposureTime: 0, ColourGains: [0, 0] };
  const later = { 20: { AnalogueGain: 0, FrameDurationLimits: [0, 0] } };
  await recordLive(scratch.path("take"), "lux=400", { frames: 24, controls, later });
  const { findings, frames } = await replayed(scratch.path("take"));
  assert.match(findings, /identical to the live ones/);
  assert.deepEqual([frames.at(-1).metadata.AnalogueGainMode, frames[0].results.awb.isManual], [
    0,
    false,
  ]);
});
