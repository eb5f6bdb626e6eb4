import assert from "node:assert/strict";
import { evaluate, toCurve } from "../../algorithms/curve.ts";
import { loadTuning, parseTuning } from "../../tuning/load/load.ts";
import { assertNear } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { assertFindings, blockNamed, findingsOf, openRig, stockPaths } from "./support.ts";

const FULL = `%YAML 1.1
---
version: 1
algorithms:
  - Lux:
      referenceExposureTime: 10000
      referenceAnalogueGain: 2
      referenceDigitalGain: 1.5
      referenceY: 0.2
      referenceLux: 800
  - Agc:
      relativeLuminanceTarget: 0.2
      AeMeteringMode:
        MeteringSpot: [0, 0, 0, 0, 4, 0, 0, 0, 0]
      AeExposureMode:
        ExposureShort: { exposureTime: [100, 5000], gain: [2, 4] }
      AeConstraintMode:
        ConstraintNormal:
          upper: { yTarget: [0.8] }
  - Awb:
      algorithm: bayes
      AwbMode:
        AwbAuto: { lo: 2500, hi: 7000 }
      colourGains:
        - { ct: 7000, gains: [2.5, 1.25] }
        - { ct: 2500, gains: [1, 4] }
      priors:
        - { lux: 0, ct: [2000, 13000], probability: [1, 1] }
  - BlackLevelCorrection: { R: 1000, Gr: 1024, Gb: 1024, B: 1040 }
  - Ccm:
      ccms:
        - { ct: 6500, ccm: [1, 0, 0, 0, 1, 0, 0, 0, 1] }
        - { ct: 3000, ccm: [2, -1, 0, 0, 1, 0, 0, 0, 1], offsets: [0, 0, 0] }
  - GammaOutCorrection: { gamma: 2 }
...
`;

Deno.test("each YAML block becomes the algorithm that means the same", async () => {
  const tuning = await parseTuning(FULL, "t", assert.fail);
  const of = (name) => blockNamed(tuning, `rpi.${name}`);
  assert.deepEqual(await findingsOf(FULL, { sweeps: true }), []);
  assert.deepEqual([of("lux").reference_gain, of("lux").reference_Y], [3, 13107]);
  assert.deepEqual(of("awb").ct_curve, [2500, 1, 0.25, 7000, 0.4, 0.8]);
  assert.deepEqual(of("awb").modes, { auto: { lo: 2500, hi: 7000 } });
  assert.deepEqual(of("black_level"), {
    black_level: 1024,
    black_level_r: 1000,
    black_level_gb: 1024,
    black_level_b: 1040,
  });
  assert.deepEqual(of("ccm").ccms.map(({ ct }) => ct), [3000, 6500]);
  assertNear(evaluate(toCurve(of("contrast").gamma_curve), 16384), 32768, 2);
  const [{ y_target, metering_modes, exposure_modes, constraint_modes }] = of("agc").channels;
  assert.equal(y_target, 0.2);
  assert.deepEqual([metering_modes, exposure_modes].map((modes) => Object.keys(modes)[0]), [
    "spot",
    "short",
  ]);
  assert.deepEqual(metering_modes.spot.weights.slice(105, 120), [
    0,
    0,
    0,
    0,
    0,
    15,
    15,
    15,
    15,
    15,
    0,
    0,
    0,
    0,
    0,
  ]);
  assert.deepEqual(exposure_modes.short.shutter.slice(1, 3), [100, 5000]);
  assert.deepEqual(constraint_modes.normal, [{
    bound: "UPPER",
    q_lo: 0.98,
    q_hi: 1,
    y_target: 0.8,
  }]);
});

