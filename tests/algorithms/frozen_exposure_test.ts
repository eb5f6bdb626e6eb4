// ExposureValue on frames that are already exposed, where only digital gain is left to change.

import assert from "node:assert/strict";
import { MODE, ModelCamera, tuningData, tuningWith } from "./model.ts";

const FROZEN = {
  ...MODE,
  exposureUs: { min: 10_000, max: 10_000 },
  analogueGain: { min: 1, max: 1 },
};
const TARGET = 0.2;

/** Whether a frame that needs `gain` to reach its shifted target is said to miss it. */
function isReported(stops, gain, controls = {}, mode = FROZEN) {
  const [channel] = tuningData().algorithms.find((entry) => entry["rpi.agc"])["rpi.agc"].channels;
  const agc = { ...channel, y_target: [0, TARGET, 1000, TARGET], base_ev: 1, max_digital_gain: 4 };
  const camera = new ModelCamera(tuningWith({ "rpi.hdr": null, "rpi.agc": agc }), {
    mode,
    controls: { ExposureValue: stops, ...controls },
  });
  const meanLevel = 65535 * TARGET * 2 ** stops / gain;
  camera.frame({ exposureUs: 10_000, analogueGain: 1, frameDurationUs: 33_000, meanLevel });
  return camera.notices.some((notice) => /is not reached.* at most 4 times/.test(notice));
}

Deno.test("a darker picture is reported as out of reach when it needs a gain under 0.9", () => {
  assert.deepEqual([0.88, 0.93, 2, 8].map((gain) => isReported(-1, gain)), [
    true,
    false,
    false,
    false,
  ]);
});

Deno.test("a brighter picture is reported when it needs a tenth more than the most gain", () => {
  assert.deepEqual([0.5, 2, 4.3, 4.5].map((gain) => isReported(1, gain)), [
    false,
    false,
    false,
    true,
  ]);
});

Deno.test("where a channel's own gain is 2, a darker picture is out of reach under 1.8", () => {
  const controls = { AeChannelSettings: [{ channel: 0, AnalogueGain: 2 }] };
  assert.equal(isReported(-1, 1.75, controls), true);
  assert.equal(isReported(-1, 1.85, controls), false);
});

Deno.test("nothing is out of reach without stops, with a manual gain, or on a live sensor", () => {
  assert.equal(isReported(0, 8), false);
  assert.equal(isReported(1, 8, { AnalogueGainMode: "manual", AnalogueGain: 2 }), false);
  assert.equal(isReported(-1, 0.5, {}, MODE), false);
});
