import assert from "node:assert/strict";
import { explainBalance, explainExposure } from "../../../cli/commands/replay/report/sentences.ts";

const REASONS = {
  ...{ mean: 0.1, meanTarget: 0.2, meanGain: 2, gain: 3, flickerPeriodUs: 0 },
  ...{ wantedUs: 8000, limitedUs: 8000, filteredUs: 8000, boundedUs: 8000, previousUs: 4000 },
  constraints: [{ bound: "UPPER", lowQuantile: 0.5, highQuantile: 1, mean: 0.1, target: 0.3 }],
  exposureUs: { max: 30_000 },
};
const AGC = { channel: 0, exposureUs: 8000, analogueGain: 1, digitalGain: 0.99 };
const said = (reasons, agc) =>
  explainExposure({
    reasons: { agc: { ...REASONS, ...reasons } },
    results: { agc: { ...AGC, ...agc } },
  }).join(" ");

Deno.test("a plain exposure is explained by its mean, its total and its split alone", () => {
  assert.equal(
    said(),
    "The weighted mean is 10% of full scale and its target is 20%, which calls for 2 times the " +
      "sensor's exposure. The mean decided: no constraint overrode it. That is 8 ms of time × " +
      "gain. It asks for 8 ms, analogue gain 1 and digital gain 1.",
  );
});

Deno.test("each thing that shaped an exposure is named, with its figures", () => {
  const flicker = { flickerPeriodUs: 4000 };
  const cases = [
    [{}, { decidingConstraint: 0 }, /3 times: .* 50% to 100% average 10%, .* at most 30%/],
    [{ wantedUs: 9000 }, {}, /9 ms of time × gain, but .* only 8 ms/],
    [{ filteredUs: 5000 }, {}, /from 4 ms to 5 ms \(speed\). Its channel_constraints make that 8/],
    [{ filteredUs: 4000 }, {}, /keeps the last total, 4 ms, which is 100% away/],
    [flicker, {}, /8 ms \(2 flicker periods\)/],
    [{ flickerPeriodUs: 3000 }, {}, /asks for 8 ms, /],
    [{ ...flicker, fixesGain: true }, {}, /mean decided.*asks for 8 ms, .*\(the gain is fixed\)/],
    [{ fixesTime: true, fixesGain: true }, {}, /^Time and gain are both fixed.*8 ms \(fixed\)/],
    [{}, { exposureUs: 30_000, digitalGain: 2 }, /longest that a frame allows.*digital gain 2/],
    [{}, { digitalGain: 0.98 }, /can go no lower/],
    [{}, { channel: 1, hdr: { channel: "short" } }, /^Channel 1 \(short\) has its turn/],
  ];
  for (const [reasons, agc, pattern] of cases) assert.match(said(reasons, agc), pattern);
});

Deno.test("a balance says how old its estimate is, whether it had zones enough, and if it has arrived", () => {
  const balance = (count, r, framesSinceSearch) => {
    const search = { zones: { count, gridSize: 192 }, leastZones: 10 };
    const awb = { search, framesSinceSearch, goal: { gains: { r: 2, b: 1.5 } } };
    return explainBalance({ reasons: { awb }, results: { awb: { gains: { r, b: 1.5 } } } }).join(
      " ",
    );
  };
  assert.match(
    balance(11, 2.008, 0),
    /on this frame, .* 11 of 192 zones. Grey world.*have arrived/,
  );
  assert.match(balance(10, 2.02, 3), /3 frames ago.*needs more than 10.*yet to reach 2 for red/);
});
