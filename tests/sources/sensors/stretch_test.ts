// A sensor of 1000 rows, whose lines last 10 µs.
import assert from "node:assert/strict";
import { gainModelOf } from "../../../sources/sensors/gain.ts";
import { shortestFrameUs, stretchFrame } from "../../../sources/sensors/stretch.ts";
import { codesFor, limitsOf } from "../../../sources/sensors/timing.ts";
import { assertClose } from "../../support/close.ts";

const TIMING = {
  ...{ width: 900, height: 1000, pixelRateHz: 100e6, hblankPixels: { min: 100, max: 4100 } },
  ...{ vblankLines: { min: 50, max: 9000 }, marginLines: 10, exposureOffsetUs: 0 },
  ...{ minExposureLines: 4, exposureStepLines: 1, gainCodes: { min: 16, max: 160 } },
  gain: gainModelOf({ type: "linear", unityCode: 16 }),
};

/** The lines of the frame and of the exposure, after a stretch. */
function stretched(frameLines, exposureLines, extraUs, timing) {
  const codes = { exposureLines, gainCode: 16, vblankLines: frameLines - 1000, hblankPixels: 100 };
  const result = stretchFrame({ ...TIMING, ...timing }, codes, extraUs);
  assertClose(result.extraUs, 10 * (result.codes.vblankLines - codes.vblankLines));
  return [1000 + result.codes.vblankLines, result.codes.exposureLines];
}

Deno.test("a frame is at most doubled, and stays within the blanking and its counting unit", () => {
  assert.deepEqual([stretched(2000, 500, 126), stretched(2000, 500, 1e6)], [[2013, 500], [
    4000,
    500,
  ]]);
  assert.deepEqual([stretched(8000, 500, 1e6), stretched(2000, 500, -1e6)], [[10_000, 500], [
    1050,
    500,
  ]]);
  const counted = { shiftAboveLines: 1500 };
  assert.deepEqual([stretched(2000, 500, 126, counted), stretched(2000, 500, 1e6, counted)], [[
    2012,
    500,
  ], [3000, 500]]);
  assert.deepEqual(stretched(2000, 500, -1e6, { frameStepLines: 4 }), [1052, 500]);
});

Deno.test("a full frame is shortened by giving up at most 1% of its exposure, in whole steps", () => {
  assert.deepEqual([stretched(2010, 2000, -70), stretched(2010, 2000, -1e6)], [[2003, 1993], [
    1990,
    1980,
  ]]);
  const stepped = { exposureStepLines: 8 };
  assert.deepEqual([stretched(2010, 2000, -30, stepped), stretched(2010, 2000, -1e6, stepped)], [[
    2007,
    1992,
  ], [1986, 1976]]);
  assert.equal(
    shortestFrameUs({ frameDurationUs: { min: 500 }, exposureMarginUs: 100 }, 2000),
    2080,
  );
});

Deno.test("lines grow only for an exposure or a frame that blanking cannot reach", () => {
  const codes = (exposureUs, min, max, timing) => {
    const request = { exposureUs, analogueGain: 2.55, frameDurationUs: { min, max } };
    return Object.values(codesFor({ ...TIMING, ...timing }, request));
  };
  assert.deepEqual(codes(99_900, 0, 1e6), [9990, 40, 9000, 100]);
  assert.deepEqual(codes(199_800, 0, 1e6), [9990, 40, 9000, 1100]);
  assert.deepEqual(codes(3000, 300_000, 1e6), [100, 40, 9000, 2100]);
  assert.deepEqual(codes(199_800, 0, 20_000), [1990, 40, 1000, 100]);
  assert.deepEqual(codes(1025, 0, 1e6, { exposureOffsetUs: 15 }), [101, 40, 50, 100]);
  assert.deepEqual(codes(20_015, 0, 1e6, { frameStepLines: 4 }), [2001, 40, 1012, 100]);
  assert.deepEqual(codes(20_015, 0, 1e6, { shiftAboveLines: 1000 }), [1996, 40, 1008, 100]);
});

Deno.test("a mode's limits come from its shortest and its longest lines", () => {
  assertClose(limitsOf(TIMING), {
    exposureUs: { min: 40, max: 499_500 },
    analogueGain: { min: 1, max: 10 },
    frameDurationUs: { min: 10_500, max: 500_000 },
    exposureMarginUs: 100,
  });
});
