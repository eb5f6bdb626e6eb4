import assert from "node:assert/strict";
import { limitedProfile } from "../../../algorithms/agc/limits.ts";
import { LightForecast } from "../../../jobs/stills/light_forecast.ts";
import { Schedule } from "../../../sources/sim/schedule.ts";

const PROFILE = { shutter: [10, 100, 1000], gain: [1, 4, 16] };

Deno.test("limits end the last stage, and cap the others", () => {
  const limited = (maxUs, maxGain, preferredUs) =>
    limitedProfile(PROFILE, { maxUs, maxGain }, preferredUs);
  assert.deepEqual(limited(0, 0), PROFILE);
  assert.deepEqual(limited(50, 2), { shutter: [10, 50, 50], gain: [1, 2, 2] });
  assert.deepEqual(limited(9000, 32), { shutter: [10, 100, 9000], gain: [1, 4, 32] });
  assert.deepEqual(limited(9000, 0, 5000), {
    shutter: [10, 100, 5000, 9000],
    gain: [1, 4, 16, 16],
  });
});

Deno.test("the forecast follows a trend, and not a step", () => {
  const after = (...totals) => {
    const forecast = new LightForecast();
    totals.forEach((total, at) => forecast.add(at, total));
    return forecast.at(totals.length);
  };
  assert.equal(after(4, 8, 16), 32);
  assert.equal(after(4, 4, 64), 64);
  assert.equal(after(4, 64, 8), 8);
});

Deno.test("the simulator's fade in time goes by equal ratios", () => {
  const dusk = Schedule.parse("100/1@10s-30s");
  assert.deepEqual([0, 20e6, 30e6].map((us) => dusk.at(0, us)), [100, 10, 1]);
  assert.equal(Schedule.parse("4/8@1s").meanOver(0, 0, 2e6), 6);
  assert.equal(Schedule.parse("4/8@1/2@3s"), undefined);
});
