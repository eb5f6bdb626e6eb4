import assert from "node:assert/strict";
import { MODE, ModelCamera, tuningWith } from "./model.ts";

const paramsOf = (blocks, options) =>
  new ModelCamera(tuningWith(blocks), options).frame().ispParams;

Deno.test("Brightness lifts the curve, and Contrast steepens it about the middle", () => {
  const gamma_curve = [0, 0, 16_384, 16_384, 32_768, 32_768, 65_535, 65_535];
  const levels = (controls) => [
    ...paramsOf({ "rpi.contrast": { ce_enable: 0, gamma_curve } }, { controls }).gamma.y,
  ];
  assert.deepEqual(levels({ Brightness: 0.25 }), [16_384, 32_768, 49_152, 65_535]);
  assert.deepEqual(levels({ Brightness: -0.25 }), [0, 0, 16_384, 49_151]);
  assert.deepEqual(levels({ Contrast: 1.5 }), [0, 8192, 32_768, 65_535]);
  assert.deepEqual(levels({ Contrast: 0.5, Brightness: 0.125 }).slice(0, 2), [24_576, 32_768]);
});

Deno.test("a binned mode is sharpened less, and Sharpness more", () => {
  const block = { "rpi.sharpen": { threshold: 3, strength: 2, limit: 1 } };
  const full = { ...MODE, ...MODE.sensorSize };
  const sharpening = (mode, controls) => paramsOf(block, { mode, controls }).sharpening;
  assert.deepEqual(sharpening(full), { threshold: 3, strength: 2, limit: 1 });
  // This mode is binned 2x2.
  assert.deepEqual(sharpening(MODE), { threshold: 6, strength: 1, limit: 0.5 });
  assert.deepEqual(sharpening(full, { Sharpness: 4 }), { threshold: 1.5, strength: 8, limit: 2 });
});

Deno.test("each of CAC's tables goes to its own colour and direction", () => {
  const [lut_rx, lut_ry, lut_bx, lut_by] = [1, 2, 3, 4].map((shift) => Array(81).fill(shift));
  const { chromaticAberration: { rx, ry, bx, by } } = paramsOf({
    "rpi.cac": { lut_rx, lut_ry, lut_bx, lut_by, strength: 0.5 },
  });
  assert.deepEqual([rx[0], ry[0], bx[80], by[80]], [0.5, 1, 1.5, 2]);
});

Deno.test("NoiseReductionConfig chooses a configuration, and auto follows the HDR mode", () => {
  const of = (strength) => ({ sdn: { strength, backoff: 1 } });
  const tuning = tuningWith({ "rpi.denoise": { normal: of(0.1), hdr: of(0.2), night: of(0.3) } });
  const camera = new ModelCamera(tuning, { controls: { HdrMode: "SingleExposure" } });
  const strengthAfter = (NoiseReductionConfig) => {
    camera.controller.queueRequest({ NoiseReductionConfig });
    return camera.frame().ispParams.spatialDenoise.strength;
  };
  const names = ["night", "normal", "dusk", "auto", "night"];
  assert.deepEqual(names.map(strengthAfter), [0.3, 0.1, 0.1, 0.2, 0.3]);
  assert.deepEqual(camera.notices, [
    'NoiseReductionConfig "dusk" is ignored: this tuning has only auto, normal, hdr, night',
  ]);
  camera.controller.retune(tuningWith({ "rpi.denoise": { normal: of(0.4), night: of(0.5) } }));
  assert.equal(strengthAfter(undefined), 0.5);
});
