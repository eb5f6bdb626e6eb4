import assert from "node:assert/strict";
import { BufferPool } from "../../sources/buffer_pool.ts";
import { DelayedControls } from "../../sources/delayed_controls.ts";
import { addDrops, countDrops, describeCauses } from "../../sources/drops.ts";
import { Script } from "../../sources/script.ts";
import { gainModelOf } from "../../sources/sensors/gain.ts";
import { Timeline } from "../../sources/timeline.ts";

/** Lines last 10 µs. */
const TIMING = {
  ...{ width: 900, height: 1000, pixelRateHz: 100e6, vblankLines: { min: 50, max: 9000 } },
  ...{ marginLines: 10, exposureOffsetUs: 0, minExposureLines: 4, exposureStepLines: 1 },
  gain: gainModelOf({ type: "linear", unityCode: 16 }),
};
const CODES = { exposureLines: 500, gainCode: 16, vblankLines: 1000, hblankPixels: 100 };
const DELAYS = { exposureLines: 3, gainCode: 0, vblankLines: 1, hblankPixels: 1 };
const started = () => new DelayedControls(DELAYS, { requestId: 0, codes: CODES });

Deno.test("a shift is paid once, a drift on every frame, and less than the least not at all", () => {
  const extraLines = (wanted) => {
    const controls = started();
    controls.shift({ sequence: 1, totalUs: 0, perFrameUs: 0, leastUs: 50, ...wanted }, TIMING);
    for (let frame = 0; frame < 6; frame++) controls.onFrameStart(frame);
    const lines = [2, 3, 4, 5, 6].map((frame) =>
      controls.settingsOf(frame).codes.vblankLines - 1000
    );
    const totalUs = 10 * lines.reduce((sum, count) => sum + count);
    assert.deepEqual(controls.shiftOf(6), { ownUs: 10 * lines[4], totalUs });
    return lines;
  };
  assert.deepEqual(extraLines({ totalUs: -50 }), [0, -5, 0, 0, 0]);
  assert.deepEqual(extraLines({ totalUs: 49 }), [0, 0, 0, 0, 0]);
  assert.deepEqual(extraLines({ totalUs: 300, perFrameUs: 100 }), [0, 50, 10, 10, 10]);
  assert.deepEqual(extraLines({ totalUs: 45_000 }), [0, 2000, 2000, 500, 0]);
});

Deno.test("writes that lay a frame later move their settings and their stretches with them", () => {
  const controls = started();
  controls.queue({ requestId: 1, codes: { ...CODES, gainCode: 32 } });
  controls.shift({ sequence: 0, totalUs: 300, perFrameUs: 0, leastUs: 10 }, TIMING);
  for (const frame of [0, 1, 2, 3]) controls.onFrameStart(frame);
  // The longer frame is written in frame 2, and undone in frame 3 along with the new gain.
  assert.deepEqual([0, 1, 2, 4].map((frame) => controls.framesAtStake(frame)), [
    [],
    [2],
    [2, 3],
    [],
  ]);
  controls.moveWrites(new Map([[3, 4]]));
  const totals = [2, 3, 4, 5].map((frame) => controls.shiftOf(frame).totalUs);
  assert.deepEqual(totals, [0, 300, 600, 600]);
  assert.deepEqual([3, 4].map((frame) => controls.settingsOf(frame).codes.gainCode), [16, 32]);
});

Deno.test("a timeline keeps 64 values, and the oldest stands for all before it", () => {
  const timeline = new Timeline("first");
  for (let frame = 1; frame < 64; frame++) timeline.add(frame, frame);
  assert.deepEqual([0, 1, 99].map((frame) => timeline.at(frame)), ["first", 1, 63]);
  timeline.add(64, 64);
  assert.equal(timeline.at(0), 1);
  timeline.renumber((frame) => 2 * frame, (value, before) => value + before);
  assert.deepEqual([2, 5, 6].map((frame) => timeline.at(frame)), [1, 3, 6]);
});

Deno.test("a script repeats its last entry, and records a write that failed", () => {
  const script = new Script("first");
  script.onFrameStart(0, () => 5n);
  script.append(["second"]);
  script.onFrameStart(1, () => 6n);
  assert.throws(() => script.onFrameStart(3, () => assert.fail()));
  assert.deepEqual(script.takeWrites(), [
    { position: 0, codes: "first", entryCount: 0, doneAtNs: 5n },
    { position: 1, codes: "second", entryCount: 1, doneAtNs: 6n },
    { position: 3, codes: "second", entryCount: 1 },
  ]);
  assert.deepEqual(script.takeWrites(), []);
});

Deno.test("drops add up by cause, and a cause without any is not named", () => {
  const total = { driver: 2 };
  addDrops(total, { sensor: 0, driver: 3, disk: 1 });
  assert.deepEqual([countDrops(total), describeCauses(total)], [6, "driver 5, disk 1"]);
});

Deno.test("an empty pool waits for a release, or for the stop", async () => {
  const pool = new BufferPool(["a"]);
  assert.equal(await pool.take(), "a");
  const second = pool.take();
  pool.release("b");
  assert.equal(await second, "b");
  const third = pool.take();
  pool.stop();
  assert.equal(await third, undefined);
});
