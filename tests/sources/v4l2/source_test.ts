// The frame source as the frame loop sees it, with its real worker.

import assert from "node:assert/strict";
import { join } from "node:path";
import { openV4l2Camera } from "../../../sources/v4l2/discover.ts";
import { sharedBuffers } from "../../../formats/frame_buffer.ts";
import { ROOT } from "../../support/needs.ts";
import { request, VIDEO_RATE } from "./model_camera.ts";

/** On this board frames are not repacked, so the number that the model stamps on each arrives whole. */
function open(query) {
  const deviceModel = `${join(ROOT, "tests/models/boards.ts")}?board=pi5-mainline&blank=1&${query}`;
  return openV4l2Camera(undefined, { sensorHdr: false, deviceModel, onNotice() {} });
}

async function start(source, mode, first, count = 4) {
  const { frameBytes, format } = await source.configure({ mode, hflip: false, vflip: false });
  const buffers = sharedBuffers(count, frameBytes, format.strideBytes);
  await source.start(buffers, first);
  return buffers;
}

const stampOf = ({ buffer }) => new DataView(buffer.view().buffer).getUint32(0, true);

Deno.test("frames arrive in the caller's buffers, across a mode switch", async () => {
  const source = await open("sensors=imx219&speed=5");
  for (const mode of source.info.modes.slice(0, 2)) {
    const buffers = await start(source, mode, request(7, 1000));
    const frames = [await source.nextFrame(), await source.nextFrame(), await source.nextFrame()];
    assert.deepEqual(frames.map((frame) => frame.sequence), [1, 2, 3]);
    assert.deepEqual(frames.map((frame) => stampOf(frame) - stampOf(frames[0])), [0, 1, 2]);
    assert.ok(
      frames.every((frame) => buffers.includes(frame.buffer) && frame.report.requestId === 7),
    );
    await source.stop();
    assert.equal(await source.nextFrame(), undefined);
  }
  await source.close();
});

Deno.test("the worker captures and writes controls while the main thread is blocked", async () => {
  const source = await open("sensors=imx219&speed=2");
  const buffers = await start(source, source.info.modes[0], request(0, 1000, 2, VIDEO_RATE), 60);
  source.queueRequest(request(1, 2000, 2, VIDEO_RATE));
  const lastStamp = new Int32Array(buffers.at(-1).view().buffer, 0, 1);
  for (let waits = 0; waits < 6000 && !Atomics.load(lastStamp, 0); waits++) {
    Atomics.wait(lastStamp, 0, 0, 10);
  }
  let frame;
  do frame = await source.nextFrame(); while (frame.sequence < 60);
  assert.equal(frame.report.requestId, 1);
  await source.close();
});

Deno.test("after the main thread was blocked, the frames that wait are the newest", async () => {
  const source = await open("sensors=imx219&speed=2");
  const buffers = await start(source, source.info.modes[0], request(0, 1000, 2, VIDEO_RATE));
  const first = await source.nextFrame();
  const stamp = new Int32Array(
    buffers.find((buffer) => buffer !== first.buffer).view().buffer,
    0,
    1,
  );
  for (let waits = 0; waits < 6000 && Atomics.load(stamp, 0) < 30; waits++) {
    Atomics.wait(stamp, 0, Atomics.load(stamp, 0), 10);
  }
  const frame = await source.nextFrame();
  assert.ok(frame.sequence >= 27, `${frame.sequence}`);
  assert.deepEqual([stampOf(first), stampOf(frame)], [first.sequence, frame.sequence]);
  assert.deepEqual(frame.lostBefore, { processing: frame.sequence - first.sequence - 1 });
  await source.close();
});

Deno.test("stop ends a wait for a long exposure", async () => {
  const source = await open("sensors=imx477");
  await start(source, source.info.modes[0], request(0, 600e6));
  const waiting = source.nextFrame();
  await source.stop();
  assert.equal(await waiting, undefined);
  await source.close();
});

Deno.test("frames that came before a failure are delivered before it", async () => {
  const source = await open("sensors=imx219&speed=50&faults=die@3");
  await start(source, source.info.modes[0], request(0, 1000));
  assert.deepEqual([(await source.nextFrame()).sequence, (await source.nextFrame()).sequence], [
    1,
    2,
  ]);
  await assert.rejects(source.nextFrame(), { name: "CamtoolError", kind: "timeout" });
  await source.close();
});

Deno.test("a camera that is absent, locked or forbidden is unavailable", async () => {
  const cases = [["", /--camera sim/], ["sensors=imx219&locked=1", /busy/], [
    "sensors=imx219&forbidden=1",
    /video group/,
  ]];
  for (const [query, message] of cases) {
    await assert.rejects(open(query), { kind: "unavailable", message });
  }
});
