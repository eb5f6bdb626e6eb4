import assert from "node:assert/strict";
import { ispParamsOf } from "../../algorithms/isp_settings.ts";
import { BAYES, LUX, measure, MODE, ModelCamera, tuningWith } from "./model.ts";

const near = (actual, expected, share = 0.03) =>
  assert.ok(Math.abs(actual / expected - 1) <= share, `${actual} is not near ${expected}`);
const calibrated = (changes) => tuningWith({ "rpi.lux": LUX, "rpi.awb": BAYES, ...changes });
const LONG_MODE = {
  ...MODE,
  exposureUs: { min: 60, max: 200e6 },
  frameDurationUs: { min: 33_000, max: 200e6 },
};
const FILE_MODE = {
  ...MODE,
  exposureUs: { min: 200_000, max: 200_000 },
  analogueGain: { min: 16, max: 16 },
};

function noticesFor(controls, tuning = tuningWith(), mode = MODE) {
  const camera = new ModelCamera(tuning, { controls, mode });
  camera.controller.queueRequest(controls);
  camera.run(3);
  return camera.notices;
}

Deno.test("each control that cannot be honoured gives one notice", () => {
  const bayes = calibrated();
  const lens = { ...MODE, hasLens: true };
  for (
    const [controls, pattern, tuning, mode] of [
      [{ AwbMode: "daylight" }, /AwbMode "daylight" is ignored: grey world/],
      [{ AwbMode: "constructor" }, /has only auto, tungsten/, bayes],
      [{ ColourTemperature: 5000 }, /grey world/],
      [{ ColourTemperature: 20_000 }, /20000 is limited to 8000/, bayes],
      [{ AeMeteringMode: "corner" }, /centre-weighted, spot, matrix, custom/],
      [{ HdrMode: "Vivid" }, /HdrMode "Vivid" is ignored/],
      [{ HdrMode: "Night" }, /no rpi.hdr/, tuningWith({ "rpi.hdr": null })],
      [{ HdrMode: "A" }, /channel 9/, tuningWith({ "rpi.hdr": { A: { cadence: [9] } } })],
      [{ HdrMode: "Night", ExposureValue: 1 }, /no effect in HDR Night/],
      [{ AfMode: "continuous" }, /no focus motor/],
      [{ AfTrigger: "start" }, /unless AfMode is auto/, undefined, lens],
      [{ LensPosition: 40 }, /40 is limited to 15/, undefined, lens],
      [{ Saturation: 2 }, /monochrome/, undefined, { ...MODE, isMono: true }],
      [{ Brightness: 3 }, /Brightness 3 is limited to 1/],
      [{ ColourCorrectionMatrix: [1, 0, 0, 0, 1, 0, 0, 0, 1] }, /white balance is automatic/],
      [{ AnalogueGainMode: "manual", AnalogueGain: 500 }, /500 is limited to 89.04/],
      [{ FrameDurationLimits: [1000, 1000] }, /1000 is limited to 33000/],
      [
        { ExposureTimeMode: "manual", ExposureTime: 1e6, FrameDurationLimits: [5e4, 5e4] },
        /ExposureTime 1000000 is limited to 50000 by FrameDurationLimits/,
        undefined,
        LONG_MODE,
      ],
    ]
  ) {
    const notices = noticesFor(controls, tuning, mode);
    assert.equal(notices.length, 1, `${JSON.stringify(controls)}: ${notices}`);
    assert.match(notices[0], pattern);
  }
  assert.deepEqual(noticesFor({ AwbMode: "auto", HdrMode: "Off", AfMode: "manual" }), []);
});

Deno.test("malformed controls are usage errors, and take no request id", () => {
  const { controller } = new ModelCamera(tuningWith());
  for (
    const controls of [
      { Contrast: NaN },
      { ExposureTime: Infinity },
      { ColourGains: [1] },
      { AfMode: "sometimes" },
      { FrameDurationLimits: [2, 1] },
      { AfWindows: [{ x: 0, y: 0, width: NaN, height: 1 }] },
      { Exposure: 1 },
    ]
  ) {
    const message = new RegExp(Object.keys(controls)[0]);
    assert.throws(() => controller.queueRequest(controls), { kind: "usage", message });
  }
  assert.equal(controller.queueRequest({}), 1);
});

Deno.test("a request is reported when it, and all before it, have reached the frame", () => {
  const camera = new ModelCamera(tuningWith(), { delay: 3 });
  camera.run(5);
  camera.controller.queueRequest({ Contrast: 2 });
  assert.equal(camera.frame().metadata.RequestId, 1);
  camera.controller.queueRequest({ ExposureValue: 1 });
  camera.controller.queueRequest({ Contrast: 1 });
  assert.deepEqual(camera.run(5).map(({ metadata }) => metadata.RequestId), [1, 1, 1, 3, 3]);
});

