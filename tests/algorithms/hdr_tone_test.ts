import assert from "node:assert/strict";
import { adaptiveToneCurve } from "../../algorithms/hdr/tone.ts";

const MODE = {
  hi_quantile_targets: [0.95, 0.5],
  hi_quantile_max_gain: 100,
  quantile_targets: [0.2, 0.1],
  power_min: 1,
  power_max: 1,
  contrast_adjustments: [],
};

Deno.test("the tone curve's gain takes the highlights to their target, and is finite in the dark", () => {
  const gainFor = (level) => adaptiveToneCurve({ interQuantileMean: () => level }, MODE).y[1] / 512;
  // The target of 0.5 over the highlights' level and a floor of 0.01.
  assert.ok(Math.abs(gainFor(0.24) - 2) < 1e-9);
  assert.ok(Math.abs(gainFor(0) - 50) < 1e-9);
  assert.equal(gainFor(0.9), 1);
});
