import assert from "node:assert/strict";
import { BandScheduler } from "../../isp/software/threads/band_scheduler.ts";
import { claimBands } from "../../isp/software/threads/claim_bands.ts";

Deno.test("a thread starts at its own place, and then takes the end of the longest stretch", () => {
  const bands = (taken, thread, startCost, hasOtherWork = false) => {
    const claims = new Int32Array(12).map((_, band) => taken.includes(band));
    return [...claimBands(claims, thread, 4, startCost, () => hasOtherWork)];
  };
  assert.deepEqual(bands([0], 3, 0), [9, 10, 11, 5, 6, 7, 8, 3, 4, 2]);
  assert.deepEqual(bands([0], 3, 4), [9, 10, 11, 7, 8, 6]);
  assert.deepEqual(bands([0], 3, 0, true), [9, 10, 11]);
  assert.deepEqual(bands([1, 5], 0, 3), [0, 11, 10]);
});

Deno.test("a frame starts once the one before is far enough ahead, and leaves a newer one its turn", () => {
  const words = new Int32Array(new SharedArrayBuffer(4 * BandScheduler.wordsFor(8)));
  const scheduler = new BandScheduler(words, 8, 2);
  const division = { bands: 8, startCost: 0, reach: 2 };
  scheduler.post(1);
  const [upper, lower] = [0, 1].map(() => scheduler.bandsOf(1, division, division, false));
  const next = (bands) => bands.next().value;
  assert.deepEqual([upper, lower, upper, upper, upper].map(next), [0, 4, 1, 2, 3]);
  scheduler.post(2);
  assert.equal(next(scheduler.bandsOf(2, division, division, true)), 0);
  assert.deepEqual([[...upper], [...lower]], [[], [5, 6, 7]]);
});