Deno.test("a long exposure is metered on short frames, even beyond what they can reach", () => {
  const controls = { FrameDurationLimits: [33_000, 33_000] };
  const camera = new ModelCamera(tuningWith(), { mode: LONG_MODE, controls, fast: true });
  camera.lux = 0.3;
  assert.ok(camera.run(12).at(-1).settled.exposure);
  camera.controller.queueRequest(
    { ExposureTimeMode: "manual", ExposureTime: 15e6, FrameDurationLimits: [0, 200e6] },
  );
  const { sensorRequest } = camera.start(LONG_MODE);
  assert.equal(sensorRequest.exposureUs, 15e6);
  near(sensorRequest.analogueGain, camera.run(20).at(-1).report.analogueGain, 0.15);
  assert.deepEqual(camera.notices, []);
});

Deno.test("a mode switch keeps the picture's brightness across a change of sensitivity", () => {
  for (const compat of [false, true]) {
    const camera = new ModelCamera(calibrated(), { compat });
    const before = camera.run(20).at(-1);
    camera.start({ ...MODE, sensitivity: 2 });
    const after = camera.frame();
    near(after.totalUs, before.totalUs / 2);
    near(after.metadata.Lux, before.metadata.Lux, 0.001);
    assert.ok(after.settled.exposure && after.settled.colour);
  }
});

Deno.test("digital gain makes up what the sensor did not give, whatever the ids do", () => {
  const controls = { AeEnable: false, ExposureTime: 10_000, AnalogueGain: 2 };
  const camera = new ModelCamera(tuningWith(), { controls });
  const frame = (requestId, exposureUs) =>
    camera.frame({ requestId, exposureUs, analogueGain: 2, frameDurationUs: 33_000 });
  const early = frame(1, 5000);
  assert.deepEqual([early.ispParams.digitalGain, early.settled.exposure], [2, false]);
  assert.equal(frame(1, 20_000).ispParams.digitalGain, 1);
  for (const requestId of [1, 1, 4, undefined, 999]) {
    const { ispParams, settled, metadata } = frame(requestId, 9990);
    near(ispParams.digitalGain, 10_000 / 9990, 1e-9);
    assert.deepEqual([settled.exposure, metadata.AeState], [true, 0]);
  }
});

Deno.test("a new manual time is not settled until a frame has it", () => {
  const controls = { AeEnable: false, ExposureTime: 10_000, AnalogueGain: 2 };
  const camera = new ModelCamera(tuningWith(), { controls });
  camera.run(3);
  camera.controller.queueRequest({ ExposureTime: 10_050 });
  assert.deepEqual(camera.run(3).map(({ settled }) => settled.exposure), [false, false, true]);
});

Deno.test("exposure is settled at its limits", () => {
  for (const lux of [0, 1e7]) {
    const camera = new ModelCamera(tuningWith(), { fast: true });
    camera.lux = lux;
    const { settled } = camera.run(10).at(-1);
    assert.ok(settled.exposure && settled.colour, `${lux} lux`);
  }
});

Deno.test("a file is brightened by digital gain alone", () => {
  const gainFor = (lux, controls) => {
    const camera = new ModelCamera(tuningWith(), { mode: FILE_MODE, delay: 1, controls });
    camera.lux = lux;
    const { ispParams, sensorRequest, settled } = camera.run(5).at(-1);
    assert.deepEqual([sensorRequest.exposureUs, sensorRequest.analogueGain], [200_000, 16]);
    assert.ok(settled.exposure);
    return { gain: ispParams.digitalGain, notices: camera.notices };
  };
  const { gain } = gainFor(2);
  assert.ok(gain > 1.4 && gain < 2.8, `${gain}`);
  near(gainFor(2, { ExposureValue: 0.5 }).gain, gain * Math.SQRT2);
  assert.equal(gainFor(0.01).gain, 4);
  assert.equal(gainFor(50).gain, 1);
  assert.equal(gainFor(50, { AnalogueGainMode: "manual", AnalogueGain: 40 }).gain, 2.5);
  assert.match(gainFor(2, { ExposureValue: -3 }).notices[0], /can only be brightened/);
});

Deno.test("a tuning without AGC exposes as it is told", () => {
  const tuning = tuningWith({ "rpi.agc": null, "rpi.hdr": null });
  const camera = new ModelCamera(tuning, { controls: { ExposureTime: 5000 } });
  const { report, metadata } = camera.run(5).at(-1);
  assert.deepEqual([report.exposureUs, metadata.AeState], [5000, 0]);
  assert.match(camera.notices.join(), /no rpi.agc/);
});

