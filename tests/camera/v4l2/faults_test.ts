import assert from "node:assert/strict";
import { assertTruthful, lossesOf, openRig, request } from "./rig.ts";

Deno.test("lost frames are counted by cause, and the sequence counts them all", async () => {
  const faults = "drop@3,drop@4,skip@7,damage@10,skip@13,drop@14";
  using rig = await openRig({ sensors: "imx477", faults });
  const { frames } = await rig.stream(12);
  assert.deepEqual(lossesOf(frames), [
    [5, { driver: 2 }],
    [8, { sensor: 1 }],
    [11, { driver: 1 }],
    [15, { driver: 1, sensor: 1 }],
  ]);
  for (const { sequence, truth } of frames) assert.equal(sequence, truth.number);
});

Deno.test("frames that find no free buffer are lost to processing", async () => {
  using rig = await openRig({ sensors: "imx219" });
  const onFrame = ({ sequence, bufferIndex, truth }, capture) => {
    if (sequence > 1) return false;
    const releaseUs = rig.receiver.module.truths[0].timeUs + 5.5 * truth.frameDurationUs;
    return rig.kernel.at(releaseUs, () => capture.release(bufferIndex));
  };
  const { frames } = await rig.stream(4, { onFrame });
  assert.deepEqual(lossesOf(frames), [[5, { processing: 3 }]]);
});

for (const [fault, cause] of [["stall", "sensor"], ["error", "driver"]]) {
  Deno.test(`after a fault of the ${cause}, the stream restarts with the latest exposure`, async () => {
    using rig = await openRig({ board: "pi4", sensors: "imx477", faults: `${fault}@5` });
    const onFrame = (_, capture) => capture.queueRequest(request(1, 20_000));
    const { frames, failure } = await rig.stream(10, { onFrame });
    assert.equal(failure, undefined);
    assert.equal(rig.notices.length, 1);
    assert.match(rig.notices[0], /^Restarting camera imx477/);
    frames.forEach(assertTruthful);
    const [before, after] = frames.slice(4);
    assert.equal(after.report.requestId, 1);
    const lost = after.sequence - before.sequence - 1;
    assert.equal(
      lost + 1,
      Math.round((after.truth.timeUs - before.truth.timeUs) / after.truth.frameDurationUs),
    );
    assert.deepEqual(lossesOf(frames), [[after.sequence, { [cause]: lost }]]);
  });
}

Deno.test("a dead camera times out after two restarts, by a deadline that follows the frame time", async () => {
  for (const [exposureUs, leastS, mostS] of [[10_000, 3, 4.5], [15e6, 135, 145]]) {
    using rig = await openRig({ sensors: "imx477", faults: "die@0" });
    const startUs = rig.kernel.nowUs;
    const { failure } = await rig.stream(1, { first: request(0, exposureUs) });
    assert.equal(failure.kind, "timeout");
    assert.match(failure.message, /imx477 timed out.*2 restarts/);
    const seconds = (rig.kernel.nowUs - startUs) / 1e6;
    assert.ok(seconds > leastS && seconds < mostS, `${seconds} s`);
  }
});

Deno.test("a camera that sends only damaged frames times out", async () => {
  const faults = Array.from({ length: 400 }, (_, number) => `damage@${number + 2}`).join();
  using rig = await openRig({ sensors: "imx219", faults });
  const { frames, failure } = await rig.stream(3);
  assert.deepEqual([frames.length, failure.kind], [2, "timeout"]);
});

Deno.test("a camera that vanishes ends the stream at once, and every file is closed", async () => {
  const rig = await openRig({ sensors: "imx708", faults: "unplug@3" });
  const { frames, failure } = await rig.stream(10);
  assert.deepEqual([frames.length, failure.kind, rig.notices], [3, "timeout", []]);
  assert.match(failure.message, /imx708 was disconnected/);
  rig[Symbol.dispose]();
  assert.equal(rig.kernel.openCount, 0);
});

Deno.test("a webcam may wake slowly, begin with a broken frame and slow down", async () => {
  using rig = await openRig({ webcam: true });
  const mode = rig.camera.info.modes.find(({ format }) => format === "MJPEG");
  const stream = rig.configure({ mode, hflip: true });
  assert.deepEqual([stream.knowsExposure, stream.remainingFlips.hflip], [false, true]);
  rig.kernel.webcam.dimFrom = 4;
  const { frames } = await rig.stream(12);
  assert.deepEqual(frames.map((frame) => frame.bytesUsed), Array(12).fill(4));
  assert.equal(frames[0].report.frameDurationUs, 1e6 / 30);
  // The first long gap cannot be told from a lost frame.
  assert.deepEqual(lossesOf(frames), [[6, { sensor: 1 }]]);
  assert.deepEqual(rig.notices, []);
  assert.equal(rig.configure({ mode, frameDurationUs: 70_000 }).mode.frameDurationUs.min, 1e6 / 15);
  assert.deepEqual(rig.notices, ["Camera USB Camera runs at 15 fps, not 14.29 fps"]);
});
