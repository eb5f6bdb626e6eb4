import assert from "node:assert/strict";
import { openCamera } from "../../mod.ts";
import { assertNear, jsonLines, TINY } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";

Deno.test("saveStill has the mode's size, the controls and the stages, and costs no frame", async () => {
  using scratch = scratchFolder();
  await using camera = await openCamera({ camera: TINY, onNotice() {} });
  await assert.rejects(camera.saveStill(scratch.path("a.jpg")), /has not been started/);
  const mask = { name: "mask", draw: ({ data, strideBytes }) => void data.fill(7, 0, strideBytes) };
  await camera.start({
    mode: { width: 320, height: 240 },
    pictures: [{ width: 64 }],
    fps: 30,
    postProcess: [mask],
  });
  const recording = await camera.record(scratch.path("v.mjpeg"), {
    metadataPath: scratch.path("m"),
  });
  camera.setControls({ AeEnable: false, ExposureTime: 3000 });
  const still = await camera.saveStill(scratch.path("s%d.rgb"), { raw: true });
  await recording.setQuality(90);
  await assert.rejects(recording.setQuality(0), /from 1 to 100/);
  await assert.rejects(recording.setBitRate(1e6), /Only a Pi's hardware/);
  assert.deepEqual((await recording.stop()).dropped, {});

  assert.deepEqual(still.files, [scratch.path("s0.rgb"), scratch.path("s0.dng")]);
  const pixels = Deno.readFileSync(still.files[0]);
  assert.equal(pixels.length, 320 * 240 * 3);
  assert.deepEqual([...new Set(pixels.subarray(0, 960))], [7]);
  assertNear(still.metadata.ExposureTime, 3000, 20);
  const own = jsonLines(scratch.path("m")).find((one) => one.Sequence === still.metadata.Sequence);
  assert.equal(own.SensorTimestamp, JSON.parse(JSON.stringify(still.metadata)).SensorTimestamp);
});
