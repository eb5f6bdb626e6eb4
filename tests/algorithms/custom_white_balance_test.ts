import assert from "node:assert/strict";
import { channelGains, CustomWhiteBalance } from "../../algorithms/custom/white_balance.ts";

const BALANCE = { gains: { r: 2, g: 1, b: 1.5 }, temperatureK: 5000, knowsTemperature: true };
const SAME = { gains: { r: 2, gr: 1, gb: 1, b: 1.5 }, temperatureK: 5000 };

/** The verdict on a frame that had `awb`, given the built-in algorithm's own verdict. */
function isSettled(decision, colour, awb = BALANCE) {
  const balance = Object.assign(new CustomWhiteBalance({}), { decision, builtIn: BALANCE });
  const settled = { colour };
  balance.judge({ results: { awb }, settled });
  return settled.colour;
}

Deno.test("a plug-in's gains settle without the built-in AWB, and its temperature only with it", () => {
  assert.equal(isSettled(SAME, false), true);
  assert.equal(isSettled(SAME, true), true);
  assert.equal(isSettled({ temperatureK: 5000 }, false), false);
  assert.equal(isSettled({ temperatureK: 5000 }, true), true);
  assert.equal(isSettled({ ...SAME, converged: false }, true), false);
});

Deno.test("a frame is settled within 2% of each gain, and of a temperature that can move", () => {
  for (const [factor, expected] of [[1.019, true], [1.021, false]]) {
    for (const site of ["r", "b"]) {
      const gains = { ...SAME.gains, [site]: SAME.gains[site] * factor };
      assert.equal(isSettled({ ...SAME, gains }, true), expected, site);
    }
    const greens = { ...SAME.gains, gr: factor, gb: 2 - factor };
    assert.equal(isSettled({ ...SAME, gains: greens }, true), expected);
    assert.equal(isSettled({ ...SAME, temperatureK: 5000 * factor }, true), expected);
  }
  assert.equal(isSettled({ ...SAME, temperatureK: 3000, smoothing: 1 }, true), true);
});

Deno.test("the built-in verdict stands without a decision, or under manual gains", () => {
  assert.equal(isSettled(undefined, true), true);
  assert.equal(isSettled(SAME, false, { ...BALANCE, isManual: true }), false);
});

Deno.test("the two greens keep their ratio, and have the green gain as their mean", () => {
  assert.deepEqual(channelGains({ ...BALANCE, greenRatio: 3 }), { r: 2, gr: 1.5, gb: 0.5, b: 1.5 });
  assert.deepEqual(channelGains(undefined), { r: 1, gr: 1, gb: 1, b: 1 });
});
