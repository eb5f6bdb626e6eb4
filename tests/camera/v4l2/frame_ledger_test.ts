import assert from "node:assert/strict";
import { FrameLedger } from "../../../camera/v4l2/frame_ledger.ts";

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
