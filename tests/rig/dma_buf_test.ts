// Capture into imported dma-bufs, on Linux's Unicam driver.

import assert from "node:assert/strict";
import { BufferSlots, newSlotStates } from "../../sources/v4l2/buffer_slots.ts";
import { Capture } from "../../sources/v4l2/capture.ts";
import { allocateFor } from "../../sources/v4l2/memory/allocate.ts";
import { Lender } from "../../sources/v4l2/memory/lending.ts";
import { selectCamera } from "../../sources/v4l2/scan.ts";
import { testNeeding } from "../support/needs.ts";
import { assertRecordingTrue, CHANGING_LIGHT, recordRaw } from "./raw_frames.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const REQUEST = {
  id: 0,
  exposureUs: 1000,
  analogueGain: 1,
  frameDurationUs: { min: 20_000, max: 20_000 },
};

/** The high 8 bits of the wall's green, which is the brighter of a row's first two samples. */
function wallOf(bytes, { strideBytes, height }) {
  const row = strideBytes * height / 2;
  return Math.max(bytes[row], bytes[row + 1]);
}

/** Captures straight into four buffers. The first four frames are held for the next 200 ms. */
async function captureDirectly({ system }, count) {
  using held = new DisposableStack();
  const onNotice = (notice) => assert.fail(notice);
  const found = selectCamera(system, undefined, onNotice);
  const camera = held.use(await found.open({ sensorHdr: false, onNotice }));
  const mode = camera.info.modes.find(({ width, raw }) => width === 640 && raw.bitDepth === 10);
  const plan = camera.configure({ mode, hflip: false, vflip: false });
  const buffers = allocateFor([plan.image.idleQueue()], 5);
  const lend = new Lender().newPool();
  const [spare, ...lent] = buffers.map((buffer) => held.use(lend(buffer)));
  const slotStates = newSlotStates(lent.length);
  const slots = new BufferSlots(slotStates);
  const frames = [];
  const ended = Promise.withResolvers();
  let releaseAtNs;
  const poll = system.poll;
  held.defer(() => system.poll = poll);
  system.poll = (...args) => {
    if (system.monotonicNs() > releaseAtNs) {
      for (const frame of frames) slots.release(frame.bufferIndex);
      releaseAtNs = undefined;
    }
    return poll(...args);
  };
  const start = { buffers: { lent, spare }, slotStates, first: REQUEST, isModeSwitch: false };
  const capture = new Capture(plan, start, {
    onNotice,
    onFailure: ended.reject,
    onFrame(frame) {
      assert.ok(slots.take(frame.bufferIndex, frame.ticket));
      const wall = wallOf(buffers[frame.bufferIndex + 1].bytes, plan.stream.format);
      frames.push({ ...frame, wall });
      if (frames.length === 4) releaseAtNs = system.monotonicNs() + 200_000_000n;
      if (frames.length > 4) slots.release(frame.bufferIndex);
      if (frames.length === count) ended.resolve();
    },
  });
  await ended.promise.finally(() => capture.stop());
  return frames;
}

testNeeding(RIG_NEEDS, "Unicam captures into dma-bufs", async (test) => {
  await using rig = await startRig();
  for (const hasHeap of [true, false]) {
    const memory = hasHeap ? "a heap's" : "its own";
    await test.step(`a recording is true, copied from ${memory}`, async () => {
      await rig.plugIn({ ...CHANGING_LIGHT, hasHeap });
      const recording = await recordRaw(rig, "--mode 640:480:10 --framerate 0 --frames 20");
      assert.equal(assertRecordingTrue(recording), 0);
      assert.equal(recording.heapBuffers.length > 0, hasHeap);
    });

    await test.step(`frames stay in ${memory}, and holding them all only drops frames`, async () => {
      const light = Array.from({ length: 40 }, (_, index) => 1000 + 1000 * index);
      await rig.plugIn({ light, hasHeap });
      await rig.finishRun();
      const frames = await captureDirectly(rig, 12);
      const run = await rig.finishRun();
      assert.deepEqual([run.heapBuffers.length, run.kernelLog], [hasHeap ? 5 : 0, ""]);
      for (const { sequence, wall } of frames) {
        const { blackLevel, wallLevel } = run.frames[sequence];
        assert.equal(wall, Math.round((blackLevel + wallLevel) / 64) >> 2);
      }
      const gap = frames[4].sequence - frames[3].sequence - 1;
      assert.ok(gap >= 10);
      assert.deepEqual(frames[4].lostBefore, { processing: gap });
      assert.equal(frames[11].sequence - frames[5].sequence, 6);
    });
  }
});
