import assert from "node:assert/strict";
import { assertTruthful, lossesOf, openRig, request, VIDEO_RATE } from "./model_camera.ts";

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
  const onFrame = ({ sequence, bufferIndex, truth }) => {
    if (sequence > 2) return false;
    const releaseUs = rig.receiver.module.truths[0].timeUs + 5.5 * truth.frameDurationUs;
    return rig.kernel.at(releaseUs, () => rig.slots.release(bufferIndex));
  };
  const { frames } = await rig.stream(4, { onFrame });
  assert.deepEqual(lossesOf(frames), [[5, { processing: 2 }]]);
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
    const [before, after] = frames.slice(3);
    assert.equal(after.report.requestId, 1);
    // A stalled sensor makes no frames, but a failed queue loses the one that had begun.
    const lost = rig.receiver.module.truths.filter(({ timeUs }) =>
      timeUs > before.truth.timeUs && timeUs < after.truth.timeUs
    ).length;
    assert.equal(lost, fault === "stall" ? 0 : 1);
    assert.deepEqual(lossesOf(frames), lost ? [[6, { [cause]: lost }]] : []);
    assert.equal(after.sequence, before.sequence + lost + 1);
    assert.equal(
      lost + 1 + after.idleFrames,
      Math.round((after.truth.timeUs - before.truth.timeUs) / after.truth.frameDurationUs),
    );
  });
}

Deno.test("restarts are earned back by a hundred good frames, and not by fewer", async () => {
  for (const [spacing, kind] of [[110, undefined], [90, "timeout"]]) {
    const faults = [1, 2, 3].map((nth) => `stall@${nth * spacing}`).join();
    using rig = await openRig({ sensors: "imx219", faults });
    assert.equal((await rig.stream(340)).failure?.kind, kind);
  }
});

Deno.test("a sensor whose cable came loose is not started again", async () => {
  for (const sensors of ["imx708", "imx219"]) {
    using rig = await openRig({ sensors, faults: "loose@5" });
    const { frames, failure } = await rig.stream(10);
    assert.deepEqual([frames.length, failure.kind, rig.notices], [4, "timeout", []]);
    assert.match(failure.message, /has stopped answering.*cable/);
    assert.equal(rig.kernel.hasCrashed, false);
  }
});

Deno.test("a sensor that fails at its first start does not crash a Pi 5", async () => {
  for (const sensors of ["ov5647", "imx219", "imx477", "imx708", "imx296_mono"]) {
    for (const hardware of [undefined, { mayCompress: true }]) {
      using rig = await openRig({ sensors, fresh: true });
      rig.configure({ hardware });
      rig.receiver.sensor.failingTransfers = Infinity;
      await assert.rejects(rig.stream(1), { kind: "timeout", message: /STREAMON.*cable/ });
      assert.equal(rig.kernel.hasCrashed, false);
    }
  }
});

Deno.test("one failed write costs nothing, and a run of them costs a restart", async () => {
  for (const [fault, restarts] of [["nack", 0], ["nacks", 1]]) {
    using rig = await openRig({ board: "pi5-mainline", sensors: "imx477", faults: `${fault}@5` });
    const onFrame = ({ sequence }, capture) =>
      capture.queueRequest(request(sequence, 9000 + 900 * sequence));
    const { frames } = await rig.stream(12, { onFrame });
    frames.forEach(assertTruthful);
    assert.equal(rig.notices.length, restarts);
    for (const { sequence, truth } of frames) assert.equal(sequence, truth.number);
  }
});

Deno.test("after a lost interrupt, the buffer with an old timestamp is dropped and counted once", async () => {
  using rig = await openRig({ board: "pi4", sensors: "imx219", faults: "deaf@6" });
  const { frames } = await rig.stream(10);
  assert.deepEqual(lossesOf(frames), [[15, { driver: 9 }]]);
  for (const { sequence, truth } of frames) assert.equal(sequence, truth.number);
});

Deno.test("frames that the driver never counted do not put the later reports out of step", async () => {
  for (
    const faults of ["skip@6", "skip@6,skip@7", "skip@6,drop@7,drop@8", "drop@6,skip@7,drop@8"]
  ) {
    using rig = await openRig({ board: "pi5-mainline", sensors: "imx219", faults });
    const onFrame = ({ sequence }, capture) =>
      capture.queueRequest(request(sequence, 1000 * sequence, 1 + sequence % 5, VIDEO_RATE));
    const { frames } = await rig.stream(12, { onFrame, first: request(0, 500, 1, VIDEO_RATE) });
    frames.forEach(assertTruthful);
    for (const { sequence, truth } of frames) assert.equal(sequence, truth.number);
  }
});

Deno.test("a dead camera times out after two restarts, by a deadline that follows the frame time", async () => {
  for (const [exposureUs, leastS, mostS] of [[10_000, 3, 4.5], [15e6, 135, 145]]) {
    using rig = await openRig({ sensors: "imx477", faults: "die@2" });
    await rig.stream(1);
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
  assert.deepEqual([frames.length, failure.kind], [1, "timeout"]);
});

Deno.test("a camera that vanishes ends the stream at once, and every file is closed", async () => {
  const rig = await openRig({ sensors: "imx708", faults: "unplug@3" });
  const { frames, failure } = await rig.stream(10);
  assert.deepEqual([frames.length, failure.kind, rig.notices], [2, "timeout", []]);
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