Deno.test("detailed statistics have the digital gain that their frame gets", () => {
  const camera = new ModelCamera(tuningWith());
  const { totalUs } = camera.run(30).at(-1);
  // This frame answers no one request, as when a write to the sensor came late.
  const report = { exposureUs: totalUs / 3, analogueGain: 1.5, frameDurationUs: 33_000 };
  const { controller } = camera;
  const request = controller.beginFrame(report, { ae: {} });
  const { ispParams } = controller.finishFrame(measure([], request));
  near(ispParams.digitalGain, 2);
  assert.equal(request.digitalGain, ispParams.digitalGain);
});

Deno.test("metadata leaves out what was not estimated", () => {
  const plain = new ModelCamera(tuningWith()).run(8).at(-1).metadata;
  for (const key of ["Lux", "ColourTemperature", "LensPosition"]) assert.ok(!(key in plain), key);
  const full = new ModelCamera(calibrated()).run(8).at(-1).metadata;
  near(full.Lux, 400);
  near(full.ColourTemperature, 4500);
  const mono = new ModelCamera(calibrated(), { mode: { ...MODE, isMono: true } }).frame();
  assert.ok(!("ColourGains" in mono.metadata || "ColourCorrectionMatrix" in mono.metadata));
});

Deno.test("white balance can be held, fixed with a matrix, and released", () => {
  const camera = new ModelCamera(calibrated(), { fast: true });
  const held = camera.run(15).at(-1).metadata.ColourGains;
  camera.controller.queueRequest({ AwbEnable: false });
  camera.temperatureK = 2800;
  assert.deepEqual(camera.run(15).at(-1).metadata.ColourGains, held);

  const ColourCorrectionMatrix = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  camera.controller.queueRequest({ ColourGains: [0.5, 2], ColourCorrectionMatrix });
  const { metadata, ispParams } = camera.frame();
  assert.deepEqual(metadata.ColourGains, [0.5, 2]);
  assert.deepEqual(ispParams.colourGains, { r: 1, g: 2, b: 4 });
  near(ispParams.ccm[0], 1, 0.002);

  camera.controller.queueRequest({ AwbEnable: true });
  const released = camera.run(10).at(-1);
  near(released.metadata.ColourTemperature, 2800);
  near(released.ispParams.ccm[0], 1.5, 0.002);
});

Deno.test("on pisp, lens shading follows the temperature except under compat", () => {
  const table = (corner) => Array.from({ length: 1024 }, (_, cell) => cell ? 1 : corner);
  const calibrations_Cr = [{ ct: 3000, table: table(1.1) }, { ct: 5000, table: table(1.3) }];
  const tuning = calibrated({ "rpi.alsc": { calibrations_Cr, n_iter: 0 } });
  const cornerGain = (compat) => {
    const camera = new ModelCamera(tuning, { compat });
    camera.temperatureK = 6000;
    return camera.run(12).at(-1).ispParams.shading.r[0];
  };
  near(cornerGain(false), 1.3, 1e-6);
  near(cornerGain(true), 1.2, 1e-6);
});

Deno.test("fast convergence is off under compat", () => {
  const path = (options) => {
    const camera = new ModelCamera(calibrated(), options);
    camera.run(20);
    camera.lux /= 8;
    return camera.run(8).map(({ totalUs }) => totalUs);
  };
  assert.deepEqual(path({ compat: true, fast: true }), path({ compat: true }));
  assert.notDeepEqual(path({ fast: true }), path({}));
});

Deno.test("compat and older recordings keep the first release's motion and highlights", () => {
  const flagsOf = (environment) => {
    const results = { exposure: { digitalGain: 1 } };
    const params = ispParamsOf({ results, mode: MODE, report: {} }, environment);
    return [params.findsFaintMotion, params.rollsOffHighlights];
  };
  assert.deepEqual(flagsOf({ compat: false, revision: 3 }), [true, true]);
  assert.deepEqual(flagsOf({ compat: true, revision: 3 }), [undefined, undefined]);
  assert.deepEqual(flagsOf({ compat: false, revision: 2 }), [undefined, undefined]);
});

