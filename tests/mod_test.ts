import assert from "node:assert/strict";
import { CamtoolError, openCamera } from "../mod.ts";
import { assertNear, TINY } from "./support/cli.ts";
import { patch } from "./support/studio.ts";

Deno.test("one frame gives a main picture and a second, smaller one", async () => {
  await using camera = await openCamera({ camera: TINY });
  await camera.start({ pictures: [{ format: "rgb24" }, { width: 160, format: "rgb24" }] });
  for await (const frame of camera.frames()) {
    if (!frame.settled) continue;
    using pictures = await frame.develop();
    const [main, small] = pictures.images;
    assert.deepEqual([main.width, main.height, small.width, small.height], [320, 240, 160, 120]);
    patch(small, 15).forEach((level, channel) => assertNear(level, patch(main, 15)[channel], 6));
    break;
  }
});

Deno.test("a frame says which request it answers, and then has that request's exposure", async () => {
  await using camera = await openCamera({ camera: TINY });
  await camera.start({ pictures: [] });
  let request;
  for await (const { metadata } of camera.frames()) {
    if (metadata.Sequence === 10) {
      request = camera.setControls({ AeEnable: false, ExposureTime: 1480, AnalogueGain: 4 });
    }
    const answers = metadata.RequestId >= request;
    assert.equal(metadata.ExposureTime === 1480 && metadata.AnalogueGain === 4, answers);
    if (answers) break;
    assert.ok(metadata.Sequence < 20);
  }
});

Deno.test("stop ends the frames, and a frame that was given back refuses to develop", async () => {
  await using camera = await openCamera({ camera: TINY });
  await camera.start();
  const frames = [];
  for await (const frame of camera.frames()) if (frames.push(frame) === 3) await camera.stop();
  assert.equal(frames.length, 3);
  assert.throws(() => frames[0].develop(), CamtoolError);
});

Deno.test("stream options that make no sense are refused by name, and the stream goes on", async () => {
  await using camera = await openCamera({ camera: TINY });
  await camera.start();
  for (
    const [options, message] of [
      [{ bufferCount: 0 }, /bufferCount is 0, but must be a whole number from 1 to 64/],
      [{ threads: NaN }, /threads is NaN/],
      [{ fps: -3 }, /fps is -3/],
      [{ preset: "good" }, /preset is "good", but must be one of fast, video, best/],
      [{ skip: ["denoise"] }, /A stage to skip is "denoise"/],
      [{ skip: "sdn" }, /must be a list/],
      [{ roi: { x: 0.5, y: 0, width: 1, height: 1 } }, /roi is .* lie inside/],
      [{ pictures: [{ format: "png" }] }, /format is "png"/],
      [{ pictures: [{}, { yuvEncoding: "bt709" }] }, /yuvEncoding is "bt709"/],
    ]
  ) await assert.rejects(camera.start(options), { kind: "usage", message });
  assert.ok((await camera.frames().next()).value.metadata);
});
