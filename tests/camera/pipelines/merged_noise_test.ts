import assert from "node:assert/strict";
import { forMergedFrame } from "../../../camera/pipelines/merged_noise.ts";
import { assertClose } from "../../support/close.ts";

const PARAMS = {
  noise: { constant: 40, slope: 4 },
  greenEqualisation: { offset: 101, slope: 0.02 },
  colourDenoise: { threshold: 80 },
  withoutHistory: { colourDenoise: { threshold: 200 } },
};

Deno.test("half the noise halves the profile and every threshold", () => {
  assertClose(forMergedFrame(PARAMS, { noiseLeft: 0.5 }), {
    noise: { constant: 20, slope: 2 },
    greenEqualisation: { offset: 50, slope: 0.01 },
    colourDenoise: { threshold: 40 },
    withoutHistory: { colourDenoise: { threshold: 100 } },
  });
});

Deno.test("a file's own profile is held against the tuning's at mid grey", () => {
  // Mid grey is 0.18 * 65536, whose root is 108.61. The tuning has 40 + 4 * 108.61 there.
  const noise = { constant: 474.45 / 4, slope: 0 };
  const expected = { noise, colourDenoise: { threshold: 20 }, greenEqualisation: { offset: 50 } };
  assertClose(forMergedFrame(PARAMS, { noise, noiseLeft: 0.5 }), expected, 0.01);
});

Deno.test("a single frame is left alone, as is noise that was measured on the merged one", () => {
  assert.equal(forMergedFrame(PARAMS, { noise: { constant: 1, slope: 1 } }), PARAMS);
  const measured = { ...PARAMS, isNoiseMeasured: true };
  assert.equal(forMergedFrame(measured, { noiseLeft: 0.5 }), measured);
});
