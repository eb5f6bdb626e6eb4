// Runs the capture code on a model board in the test's own thread, where both can be inspected.

import assert from "node:assert/strict";
import { BufferSlots, newSlotStates } from "../../../sources/v4l2/buffer_slots.ts";
import { Capture } from "../../../sources/v4l2/capture.ts";
import { newExchange } from "../../../sources/v4l2/front_end/exchange.ts";
import { allocateFor } from "../../../sources/v4l2/memory/allocate.ts";
import { Lender } from "../../../sources/v4l2/memory/lending.ts";
import { selectCamera } from "../../../sources/v4l2/scan.ts";
import { makeBoard } from "../../models/boards.ts";

export const VIDEO_RATE = { min: 33_333, max: 33_333 };
export const ANY_RATE = { min: 0, max: 1e9 };

export function request(id, exposureUs, analogueGain = 2, frameDurationUs = ANY_RATE) {
  return { id, exposureUs, analogueGain, frameDurationUs };
}

export async function openRig(boardOptions, { selector, ...options } = {}) {
  const kernel = boardOptions.kernel ?? makeBoard(boardOptions);
  const notices = [];
  const onNotice = (message) => notices.push(message);
  const camera = await selectCamera(kernel, selector, onNotice)
    .open({ sensorHdr: false, ...options, onNotice });
  const [receiver] = kernel.receivers;
  const rig = {
    kernel,
    camera,
    notices,
    receiver,
    [Symbol.dispose]: () => camera[Symbol.dispose](),

    configure({ mode = camera.info.modes[0], ...rest } = {}) {
      rig.plan = camera.configure({ mode, hflip: false, vflip: false, ...rest });
      return rig.plan.stream;
    },

    /** `onFrame(frame, capture)` returns true to keep the frame's buffer. `isDirect` uses dma-bufs. */
    async stream(count, options = {}) {
      const { first = request(0, 10_000), onFrame, isModeSwitch = false, isDirect } = options;
      const { frameBytes } = (rig.plan ?? { stream: rig.configure() }).stream;
      using held = new DisposableStack();
      const lend = new Lender().newPool();
      const [spare, ...lent] = (isDirect ? allocateFor([rig.plan.image.idleQueue()], 5) : [])
        .map((buffer) => held.use(lend(buffer)));
      const buffers = isDirect ? lent : [0, 1].map(() => new Uint8Array(frameBytes));
      const slotStates = newSlotStates(buffers.length);
      const memory = isDirect
        ? { buffers: { lent, spare }, exchange: newExchange(lent.length) }
        : { buffers };
      rig.slots = new BufferSlots(slotStates);
      const frames = [];
      const ended = Promise.withResolvers();
      const capture = new Capture(rig.plan, { ...memory, slotStates, first, isModeSwitch }, {
        onNotice,
        onFailure: ended.resolve,
        onFrame(frame) {
          assert.ok(rig.slots.take(frame.bufferIndex, frame.ticket));
          const buffer = buffers[frame.bufferIndex];
          const timeUs = Number(frame.timestampNs / 1000n);
          const truth = receiver?.module.truths.find((one) =>
            Math.floor(rig.plan.stampsFrameEnd ? one.endUs : one.timeUs) === timeUs
          );
          frames.push({ ...frame, truth, buffer });
          if (!onFrame?.(frames.at(-1), capture)) rig.slots.release(frame.bufferIndex);
          if (frames.length === count) ended.resolve();
        },
      });
      const failure = await ended.promise;
      await capture.stop();
      if (failure && !failure.kind) throw failure;
      return { frames, failure };
    },
  };
  return rig;
}

export function assertTruthful({ report, truth, sequence }) {
  for (const key of ["exposureUs", "analogueGain", "frameDurationUs"]) {
    const message = `frame ${sequence}: ${key} is ${report[key]} but was ${truth[key]}`;
    assert.ok(Math.abs(report[key] / truth[key] - 1) < 1e-9, message);
  }
}

export function lossesOf(frames) {
  return frames.filter((frame) => Object.keys(frame.lostBefore).length)
    .map((frame) => [frame.sequence, frame.lostBefore]);
}
