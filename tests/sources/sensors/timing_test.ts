import assert from "node:assert/strict";
import * as fc from "fast-check";
import { gainModelOf } from "../../../sources/sensors/gain.ts";
import { codesFor, exposureOf, limitsOf } from "../../../sources/sensors/timing.ts";

const IMX296 = {
  ...{ width: 1456, height: 1088, pixelRateHz: 118.8e6, marginLines: 4, exposureOffsetUs: 14.26 },
  ...{ minExposureLines: 1, exposureStepLines: 1 },
  hblankPixels: { min: 304, max: 304 },
  vblankLines: { min: 30, max: 1047487 },
  gainCodes: { min: 0, max: 480 },
  gain: gainModelOf({ type: "decibel", stepDb: 0.1 }),
};

const IMX477 = {
  ...{ width: 4056, height: 3040, pixelRateHz: 840e6, marginLines: 22, exposureOffsetUs: 0 },
  ...{ minExposureLines: 4, exposureStepLines: 1, shiftAboveLines: 65500 },
  hblankPixels: { min: 24000 - 4056, max: 65520 - 4056 },
  vblankLines: { min: 460, max: 128 * 65500 - 3040 },
  gainCodes: { min: 0, max: 978 },
  gain: gainModelOf({ type: "reciprocal", base: 1024 }),
};

Deno.test("imx296's limits are those that libcamera printed for a user", () => {
  const { exposureUs, analogueGain, frameDurationUs } = limitsOf(IMX296);
  const times = [exposureUs.min, frameDurationUs.min, frameDurationUs.max];
  assert.deepEqual(times.map(Math.floor), [29, 16562, 15534444]);
  assert.equal(analogueGain.max.toFixed(4), "251.1886");
});

Deno.test("any exposure within the limits is met closely, with codes that the driver keeps", () => {
  const logarithmic = (min, max) =>
    fc.integer({ min: 0, max: 1e6 }).map((step) => min * (max / min) ** (step / 1e6));
  for (const timing of [IMX296, IMX477]) {
    const { exposureUs: { min, max }, analogueGain: gains } = limitsOf(timing);
    const property = fc.property(
      logarithmic(min, max),
      logarithmic(1, gains.max),
      (exposureUs, analogueGain) => {
        const codes = codesFor(timing, {
          exposureUs,
          analogueGain,
          frameDurationUs: { min: 0, max: 1e10 },
        });
        for (const name of ["vblankLines", "hblankPixels"]) {
          assert.ok(
            Number.isInteger(codes[name]) && codes[name] >= timing[name].min &&
              codes[name] <= timing[name].max,
          );
        }
        assert.ok(codes.exposureLines + timing.marginLines <= timing.height + codes.vblankLines);
        const got = exposureOf(timing, codes);
        assert.ok(
          got.exposureUs <= exposureUs + 1e-3 &&
            exposureUs - got.exposureUs < 30 + exposureUs / 1e4,
        );
        assert.ok(
          got.analogueGain <= analogueGain + 1e-4 && got.analogueGain > 0.975 * analogueGain,
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  }
});
