// deno run -A examples/library.ts [CAMERA]
//
// Waits for the camera to settle, then takes three frames a stop apart and prints their brightness.

import { openCamera } from "camtool";

await using camera = await openCamera({ camera: Deno.args[0] ?? "sim" });
await camera.start({ pictures: [{ width: 320, format: "rgb24" }] });

let timesUs: number[] | undefined;
let request: number | undefined;
for await (const frame of camera.frames()) {
  const { ExposureTime, RequestId } = frame.metadata;
  if (!timesUs && !frame.settled) continue;
  timesUs ??= [0.25, 0.5, 1].map((factor) => factor * ExposureTime!);
  if (request !== undefined) {
    // The sensor takes a few frames to obey, and each frame says which request it answers.
    if (RequestId! < request) continue;
    using pictures = await frame.develop();
    const { data } = pictures.images[0];
    const mean = data.reduce((sum, level) => sum + level, 0) / data.length;
    console.log(`${ExposureTime} µs: mean level ${mean.toFixed(1)}`);
  }
  if (timesUs.length === 0) break;
  request = camera.setControls({ AeEnable: false, ExposureTime: timesUs.shift() });
}
