// The library's opening example, with a sleep before the capture. It takes the camera's name, and
// prints what it saw for a test to judge.

import { listCameras, openCamera } from "../../../mod.ts";

const cameras = await listCameras();
await using camera = await openCamera({ camera: Deno.args[0] });
await camera.start({ pictures: [{ width: Number(Deno.args[1]) }], fps: 30 });
const { controlRanges } = camera;

await new Promise((resolve) => setTimeout(resolve, Number(Deno.args[2])));
let before;
for await (const frame of camera.frames()) if ((before = frame.metadata)) break;
using frame = await camera.capture();
await frame.save("photo.jpg");
await frame.save("photo.dng");
const { images: [{ data, width, height }] } = await frame.develop();
const meanLevel = data.subarray(0, width * height).reduce((sum, level) => sum + level) / width /
  height;

const recording = await camera.record("clip.mp4");
const recorded = await recording.stop();

const each = [];
const entries = [3000, 12_000, 6000].map((ExposureTime) => ({ AeEnable: false, ExposureTime }));
for await (const frame of camera.captureEach(entries)) each.push(frame.metadata);

const models = cameras.map(({ model }) => model);
console.log(
  JSON.stringify({
    models,
    controlRanges,
    before,
    captured: frame.metadata,
    meanLevel,
    recorded,
    each,
  }),
);