Deno.test("multi-exposure HDR alternates two bounded channels, and can be turned off", () => {
  const camera = new ModelCamera(tuningWith(), {
    delay: 3,
    controls: { HdrMode: "MultiExposure" },
  });
  const pair = camera.run(30).slice(-2).sort((a, b) => a.totalUs - b.totalUs);
  assert.deepEqual(pair.map(({ metadata }) => [metadata.HdrMode, metadata.HdrChannel]), [
    [2, 1],
    [2, 3],
  ]);
  assert.deepEqual(pair.map(({ ispParams }) => ispParams.stitch.channel), ["short", "long"]);
  near(pair[1].totalUs / pair[0].totalUs, 2);
  assert.ok(pair.some(({ report }) => report.analogueGain > 1));
  for (const { ispParams, report } of pair) {
    near(ispParams.stitch.exposureUs, report.exposureUs * report.analogueGain);
  }
  assert.ok(pair.every(({ settled, ispParams }) => settled.exposure && ispParams.tonemap));
  camera.controller.queueRequest({ HdrMode: "Off" });
  const frames = camera.run(4);
  assert.deepEqual(frames.map(({ metadata }) => metadata.HdrMode), [2, 2, 2, 0]);
  const { stitch, tonemap, shading } = frames[3].ispParams;
  assert.deepEqual([stitch, tonemap, shading], [undefined, undefined, undefined]);
});

Deno.test("denoise starts strong after each mode switch and backs off", () => {
  const sdn = { deviation: 1, deviation_no_tdn: 3, backoff: 0.5 };
  const camera = new ModelCamera(tuningWith({ "rpi.denoise": { sdn, tdn: {} } }), { compat: true });
  const slopes = () => camera.run(3).map(({ ispParams }) => ispParams.spatialDenoise.slope);
  assert.deepEqual(slopes(), [9, 6, 4.5]);
  camera.start(MODE);
  assert.deepEqual(slopes(), [9, 6, 4.5]);
  camera.controller.queueRequest({ NoiseReductionMode: "off" });
  assert.equal(camera.frame().ispParams.spatialDenoise, undefined);
});

Deno.test("decompand, tonemap and saturation reach the ISP", () => {
  const decompand_curve = [0, 0, 30_000, 10_000, 65535, 65535];
  const tuning = tuningWith({
    "rpi.decompand": { decompand_curve, bitdepth: 12 },
    "rpi.tonemap": { tone_curve: [0, 0, 65535, 60_000] },
    "rpi.saturation": { shift_g: 2 },
  });
  const { ispParams, request } = new ModelCamera(tuning).frame();
  assert.deepEqual(request.decompand.y, [0, 10_000, 65535]);
  assert.deepEqual(ispParams.decompand, request.decompand);
  assert.deepEqual(ispParams.tonemap.curve.y, [0, 60_000]);
  assert.deepEqual(ispParams.saturationShifts, { r: 0, g: 2, b: 0 });
  const other = new ModelCamera(tuning, { mode: { ...MODE, bitDepth: 10 } }).frame();
  assert.equal(other.ispParams.decompand, undefined);
});

Deno.test("calibrations for DNGs lie within the tuning's span", () => {
  const ct_curve = [3200, 0.8, 0.4, 8000, 0.4, 0.8];
  const { controller } = new ModelCamera(calibrated({ "rpi.awb": { ...BAYES, ct_curve } }));
  const [warm, cool] = controller.colourCalibrations();
  assert.deepEqual([warm.temperatureK, cool.temperatureK], [3200, 6504]);
  assert.deepEqual(warm.gains, { r: 1.25, g: 1, b: 2.5 });
  assert.equal(new ModelCamera(tuningWith()).controller.colourCalibrations(), undefined);
});

Deno.test("algorithms are found by moniker", () => {
  const { controller } = new ModelCamera(tuningWith({ "rpi.awb": null, "ipu3.awb": {} }));
  assert.equal(controller.algorithm("awb").constructor.name, "Awb");
  assert.equal(controller.algorithm("agc").constructor.name, "Agc");
  assert.equal(controller.algorithm("lux"), undefined);
});

Deno.test("results never change once returned, and cameras that share a tuning are apart", () => {
  const tuning = calibrated({ "rpi.alsc": { corner_strength: 2 } });
  const options = { controls: { HdrMode: "SingleExposure" }, mode: { ...MODE, hasLens: true } };
  const [first, second] = [new ModelCamera(tuning, options), new ModelCamera(tuning, options)];
  const frames = [];
  const copies = [];
  for (let frame = 0; frame < 30; frame++) {
    first.lux = second.lux = 100 + 40 * frame;
    frames.push(first.frame());
    copies.push(structuredClone(second.frame()));
  }
  assert.deepEqual(structuredClone(frames), copies);
});

Deno.test("an unknown sensor's noise is taken to grow with gain", () => {
  const tuning = tuningWith({ "rpi.denoise": { sdn: { deviation: 1 } } });
  const slopeAt = (AnalogueGain) => {
    const controls = { AeEnable: false, ExposureTime: 1000, AnalogueGain };
    return new ModelCamera(tuning, { controls }).frame().ispParams.spatialDenoise.slope;
  };
  assert.equal(slopeAt(4) / slopeAt(1), 2);
});
