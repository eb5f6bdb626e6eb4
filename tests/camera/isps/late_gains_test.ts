import assert from "node:assert/strict";
import { withColourGains } from "../../../camera/isps/late_gains.ts";

const UNIT = { r: 1, g: 1, b: 1 };
const statisticsOf = (level) => ({
  zones: { r: [level], g: [level], b: [level] },
  histogram: Float64Array.of(0, 10, 0, 0, 0, 6, 0, 3),
  frameLuma: { sum: 1000, count: 10 },
});

Deno.test("luma that was weighed by older gains is rescaled, and no pixel is lost", () => {
  const { histogram, frameLuma } = withColourGains(statisticsOf(5), UNIT, { r: 2, g: 2, b: 2 });
  // The middle of bin 1 moves from 1.5 to 3, between bins 2 and 3.
  assert.deepEqual([...histogram], [0, 0, 5, 5, 0, 0, 0, 9]);
  assert.deepEqual(frameLuma, { sum: 2000, count: 10 });
  assert.equal(withColourGains(statisticsOf(5), UNIT, { ...UNIT, r: 2 }).frameLuma.sum, 1299);
});

Deno.test("equal gains, and a black frame, change nothing", () => {
  for (const [level, gains] of [[5, UNIT], [0, { ...UNIT, r: 2 }]]) {
    const statistics = statisticsOf(level);
    assert.equal(withColourGains(statistics, UNIT, gains), statistics);
  }
});
