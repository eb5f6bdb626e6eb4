// What an open camera knows of each mode. The figures are those of the sensors' drivers.

import assert from "node:assert/strict";
import { makeBoard } from "../../models/boards.ts";
import { assertClose } from "../../support/close.ts";
import { scratchFolder } from "../../support/needs.ts";
import { openRig } from "./model_camera.ts";

const modeOf = (rig, width) =>
  rig.camera.info.modes.find((mode) => mode.width === width && mode.raw.bitDepth > 8);

Deno.test("only imx708's binned modes are twice as sensitive, and count in pairs of lines", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx708" });
  const traits = [4608, 2304, 1536].map((width) => {
    const { sensitivity } = rig.configure({ mode: modeOf(rig, width) }).mode;
    const { minExposureLines, exposureStepLines } = rig.plan.sensor.timing;
    return [sensitivity, minExposureLines, exposureStepLines];
  });
  assert.deepEqual(traits, [[1, 8, 1], [2, 4, 2], [2, 4, 2]]);
});

Deno.test("a line length that is given for binned modes changes their rate and no other's", async () => {
  using scratch = scratchFolder();
  const sensorFile = scratch.path("imx219.json");
  // Twice the 3448 pixels that the driver states.
  const modes = [{ minBinning: 2, linePixels: 6896 }];
  Deno.writeTextFileSync(sensorFile, JSON.stringify({ modes }));
  using rig = await openRig({ board: "pi4", sensors: "imx219" }, { sensorFile });
  const rates = [3280, 1920, 1640].map((width) => modeOf(rig, width).maxFps);
  assertClose(rates, [21.19, 47.57, 41.85 / 2], 0.01);
  rig.configure({ mode: modeOf(rig, 1640) });
  assertClose(rig.plan.sensor.timing.pixelRateHz, 182.4e6 / 2);
  assert.deepEqual(rig.plan.sensor.driver, {
    pixelRateHz: 182.4e6,
    gainCodes: { min: 0, max: 232 },
  });
});

Deno.test("a mode's crop counts from the active area, and its limits are the driver's", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx219" });
  const { mode, description } = rig.configure({ mode: modeOf(rig, 1920) });
  assert.deepEqual(mode.crop, { x: 680, y: 692, width: 1920, height: 1080 });
  assertClose(mode.analogueGain, { min: 1, max: 256 / (256 - 232) });
  assertClose(mode.frameDurationUs.min, 3448 * (1080 + 32) / 182.4);
  assertClose(mode.exposureMarginUs, 4 * 3448 / 182.4);
  assert.deepEqual(description.blackLevels, [4096, 4096, 4096, 4096]);
  assert.deepEqual([mode.hasLens, mode.hflip, mode.vflip], [false, false, false]);
});

Deno.test("a sensor on its side is flipped about the other axis", async () => {
  for (const [mounting, uprightRotation] of [[90, 270], [270, 90]]) {
    using rig = await openRig({ board: "pi4", sensors: "imx219", mounting });
    assert.equal(rig.camera.info.uprightRotation, uprightRotation);
    const { format, remainingFlips } = rig.configure({ hflip: true });
    // RGGB, read from the bottom row up.
    assert.equal(format.order, "GBRG");
    assert.deepEqual(remainingFlips, { hflip: false, vflip: false });
    assert.deepEqual(rig.notices, []);
  }
  using skewed = await openRig({ board: "pi4", sensors: "imx219", mounting: 45 });
  assert.match(skewed.notices.join(), /mounted at 45 degrees/);
});

/** A board whose lock another program holds for the first so many tries. */
function lockedFor(refusals) {
  const kernel = makeBoard({ board: "pi4", sensors: "imx219" });
  const lock = kernel.lock.bind(kernel);
  kernel.lock = (fd) => refusals-- > 0 ? "EAGAIN" : lock(fd);
  return kernel;
}

Deno.test("a lock that is held for a moment is waited for, but not for ever", async () => {
  using rig = await openRig({ kernel: lockedFor(5) });
  assert.equal(rig.camera.info.model, "imx219");
  const kernel = lockedFor(6);
  await assert.rejects(openRig({ kernel }), { kind: "unavailable" });
  assert.equal(kernel.openCount, 0);
});
