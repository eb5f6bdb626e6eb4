import assert from "node:assert/strict";
import { SystemError } from "../../../ffi/errno.ts";
import { BufferSlots, newSlotStates } from "../../../sources/v4l2/buffer_slots.ts";
import { explainFailure, forbiddenMessage } from "../../../sources/v4l2/failures.ts";
import { NominalExposure } from "../../../sources/v4l2/nominal_exposure.ts";

Deno.test("a free buffer is claimed first, and then, if allowed, the one that waited longest", () => {
  const slots = new BufferSlots(newSlotStates(3));
  assert.deepEqual([1, 2, 3, 4].map(() => slots.claim(true)), [0, 1, 2, undefined]);
  const tickets = [2, 1].map((index) => slots.post(index));
  assert.deepEqual([slots.waitingCount, slots.claim(false)], [2, undefined]);
  slots.release(0);
  assert.deepEqual([slots.waitingCount, slots.claim(true), slots.claim(true)], [2, 0, 2]);
  slots.post(2);
  assert.deepEqual([slots.take(2, tickets[0]), slots.take(1, tickets[1])], [false, true]);
});

Deno.test("a failed call is explained by its cause, or else by when it came", () => {
  const cases = [
    ["EBUSY", "ioctl", "stream", "unavailable", /is busy/],
    ["EACCES", "open", "stream", "unavailable", /video group/],
    ["ENOMEM", "ioctl", "stream", "unavailable", /CMA/],
    ["ENODEV", "ioctl", "set-up", "timeout", /disconnected/],
    ["EACCES", "ioctl", "set-up", "unavailable", /could not be set up/],
    ["EIO", "open", "stream", "timeout", /does not stream/],
  ];
  for (const [errno, call, stage, kind, words] of cases) {
    const explained = explainFailure(new SystemError(errno, call, "/dev/video9"), "X", stage);
    assert.equal(explained.kind, kind);
    assert.match(explained.message, words);
  }
  assert.match(forbiddenMessage(["a"]), /open a\. /);
  assert.match(forbiddenMessage(["a", "b", "c"]), /open a and 2 more\. /);
});

Deno.test("an uncontrolled exposure is taken to fill its frame, up to a thirtieth of a second", () => {
  const timesUs = [10_000, 200_000, undefined].map((frameUs) => {
    const { exposureUs, frameDurationUs } = new NominalExposure(frameUs).reportOf();
    return [exposureUs, frameDurationUs].map(Math.round);
  });
  assert.deepEqual(timesUs, [[10_000, 10_000], [33_333, 200_000], [33_333, 33_333]]);
});
