// Whatever the statistics, controls and (valid) tuning, results are finite and within limits.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Controller } from "../../algorithms/controller.ts";
import { CamtoolError } from "../../common/errors.ts";
import { checkTuning } from "../../tuning/load/check.ts";
import { testNeeding } from "../support/needs.ts";
import { BAYES, LUX, measure, MODE, stockTuning, tuningData } from "./model.ts";

const SCENES = [
  [],
  ...[[0, 0, 0], [65535, 65535, 65535], [60_000, 0, 0], [0, 60_000, 0], [0, 40, 60_000], [1, 1, 1]]
    .map((colour) => Array(20).fill(colour)),
  Array.from({ length: 20 }, (_, at) => [900 * at, 2000 * at, 1100 * at]),
];
const ORDINARY = SCENES.length - 1;

const MODES = [
  { ...MODE, hasLens: true, exposureMarginUs: 40 },
  { ...MODE, hflip: true, crop: { x: 1000, y: 700, width: 2028, height: 1520 }, sensitivity: 2 },
  { ...MODE, exposureUs: { min: 5e6, max: 5e6 }, analogueGain: { min: 64, max: 64 } },
];

const anyNumber = fc.constantFrom(-1e9, -1, 0, 1e-9, 0.5, 1, 3, 5000, 20_000, 1e12);
const controls = fc.record({
  AeEnable: fc.boolean(),
  ExposureTimeMode: fc.constantFrom("auto", "manual"),
  ExposureTime: anyNumber,
  AnalogueGain: anyNumber,
  ExposureValue: anyNumber,
  AeFlickerPeriod: anyNumber,
  AeConstraintMode: fc.constantFrom("highlight", "shadows"),
  FrameDurationLimits: fc.tuple(anyNumber, anyNumber).map((pair) => pair.sort((a, b) => a - b)),
  AwbEnable: fc.boolean(),
  ColourGains: fc.tuple(anyNumber, anyNumber),
  ColourTemperature: anyNumber,
  Contrast: anyNumber,
  Sharpness: anyNumber,
  HdrMode: fc.constantFrom("Off", "Night", "MultiExposure", "SingleExposure"),
  AfMode: fc.constantFrom("manual", "auto", "continuous"),
  AfTrigger: fc.constant("start"),
  AfWindows: fc.array(
    fc.record({ x: anyNumber, y: anyNumber, width: anyNumber, height: anyNumber }),
  ),
  LensPosition: anyNumber,
}, { requiredKeys: [] });

const steps = fc.array(
  fc.record({
    scene: fc.nat(SCENES.length - 1),
    frames: fc.integer({ min: 1, max: 8 }),
    controls: fc.option(controls, { freq: 2 }),
    mode: fc.option(fc.constantFrom(...MODES), { freq: 2 }),
    losesId: fc.boolean(),
  }),
  { minLength: 1, maxLength: 5 },
);

function findNonFinite(value) {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : "";
  if (ArrayBuffer.isView(value)) return value.every(Number.isFinite) ? undefined : "[]";
  for (const key in typeof value === "object" ? value : {}) {
    const path = findNonFinite(value[key]);
    if (path !== undefined) return `.${key}${path}`;
  }
}

function checkRun(tuning, plan, compat, fastConvergence) {
  const controller = new Controller(tuning, { compat, fastConvergence, onNotice() {} });
  const within = (value, { min, max }) => assert.ok(value >= min && value <= max, `${value}`);
  let mode = MODES[0];
  let { sensorRequest } = controller.configure(mode);
  for (const step of plan) {
    if (step.controls) controller.queueRequest(step.controls);
    if (step.mode) ({ sensorRequest } = controller.configure(mode = step.mode));
    for (let frame = 0; frame < step.frames; frame++) {
      within(sensorRequest.exposureUs, mode.exposureUs);
      within(sensorRequest.analogueGain, mode.analogueGain);
      within(sensorRequest.frameDurationUs.max, mode.frameDurationUs);
      const requestId = step.losesId ? undefined : sensorRequest.id;
      const request = controller.beginFrame({
        ...sensorRequest,
        requestId,
        frameDurationUs: 33_000,
      });
      const result = controller.finishFrame(measure(SCENES[step.scene], request));
      assert.equal(findNonFinite({ request, result }), undefined);
      within(result.ispParams.digitalGain, { min: 1, max: 64 });
      ({ sensorRequest } = result);
    }
  }
}

