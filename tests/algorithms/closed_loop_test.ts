// The figures compared against came from libcamera's own algorithms on the same model.

import assert from "node:assert/strict";
import { REFERENCE, testNeeding } from "../support/needs.ts";
import { colourFramesToSettle, framesToSettle, MODE, ModelCamera, stockTuning } from "./model.ts";

const MODES = {
  "imx477.json": MODE,
  "imx708.json": {
    ...MODE,
    sensitivity: 2,
    exposureUs: { min: 26, max: 33_000 },
    analogueGain: { min: 1.122807, max: 16 },
  },
};
const LUX_AFTER = { "+3EV": 3200, "-3EV": 50 };

function published() {
  return JSON.parse(Deno.readTextFileSync(`${REFERENCE}/controller/closed-loop.json`));
}

async function exposuresAfter({ target, tuning, scene, delay, event }, options) {
  const mode = MODES[tuning];
  const camera = new ModelCamera(await stockTuning(target, tuning), {
    ...{ scene, delay, mode },
    ...options,
  });
  if (event !== "cold") {
    camera.run(40);
    camera.lux = LUX_AFTER[event];
  }
  return camera.run(70).map(({ totalUs }) => totalUs);
}

async function balancesAfter({ target, tuning }, stepFrame, options) {
  const mode = MODES[tuning];
  const camera = new ModelCamera(await stockTuning(target, tuning), { mode, ...options });
  camera.temperatureK = 3000;
  camera.run(stepFrame);
  camera.temperatureK = 6500;
  return camera.run(200);
}

testNeeding(["reference"], "under compat, exposure follows libcamera's path", async () => {
  for (const run of published().agc) {
    const name = `${run.target} ${run.tuning} ${run.scene} ${run.delay} ${run.event}`;
    const totals = await exposuresAfter(run, { compat: true });
    const frames = framesToSettle(totals, 0.05);
    assert.equal(frames, run.frames, name);
    run.total_exposure_us.forEach((us, at) =>
      assert.ok(Math.abs(totals[at] / us - 1) < 0.005, name)
    );
  }
});

testNeeding(
  ["reference"],
  "under compat, white balance settles when libcamera's does",
  async () => {
    for (const run of published().awb) {
      for (const phase of [0, 7]) {
        const frames = colourFramesToSettle(
          await balancesAfter(run, 100 + phase, { compat: true }),
        );
        const expected = run.frames_by_step_phase[phase];
        assert.ok(Math.abs(frames - expected) <= 1, `${run.tuning}: ${frames} for ${expected}`);
      }
    }
  },
);

testNeeding(["reference"], "fast convergence beats libcamera on its own model", async () => {
  const { agc, awb } = published();
  for (const run of agc.filter(({ event }) => event !== "cold")) {
    const frames = framesToSettle(await exposuresAfter(run, { fast: true }), 0.05);
    assert.ok(frames <= 10, `${run.target} ${run.tuning} ${run.event}: ${frames} frames`);
  }
  for (const run of awb) {
    const frames = colourFramesToSettle(await balancesAfter(run, 43, { fast: true }));
    assert.ok(frames <= 12, `${run.target} ${run.tuning}: ${frames} frames`);
  }
});
