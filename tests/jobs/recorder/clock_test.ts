import assert from "node:assert/strict";
import { RecordingClock } from "../../../jobs/recorder/clock.ts";

/** An instant of a camera at 10 fps. */
function at(ms, more = {}) {
  const timestampNs = BigInt(ms * 1e6);
  return {
    timestampNs,
    frameDurationUs: 100_000,
    isSettled: true,
    isWhole: true,
    isLate: false,
    ...more,
  };
}

const stretches = (clock, instants) =>
  instants.map((instant) => clock.stretchOf(instant).is[1]).join("");

Deno.test("settling is given a number of frames, however slow they are", () => {
  const waitedFrames = (frameMs, quickCount = 0) => {
    const clock = new RecordingClock();
    for (let frame = 0;; frame++) {
      const more = {
        isSettled: false,
        isQuick: frame < quickCount,
        frameDurationUs: 1000 * frameMs,
      };
      if (clock.stretchOf(at(frameMs * frame, more)).is === "within") return frame;
    }
  };
  assert.deepEqual([10, 100, 10_000].map((ms) => waitedFrames(ms)), [100, 30, 15]);
  assert.equal(waitedFrames(1000, 50), 54);
  assert.equal(stretches(new RecordingClock(), [at(0, { isQuick: true }), at(100)]), "ai");
});

Deno.test("a triggered recording begins when the picture has settled, or after a second", () => {
  const triggered = () => new RecordingClock(Infinity, undefined, true);
  const unsettled = Array.from({ length: 12 }, (_, frame) => at(100 * frame, { isSettled: false }));
  // The second letters of "warming up", "within" and "over".
  assert.equal(stretches(triggered(), unsettled), "aaaaaaaaaaii");
  assert.equal(stretches(triggered(), [unsettled[0], at(100), unsettled[2]]), "aii");
  // The time of lost frames does not count.
  assert.equal(stretches(triggered(), [unsettled[0], unsettled[11]]), "aa");
});

Deno.test("a frame belongs to the recording if its middle does", () => {
  const instants = [0, 100, 200, 300].map((ms) => at(ms));
  assert.equal(stretches(new RecordingClock(250_000), instants), "iiiv");
  assert.equal(stretches(new RecordingClock(249_000), instants), "iivv");
  assert.equal(stretches(new RecordingClock(1), instants), "ivvv");
});

Deno.test("of the frames lost before the first past the end, only those before the end are missed", () => {
  const clock = new RecordingClock(300_000);
  clock.stretchOf(at(0));
  assert.equal(clock.remainingUs, 300_000);
  // Frames 1 and 2 were wanted; 3 and 4 were not.
  assert.deepEqual(clock.stretchOf(at(500)), { is: "over", framesPastEnd: 2 });
});

Deno.test("pauses are cut out of the outputs' time, and lost frames are not", () => {
  const clock = new RecordingClock();
  const timeMs = (ms, isPaused = false) => {
    clock.stretchOf(at(ms));
    return clock.outputTimeUs(at(ms), isPaused) / 1000;
  };
  assert.deepEqual(
    [
      timeMs(5000, true),
      timeMs(5100),
      timeMs(5300),
      timeMs(5400, true),
      timeMs(9000),
      timeMs(9100),
    ],
    [NaN, 0, 200, NaN, 300, 400],
  );
  assert.deepEqual([9000, 8900].map((ms) => clock.lateOutputTimeUs(at(ms))), [300_000, undefined]);
});

Deno.test("under sync the start and the end go by the agreed frame's number", () => {
  const ready = (ms, frameNumber, lostCount = 0) =>
    at(ms, { isSettled: false, sync: { isReady: true, frameNumber, lostCount } });
  const clock = new RecordingClock(400_000, 10);
  assert.deepEqual(clock.stretchOf(at(0, { sync: { isReady: false } })), { is: "waiting" });
  assert.deepEqual(clock.stretchOf(ready(300, 2, 2)), { is: "within", missedAtStart: 2 });
  assert.equal(stretches(clock, [ready(400, 3), ready(500, 4)]), "iv");
  // A camera that joins late has missed nothing, and runs for the whole length.
  const late = new RecordingClock(200_000, 10);
  assert.deepEqual(late.stretchOf(ready(0, 50, 1)), { is: "within", missedAtStart: 0 });
  assert.equal(stretches(late, [ready(100, 51), ready(200, 52)]), "iv");
});
