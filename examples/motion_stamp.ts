// deno run -A examples/motion_stamp.ts [CAMERA]
//
// Records three seconds with a part of the view hidden, and a line of text that says when something
// moves. The stage that hides is this program's own, and the other two are camtool's.

import { builtInStage, openCamera, type PostProcessStage } from "camtool";

/** Paints the top right quarter grey. */
const privacyMask: PostProcessStage = {
  name: "privacy_mask",
  draw({ data, width, height, strideBytes }) {
    let start = 0;
    // The luma plane is followed by two of colour, which have half the columns and half the rows.
    for (const shrink of [1, 2, 2]) {
      const [columns, rows, stride] = [width / shrink, height / shrink, strideBytes / shrink];
      for (let y = 0; y < rows / 2; y++) {
        data.fill(128, start + y * stride + columns / 2, start + y * stride + columns);
      }
      start += rows * stride;
    }
  },
};

const motion = await builtInStage("motion_detect", { frame_period: 3 });
const stamp = await builtInStage("annotate_cv", { text: "%F %T", scale: 1.5 });
motion.onChange((isMoving, { metadata }) => {
  stamp.text = isMoving ? "%F %T MOTION" : "%F %T";
  console.log(`Frame ${metadata.Sequence}: ${isMoving ? "motion" : "calm"}`);
});

await using camera = await openCamera({ camera: Deno.args[0] ?? "sim:motion=1" });
await camera.start({
  pictures: [{ width: 640, height: 360, yuvEncoding: "video" }, { width: 128, height: 72 }],
  fps: 30,
  postProcess: [motion, privacyMask, stamp],
});
const recording = await camera.record("stamped.mp4", { durationMs: 3000 });
console.log(await recording.finished);
