import assert from "node:assert/strict";
import { FrameLedger } from "../../../sources/v4l2/frame_ledger.ts";

/** Enters `[driver's sequence, milliseconds]` pairs from a camera that paces itself at 10 fps. */
function account(buffers, frameUs = 100_000) {
  const ledger = new FrameLedger({
    setsFrameRate: false,
    frameDurationUs: () => frameUs || undefined,
  });
  return buffers.map((
    [count, ms],
  ) => [ledger.enter(count, BigInt(ms * 1e6)).sequence, ledger.deliver()]);
}

Deno.test("the driver's count may start anywhere and wrap", () => {
  assert.deepEqual(account([[2 ** 32 - 2, 0], [2 ** 32 - 1, 100], [1, 300]]), [[0, {}], [1, {}], [
    3,
    { driver: 1 },
  ]]);
});

Deno.test("a driver that never counts still has its frames numbered", () => {
  assert.deepEqual(account([[0, 0], [0, 130], [0, 200], [0, 500]]), [[0, {}], [1, {}], [2, {}], [
    5,
    { sensor: 2 },
  ]]);
});

Deno.test("without a known rate, or with a clock that steps back, no gap is invented", () => {
  assert.deepEqual(account([[0, 0], [1, 10], [2, 900]], 0), [[0, {}], [1, {}], [2, {}]]);
  assert.deepEqual(account([[0, 900], [1, 0], [2, 100]]), [[0, {}], [1, {}], [2, {}]]);
});

/** A sensor at 10 fps. An entry of one number is a frame start, and a pair is a buffer. */
function sensorAccount(entries) {
  const ledger = new FrameLedger({
    setsFrameRate: true,
    frameDurationUs: () => 100_000,
    frameLength: { delayFrames: 2, mayFailSilently: false },
  });
  return entries.flatMap(([count, ms]) => {
    if (ms === undefined) return ledger.enterStart(count, 0n) ?? [];
    const { sequence, isMixedUp } = ledger.enter(count, BigInt(ms * 1e6));
    if (isMixedUp) return ledger.lose("driver") ?? [];
    return [[sequence, ledger.deliver()]];
  });
}

Deno.test("a start that is announced twice is two frames, and their one buffer is neither's", () => {
  assert.deepEqual(sensorAccount([[0], [0, 0], [1], [1], [1, 200], [2], [2, 300]]), [[0, {}], [3, {
    driver: 2,
  }]]);
});

Deno.test("a timestamp that is too early for its count invents no gap after it", () => {
  for (const staleMs of [0, 300]) {
    assert.deepEqual(sensorAccount([[1, 100], [9, staleMs], [10, 1000]]), [[1, {}], [10, {
      driver: 8,
    }]]);
  }
  assert.deepEqual(account([[0, 900], [1, 0], [2, 1100]]), [[0, {}], [1, {}], [2, {}]]);
});