Deno.test("shading follows uneven sectors, and polynomials", async () => {
  const sizes = [0.1, 0.1, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05];
  const edges = [
    0,
    0.1,
    0.2,
    0.25,
    0.3,
    0.35,
    0.4,
    0.45,
    0.5,
    0.55,
    0.6,
    0.65,
    0.7,
    0.75,
    0.8,
    0.9,
    1,
  ];
  const table = (gainAt) => edges.flatMap((y) => edges.map((x) => Math.round(1024 * gainAt(x, y))));
  const alscOf = async (set, type) => {
    const shading = { type, "x-size": sizes, "y-size": sizes, sets: [{ ct: 5000, ...set }] };
    const text = JSON.stringify({ version: 1, algorithms: [{ LensShadingCorrection: shading }] });
    return blockNamed(await parseTuning(text, "t", assert.fail), "rpi.alsc");
  };
  const green = table((x) => 1 + x);
  const alsc = await alscOf({
    r: table((x, y) => (1 + x) * (1 + y)),
    gr: green,
    gb: green,
    b: green,
  });
  for (const cell of [0, 5, 20, 31]) {
    const gain = (1 + (cell + 0.5) / 32) / (1 + 0.5 / 32);
    assertNear(alsc.luminance_lut[cell], gain, 0.004);
    assertNear(alsc.calibrations_Cr[0].table[32 * cell + 7], gain, 0.004);
    assertNear(alsc.calibrations_Cb[0].table[cell], 1, 0.001);
  }
  const radial = { cx: 0.5, cy: 0.5, k0: 1, k1: 0.5, k2: 0, k3: 0, k4: 0 };
  const { luminance_lut } = await alscOf(
    { r: radial, gr: radial, gb: radial, b: radial },
    "polynomial",
  );
  assertNear(luminance_lut[0], 1 + (31 / 32) ** 2 + 0.5 * (31 / 32) ** 4, 0.005);
});

Deno.test("findings in YAML have YAML's paths and lines", async () => {
  const text = FULL.replace("gain: [2, 4]", "gain: [2]").replace("ct: 3000", "ct: 6500")
    .replace("gamma: 2", "gama: 2").replace("...", "  - Dpf:\n  - Acg:\n");
  const findings = await findingsOf(text);
  assertFindings(findings, [
    ["error", "Agc.AeExposureMode.ExposureShort.gain", /as long as exposureTime/],
    ["error", "Ccm.ccms[1].ct", /different from those before/],
    ["warning", "GammaOutCorrection.gama", /did you mean "gamma"/],
    ["warning", "Dpf", /no counterpart/],
    ["warning", "Acg", /no counterpart.*did you mean "Agc"/],
  ]);
  assert.deepEqual(findings.map(({ line }) => line), [16, 33, 34, 35, 36]);
  assertFindings(
    await findingsOf(FULL.replace("[2, -1,", "[2, -0.5,").replace("[0, 0, 0] }", "[9, 0, 0] }")),
    [
      ["warning", "Ccm", /3000 K, which sums to 1.5/],
      ["warning", "Ccm.ccms[1].offsets", /no counterpart/],
    ],
  );
});

Deno.test("without levels of its own it takes the sensor's, and its text keeps them", async () => {
  using scratch = scratchFolder();
  const path = scratch.path("t.yaml");
  Deno.writeTextFileSync(path, "version: 1\nalgorithms:\n  - BlackLevelCorrection:\n");
  const { tuning, text } = await loadTuning({
    path,
    blackLevels: [900, 900, 900, 900],
    onNotice: assert.fail,
  });
  assert.equal(blockNamed(tuning, "rpi.black_level").black_level, 900);
  assert.deepEqual(await parseTuning(text, "t", assert.fail), tuning);
});

testNeeding(["reference"], "each stock YAML tuning makes a grey scene a mid grey", async () => {
  using rig = await openRig(256, 192);
  for (const path of stockPaths(["yaml"])) {
    const { tuning } = await loadTuning({ path, onNotice() {} });
    const lens = (await rig.run(tuning, 1)).ispParams.shading;
    const { mean: [red, green, blue], settled } = await rig.run(tuning, 8, { lens });
    assert.ok(settled.exposure && green > 100 && green < 180, `${path}: ${green}`);
    for (const level of [red, blue]) assertNear(level, green, 4, path);
  }
});
