// deno run -A examples/tour.ts [CAMERA]
//
// Starts a camera, saves a photo and a second of video, and takes three exposures in a row.

import { openCamera } from "camtool";

await using camera = await openCamera({ camera: Deno.args[0] ?? "sim" });
await camera.start({ pictures: [{ width: 1280 }], fps: 30 });

using frame = await camera.capture();
await frame.save("photo.jpg");
console.log(JSON.stringify(frame.metadata));

const recording = await camera.record("clip.mp4", { durationMs: 1000 });
console.log(await recording.finished);

const bracket = [1000, 3000, 9000].map((ExposureTime) => ({ AeEnable: false, ExposureTime }));
for await (const frame of camera.captureEach(bracket)) {
  await frame.save(`bracket-${frame.metadata.ExposureTime}.jpg`);
}
