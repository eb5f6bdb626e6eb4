// deno run -A examples/group.ts [CAMERA…]
//
// Runs cameras as a group, with an algorithm that sees them all: it exposes for the brightest view,
// so that none of them clips. White balance stays with the built-in algorithm, and is shared too.

import { openCameraGroup, type Plugin } from "camtool";

const TARGET_LUMA = 0.2;

const brightestView: Plugin = {
  name: "example.brightest",
  init: () => ({ statistics: { ae: {} } }),
  run(...frames) {
    const totalsUs = frames.map(({ statistics, exposureUs, analogueGain, digitalGain }) => {
      const luma = Math.max(statistics.ae!.afterGains.meanLuma, TARGET_LUMA / 16);
      return exposureUs * analogueGain * digitalGain * TARGET_LUMA / luma;
    });
    const totalUs = Math.min(...totalsUs);
    const exposureUs = Math.min(totalUs, frames[0].limits.exposureUs.max);
    // One result is for every camera. A list would give one each.
    return { ae: { exposureUs, gain: totalUs / exposureUs } };
  },
};

const simulators = [500, 1000, 2000].map((lux) => `sim:width=640,height=480,lux=${lux}`);
await using group = await openCameraGroup({
  cameras: Deno.args.length ? Deno.args : simulators,
  plugins: [brightestView],
  onNotice: console.error,
});
await group.start({ pictures: [{ width: 320, format: "rgb24" }] });

for await (const { frames, settled } of group.frames()) {
  if (!settled) continue;
  for (const [camera, frame] of frames.entries()) {
    if (!frame) continue;
    using pictures = await frame.develop();
    const { data } = pictures.images[0];
    const mean = data.reduce((sum, level) => sum + level, 0) / data.length;
    console.log(
      `Camera ${camera}: ${frame.metadata.ExposureTime} µs, mean level ${mean.toFixed(1)}`,
    );
  }
  break;
}
