import assert from "node:assert/strict";
import { chanceOfGrey } from "../../../algorithms/awb/learned/plain_grey.ts";
import { SteadyZones } from "../../../algorithms/awb/steady_zones.ts";
import { simulate } from "../simulated.ts";

const SUMMARY = { r: 0.5, b: 0.5, level: 100, lux: 400 };

function zonesOf(...levels) {
  const [r, g, b] = [0.5, 1, 0.5].map((ratio) => Float64Array.from(levels, (at) => at * ratio));
  const count = Float64Array.from(levels, (level) => level ? 1 : 0);
  return { columns: levels.length, rows: 1, r, g, b, count };
}

function meanAfterTwo(second, summary = SUMMARY) {
  const steady = new SteadyZones();
  steady.add(zonesOf(100, 200, 300), SUMMARY);
  return [...steady.add(second, summary).g];
}

Deno.test("a still scene's zones are averaged, but one that clips is forgotten", () => {
  assert.deepEqual(meanAfterTwo(zonesOf(104, 196, 310)), [102, 198, 305]);
  assert.deepEqual(meanAfterTwo(zonesOf(104, 196, 0)), [102, 198, 0]);
});

Deno.test("the mean starts again when the view moves or the light changes", () => {
  assert.deepEqual(meanAfterTwo(zonesOf(300, 100, 200)), [300, 100, 200]);
  assert.deepEqual(meanAfterTwo(zonesOf(104, 196, 310), { ...SUMMARY, r: 0.55 }), [104, 196, 310]);
});

Deno.test("the small tints that lens shading leaves do not change the chance of grey", () => {
  // The odds are 400 times the share squared, times the probability.
  for (const tint of [0, 0.45, -0.45]) assert.equal(chanceOfGrey(0.5, tint, 0.01, true), 0.5);
  assert.ok(chanceOfGrey(0.5, 0.2, 0.01, false) < 0.3);
  assert.ok(chanceOfGrey(0.5, 0.85, 0.01, true) < 0.01);
});

Deno.test("the gains keep within 1% in a noisy room with a bright window", async () => {
  const frames = await simulate("scene=window,lux=100,ct=4000", 240, { fastConvergence: false });
  for (const channel of [0, 1]) {
    const gains = frames.slice(30).map(({ metadata }) => metadata.ColourGains[channel]);
    const spread = Math.max(...gains) / Math.min(...gains) - 1;
    assert.ok(spread < 0.01, `${spread}`);
  }
});
