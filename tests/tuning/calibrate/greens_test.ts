import assert from "node:assert/strict";
import { fitGreens } from "../../../tuning/calibrate/fit/noise.ts";

/** Each patch is `[Gr, Gb, fault]`. */
function fit(greens, analogueGain = 1) {
  const patches = greens.map(([gr, gb, fault]) => ({ levels: [0, gr, gb, 0], fault }));
  const { offset, slope } = fitGreens([{ shot: { info: { analogueGain } }, patches }]);
  return { offset, slope: Number(slope.toFixed(6)) };
}

/** Greens that differ by 2% of their mean. */
const BRIGHT = [[1010, 990], [1980, 2020], [4040, 3960]];
/** Greens that differ by 40 at a level of 200. */
const DARK = [[220, 180], [180, 220]];

Deno.test("the greens' slope is 1.5 times their imbalance, over a floor of 128", () => {
  assert.deepEqual(fit(BRIGHT), { offset: 128, slope: 0.03 });
  assert.deepEqual(fit([...BRIGHT, [9000, 5000, "clipped"]]), { offset: 128, slope: 0.03 });
  assert.deepEqual(fit([[1500, 500]]), { offset: 128 + 500, slope: 0.5 });
});

Deno.test("dark patches leave the slope alone, and raise the offset by what it misses", () => {
  // The slope covers 3% of 200, which is 6 of the 40.
  assert.deepEqual(fit([...DARK, ...BRIGHT]), { offset: 128 + 34, slope: 0.03 });
});

Deno.test("the greens' imbalance is given at unit gain", () => {
  assert.deepEqual(fit([...DARK, ...BRIGHT], 2), { offset: 128 + 17, slope: 0.015 });
});
