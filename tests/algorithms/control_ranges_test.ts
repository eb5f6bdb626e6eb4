import assert from "node:assert/strict";
import { ALGORITHMS } from "../../algorithms/registry.ts";
import { openCamera } from "../../mod.ts";
import { ROOT, run } from "../support/needs.ts";
import { BAYES, MODE, ModelCamera, tuningWith } from "./model.ts";

const LENS_MODE = { ...MODE, hasLens: true, frameDurationUs: { min: 10_000, max: 90_000 } };
const full = (controls) =>
  new ModelCamera(tuningWith({ "rpi.awb": BAYES }), { mode: LENS_MODE, controls });
const rangesOf = (blocks, mode) =>
  new ModelCamera(tuningWith(blocks), { mode }).controller.controlRanges();

Deno.test("a full camera has a range for every control, from its mode and its tuning", () => {
  const ranges = full({ FrameDurationLimits: [20_000, 20_000] }).controller.controlRanges();
  const all = new Set(ALGORITHMS.flatMap(({ controls = [] }) => controls));
  assert.deepEqual(new Set(Object.keys(ranges)), all);
  assert.deepEqual(ranges.ExposureTime, { min: 60, max: 20_000 });
  assert.deepEqual(ranges.FrameDurationLimits, { min: 10_000, max: 90_000 });
  assert.deepEqual(ranges.AnalogueGain, { min: 1, max: 4 * 22.26087 });
  assert.deepEqual(ranges.ColourTemperature, { min: 2500, max: 8000 });
  assert.deepEqual(ranges.AwbMode, { choices: ["auto", "tungsten"], default: "auto" });
  assert.deepEqual(ranges.LensPosition, { min: 0, max: 15, default: 1 });
  assert.deepEqual(ranges.Brightness, { min: -1, max: 1, default: 0 });
});

Deno.test("every limit and choice is taken without a word, and a step beyond a limit is not", () => {
  const ranges = full().controller.controlRanges();
  const window = { x: 0, y: 0, width: 9, height: 9 };
  const shapes = {
    FrameDurationLimits: (us) => [us, us],
    ColourGains: (gain) => [gain, gain],
    ColourCorrectionMatrix: (entry) => Array(9).fill(entry),
    AfWindows: (count) => Array(count).fill(window),
    AeChannels: (channel) => [channel],
    AeChannelSettings: (channel) => [{ channel }],
  };
  const needs = {
    ExposureTime: { AeEnable: false },
    AnalogueGain: { AeEnable: false },
    ColourCorrectionMatrix: { AwbEnable: false },
    AfTrigger: { AfMode: "auto" },
    AfPause: { AfMode: "continuous" },
  };
  for (const [name, { min, max, choices }] of Object.entries(ranges)) {
    const noticesAt = (value) =>
      full({ ...needs[name], [name]: shapes[name]?.(value) ?? value }).notices;
    for (const value of choices ?? [min, max]) {
      assert.deepEqual(noticesAt(value), [], `${name} ${value}`);
    }
    if (!choices) assert.equal(noticesAt(Math.ceil(max * 1.01)).length, 1, name);
  }
});

Deno.test("controls that the camera or the tuning cannot honour are absent", () => {
  const having = (ranges, pattern) =>
    Object.keys(ranges).filter((name) => pattern.test(name)).sort();
  assert.deepEqual(having(rangesOf({}), /^Af|Lens|Awb|Temperature/), ["AwbEnable"]);
  assert.deepEqual(having(rangesOf({}, { ...MODE, isMono: true }), /Awb|Colour|Saturation/), []);
  assert.deepEqual(having(rangesOf({ "rpi.sharpen": null, "rpi.hdr": null }), /Sharp|Hdr/), []);
  const manual = rangesOf({ "rpi.agc": null });
  assert.deepEqual(having(manual, /^Ae|ExposureValue/), ["AeEnable"]);
  assert.deepEqual([manual.AeEnable.choices, manual.ExposureTime.max], [[false], 33_000]);
  assert.deepEqual(manual.HdrMode.choices, ["Off"]);
});

Deno.test("the library's ranges follow the stream, and a file has no exposure time", async () => {
  await using camera = await openCamera({ camera: "sim:width=160,height=120", onNotice() {} });
  assert.deepEqual(camera.controlRanges, {});
  for (const fps of [20, 10]) {
    await camera.start({ pictures: [], fps });
    const { max } = camera.controlRanges.ExposureTime;
    assert.ok(max <= 1e6 / fps && max > 0.95e6 / fps, `${max}`);
  }
  camera.controlRanges.Contrast.max = 1;
  assert.equal(camera.controlRanges.Contrast.max, 32);

  const dng = `${ROOT}/tests/fixtures/recording_v1/000000.dng`;
  await using file = await openCamera({ camera: dng, onNotice() {} });
  await file.start({ pictures: [] });
  assert.deepEqual(["ExposureTime", "ExposureValue"].map((name) => name in file.controlRanges), [
    false,
    true,
  ]);
});

Deno.test("a webcam has no ranges", async () => {
  const program = `
    import { openCamera } from "./mod.ts";
    await using camera = await openCamera({ onNotice() {} });
    await camera.start();
    console.log(JSON.stringify([camera.info.modes[0].raw ?? false, camera.controlRanges]));`;
  const env = { CAMTOOL_DEVICE_MODEL: "tests/models/boards.ts?webcam=1" };
  const { stdout, stderr } = await run(Deno.execPath(), ["eval", program], { cwd: ROOT, env });
  assert.equal(stdout, "[false,{}]\n", stderr);
});