function checkExtremes(tunings, numRuns) {
  fc.assert(
    fc.property(fc.constantFrom(...tunings), steps, fc.boolean(), fc.boolean(), checkRun),
    { seed: 3, numRuns },
  );
}

const FULL = tuningData({
  "rpi.lux": LUX,
  "rpi.noise": { reference_constant: 1, reference_slope: 3 },
  "rpi.geq": { offset: 200, slope: 0.01, strength: [0, 2, 100, 1] },
  "rpi.awb": { ...BAYES, uniform_colour: 1, min_G: 0, min_pixels: 0 },
  "rpi.alsc": { corner_strength: 2, calibrations_Cr: [{ ct: 3000, table: Array(1024).fill(1.2) }] },
  "rpi.contrast": { gamma_curve: [0, 0, 9000, 30_000, 65535, 65535] },
});

Deno.test("black, saturated, one-colour and empty frames give sound results", () => {
  checkExtremes([tuningData(), FULL].map((data) => checkTuning(data, "test", () => {})), 150);
});

testNeeding(["reference"], "so they do with stock tunings of both targets", async () => {
  const names = ["imx708.json", "imx219_noir.json", "imx296_mono.json", "uncalibrated.json"];
  const tunings = ["pisp", "bcm2835"].flatMap((target) =>
    names.map((name) => stockTuning(target, name))
  );
  checkExtremes(await Promise.all(tunings), 150);
});

/** The path to each number, taking only the ends of a list of numbers. */
function numberPaths(value, path = []) {
  if (typeof value === "number") return [path];
  if (typeof value !== "object") return [];
  const keys = Object.keys(value);
  return (typeof value[0] === "number" ? new Set([...keys.slice(0, 3), keys.at(-1)]) : keys)
    .values().flatMap((key) => numberPaths(value[key], [...path, key])).toArray();
}

Deno.test("a tuning with extreme values is either refused or gives sound results", () => {
  // With its defaults filled in, every parameter is there to be changed.
  const { algorithms } = checkTuning(FULL, "test", () => {});
  const blocks = algorithms.map(({ definition, parameters }) => ({
    [definition.name]: parameters,
  }));
  const pathsByAlgorithm = blocks.map((block, index) => numberPaths(block, [index]));
  const place = fc.oneof(...pathsByAlgorithm.map((paths) => fc.constantFrom(...paths)));
  const extreme = fc.constantFrom(-1, 0, 1e-6, 0.01, 0.5, 1, 1.99, 16, 100, 65535, 1e5, 1e300);
  const plan = [
    { scene: ORDINARY, frames: 3, controls: { AfMode: "continuous" } },
    { scene: 1, frames: 2 },
    { scene: 2, frames: 2, controls: { HdrMode: "MultiExposure" } },
    { scene: ORDINARY, frames: 6 },
  ];
  let accepted = 0;
  const check = (changes, compat) => {
    const data = { ...FULL, algorithms: structuredClone(blocks) };
    for (const [path, value] of changes) {
      path.slice(0, -1).reduce((block, key) => block[key], data.algorithms)[path.at(-1)] = value;
    }
    let tuning;
    try {
      tuning = checkTuning(data, "test", () => {});
    } catch (error) {
      return assert.ok(error instanceof CamtoolError, error);
    }
    accepted++;
    checkRun(tuning, plan, compat, true);
  };
  const changes = fc.array(fc.tuple(place, extreme), { minLength: 1, maxLength: 2 });
  fc.assert(fc.property(changes, fc.boolean(), check), { seed: 4, numRuns: 500 });
  assert.ok(accepted > 100, `only ${accepted} were accepted`);
});
