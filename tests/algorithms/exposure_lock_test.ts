import assert from "node:assert/strict";
import { ExposureLock } from "../../algorithms/agc/lock.ts";

function locked() {
  const lock = new ExposureLock();
  const states = Array.from({ length: 6 }, () => lock.update(10_000, 2, 20_000));
  assert.deepEqual(states, [false, false, false, false, false, true]);
  return lock;
}

Deno.test("a lock takes five steady frames, outlasts a change of 14%, and ends at one of 16%", () => {
  assert.equal(locked().update(10_000, 2.28, 20_000), true);
  assert.equal(locked().update(10_000, 2.32, 20_000), false);
  assert.equal(locked().update(10_000, 2, 22_800), true);
  assert.equal(locked().update(10_000, 2, 23_200), false);
  // The time has 200 µs of slack: 1.5 times 1200 µs.
  assert.equal(locked().update(11_790, 2, 20_000), true);
  assert.equal(locked().update(11_810, 2, 20_000), false);
});
