// How a tuning without a noise profile gets one from the frames.

import assert from "node:assert/strict";
import { Controller } from "../../algorithms/controller.ts";
import { forMergedFrame } from "../../camera/pipelines/merged_noise.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { recordLive, replayed, writeTuning } from "../jobs/replay/support.ts";
import { scratchFolder } from "../support/needs.ts";
import { measure, MODE } from "./model.ts";

/** Runs frames at these gains. `slopeAt` answers for the ISP on the frames that it is asked about. */
function run(gains, slopeAt, { known = {}, ...options } = {}) {
  const settings = { compat: false, fastConvergence: false, onNotice() {}, ...options };
  const controller = new Controller(uncalibratedTuning(known).tuning, settings);
  controller.configure({ ...MODE, ...MODE.sensorSize });
  const asked = [];
  const params = gains.map((analogueGain, frame) => {
    const report = { exposureUs: 1000, analogueGain, frameDurationUs: 33_000 };
    const request = controller.beginFrame(report);
    const slope = request.wantNoise && asked.push(frame) && slopeAt(frame);
    const noise = slope ? { constant: 0, slope } : undefined;
    return controller.finishFrame({ ...measure([[9000, 9000, 9000]], request), noise }).ispParams;
  });
  return { asked, params, slopes: params.map(({ noise }) => noise?.slope) };
}

const steady = (count, gain = 1) => Array(count).fill(gain);

Deno.test("noise is measured at once and then rarely, and moves a quarter of the way", () => {
  const { asked, slopes, params: [first] } = run(steady(70), (frame) => frame ? 18 : 10);
  assert.deepEqual(asked, [0, 32, 64]);
  assert.deepEqual([0, 31, 32, 64].map((frame) => slopes[frame]), [10, 10, 12, 13.5]);
  assert.equal(first.spatialDenoise.slope, 28);
  assert.equal(first.temporalDenoise.slope, 9);
  assert.equal(first.colourDenoise.threshold, 1400);
});

Deno.test("a merged frame's measured noise is not lessened a second time", () => {
  const [params] = run([1], () => 10).params;
  assert.equal(forMergedFrame(params, { noiseLeft: 0.5 }).spatialDenoise.slope, 28);
});

Deno.test("it follows the gain until a large change has been measured", () => {
  const { asked, slopes } = run([1, 1, ...steady(10, 4)], (frame) => frame ? 16 : 10);
  assert.deepEqual(asked, [0, 4]);
  assert.deepEqual(slopes.slice(1, 6), [10, 20, 20, 16, 16]);
});

Deno.test("while no estimate comes, as from a hardware ISP, the usual noise is assumed", () => {
  const { params } = run(steady(6, 4), () => undefined);
  assert.equal(params[0].spatialDenoise.slope, 3 * 2 * 2.8);
  assert.equal(params[5].noise, undefined);
});

Deno.test("nothing is measured with a profile, under compat, or for an older recording", () => {
  const calibrated = run(steady(2), () => 10, { known: { noise: { constant: 0, slope: 5 } } });
  assert.deepEqual([calibrated.asked, calibrated.slopes], [[], [5, 5]]);
  assert.equal(calibrated.params[0].keepsTexture, true);
  for (const options of [{ compat: true }, { revision: 1 }, { revision: 2 }]) {
    const { asked, params } = run(steady(2), () => 10, options);
    assert.deepEqual([asked, params[0].keepsTexture], [[], undefined]);
  }
});

Deno.test("the simulator's noise is found, holds steady, and replays exactly", async () => {
  using scratch = scratchFolder();
  const tuningFile = writeTuning(scratch.path("tuning.json"));
  const take = scratch.path("take");
  const live = await recordLive(take, "lux=30", { tuningFile, frames: 45, pauses: [[25, 60]] });
  for (const { ispParams: { noise }, analogueGain } of live) {
    // Its pixels hold 6000 electrons at unit gain.
    const truth = Math.sqrt(8000 * analogueGain * (65535 - 4096) / 6000);
    const ratio = (noise.constant + noise.slope * Math.sqrt(8000)) / truth;
    assert.ok(Math.abs(ratio - 1) < 0.15, `${ratio} of the truth`);
  }
  const again = await replayed(take);
  assert.deepEqual(again.frames, live);
  assert.match(again.findings, /identical/);
});
