/**
 * Develops this many 1080p frames in the hardware ISP, and reads none of the pictures. The library
 * would hand out a copy of each, so this takes frames as `vid` does.
 */

import { openCamera } from "../../camera/open_camera.ts";

await using camera = await openCamera({});
await camera.start({ isp: "hardware", fps: 30, pictures: [{ width: 1920, height: 1080 }] });
for (let count = 0; count < Number(Deno.args[0]); count++) {
  using frame = (await camera.nextFrame())!;
  using _pictures = await frame.develop();
}
