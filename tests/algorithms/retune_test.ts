import assert from "node:assert/strict";
import { MODE, ModelCamera, tuningWith } from "./model.ts";

const withoutAgc = () => tuningWith({ "rpi.agc": null, "rpi.hdr": null });
const exposureOf = ({ report, metadata }) => ({
  exposureUs: report.exposureUs,
  analogueGain: report.analogueGain,
  modes: [metadata.ExposureTimeMode, metadata.AnalogueGainMode],
});

Deno.test("a fixed exposure outlasts tunings that have no AGC", () => {
  const controls = { AeEnable: false, ExposureTime: 5000, AnalogueGain: 3 };
  const camera = new ModelCamera(tuningWith(), { controls });
  for (const tuning of [withoutAgc(), withoutAgc(), tuningWith()]) {
    camera.run(4);
    camera.controller.retune(tuning);
    for (const frame of camera.run(6)) {
      assert.deepEqual(exposureOf(frame), { exposureUs: 5000, analogueGain: 3, modes: [1, 1] });
    }
  }
});

Deno.test("an automatic exposure is held while the tuning has no AGC, and then goes on", () => {
  const camera = new ModelCamera(tuningWith());
  const { totalUs } = camera.run(30).at(-1);
  camera.lux /= 2;
  for (let change = 0; change < 2; change++) {
    camera.controller.retune(withoutAgc());
    for (const frame of camera.run(6)) assert.ok(Math.abs(frame.totalUs / totalUs - 1) < 1e-9);
  }
  camera.controller.retune(tuningWith());
  const last = camera.run(40).at(-1);
  assert.deepEqual(exposureOf(last).modes, [0, 0]);
  assert.ok(Math.abs(last.totalUs / totalUs - 2) < 0.15, `${last.totalUs / totalUs}`);
});

Deno.test("a lens that a plug-in holds follows the new tuning's map", () => {
  const mapped = (map) => tuningWith({ "rpi.af": { map } });
  const mode = { ...MODE, hasLens: true };
  const { controller } = new ModelCamera(mapped([0, 0, 10, 100]), { mode });
  const codeAt = (lensPosition) => controller.configure(mode, { af: { lensPosition } }).lensCode;
  assert.equal(codeAt(5), 50);
  controller.retune(mapped([0, 0, 20, 400]));
  assert.deepEqual([codeAt(5), codeAt(15)], [100, 300]);
});
