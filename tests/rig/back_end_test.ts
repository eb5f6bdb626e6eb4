// camtool's own driving of the Pi 5's ISP back end, on Linux's driver for it. The board computes no
// picture, but copies the start of the input to each output and logs what the driver gave it.

import assert from "node:assert/strict";
import { DeviceThread } from "../../sources/v4l2/device_thread.ts";
import { RemoteIsp } from "../../sources/v4l2/hardware/remote_isp.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const FRAME = { x: 0, y: 0, width: 1640, height: 1232 };
const INPUT = { width: 1640, height: 1232, order: "RGGB", bitDepth: 16 };
const FORMATS = [
  { ...INPUT, packing: "none", strideBytes: 3328 },
  { ...INPUT, packing: "comp1", strideBytes: 1664 },
];
const picture = (width, height, format) => ({
  width,
  height,
  format,
  yuvEncoding: "rec709",
  crop: FRAME,
});
const PLAIN = {
  blackLevels: [4096, 4096, 4096, 4096],
  colourGains: { r: 2, g: 1, b: 2 },
  digitalGain: 1,
};
const keeping = (channel) => ({
  ...PLAIN,
  temporalDenoise: { constant: 0, slope: 3, threshold: 0.1 },
  stitch: { channel, exposureUs: 1000, thresholdLo: 50_000, diffPower: 13, motionThreshold: 0 },
});

/** History in, temporal denoise, history out; stitch in, stitch, stitch out. */
const KEPT_BITS = [0x10, 0x40, 0x100, 0x800, 0x2000, 0x8000];
const keptBitsOf = (job) => KEPT_BITS.map((bit) => Number((job.bayerEnables & bit) !== 0)).join("");

/** Runs a job for each entry of `jobs`, and checks that each picture came from that job's frame. */
async function runJobs(rig, input, outputs, jobs) {
  const thread = new DeviceThread(() => {});
  try {
    const setup = { input, outputs, binning: { across: 2, down: 2 }, keepsHistory: true };
    const counts = { inputBufferCount: 2, outputBufferCount: 2 };
    const isp = await RemoteIsp.open(
      thread.drivers,
      "pisp",
      { ...setup, ...counts },
      rig.deviceModel,
    );
    let held, pixels;
    for (const [number, [params, options]] of jobs.entries()) {
      const frame = isp.inputBuffers[number % 2];
      await isp.fill(frame, Uint8Array.of(number + 1, 2, 3, 4));
      const result = await isp.process(frame, params, options);
      assert.equal(result.images.length, outputs.length);
      for (const { buffer } of result.images) {
        pixels = buffer.view();
        assert.deepEqual([...pixels.subarray(0, 4)], [number + 1, 2, 3, 4]);
      }
      held?.release();
      held = result;
    }
    await isp.close();
    assert.equal(pixels[0], jobs.length, "a picture that is held outlasts the ISP");
    held.release();
    assert.equal(pixels.length, 0, "a view that is kept too long points nowhere");
  } finally {
    await thread.close();
  }
  return await rig.finishRun();
}

testNeeding(RIG_NEEDS, "pisp_be takes camtool's formats, buffers and jobs", async (test) => {
  await using rig = await startRig();
  await rig.plugIn({ hasBackEnd: true });

  await test.step("its nodes are no cameras", async () => {
    using scratch = scratchFolder();
    const { stdout, stderr } = await rig.camtool(scratch.folder, "list --json");
    assert.deepEqual([JSON.parse(stdout).map(({ model }) => model), stderr], [["imx219"], ""]);
  });

  for (const input of FORMATS) {
    await test.step(`history and stitching take turns, with packing ${input.packing}`, async () => {
      const crops = [0, 1].map(() => ({ x: 400, y: 300, width: 820, height: 616 }));
      const outputs = [picture(1280, 960, "yuv420"), picture(320, 240, "rgb24")];
      const { backEndJobs: jobs, kernelLog, heapBuffers } = await runJobs(rig, input, outputs, [
        [PLAIN],
        [keeping("short")],
        [keeping("long")],
        [keeping("short"), { isAside: true }],
        [keeping("short"), { crops }],
      ]);
      assert.deepEqual(jobs.map(keptBitsOf), ["000000", "011001", "111111", "000000", "111111"]);
      for (const kind of ["history", "stitch"]) {
        const [[, first], second, , third] = jobs.slice(1).map((job) => job[kind]);
        assert.notEqual(second[1], first);
        assert.deepEqual([second[0], third], [first, [second[1], first]]);
      }
      assert.ok(jobs[4].tileCount > 0 && jobs[4].tileCount < jobs[2].tileCount);
      // Three frames, four kept ones, and two of each picture.
      assert.deepEqual([heapBuffers.length, kernelLog], [11, ""]);
    });
  }

  await test.step("without a heap, the driver's own buffers are exported", async () => {
    await rig.plugIn({ hasBackEnd: true, hasHeap: false });
    await rig.finishRun();
    const jobs = [[keeping("short")], [keeping("long")], [keeping("short")]];
    const run = await runJobs(rig, FORMATS[0], [picture(800, 600, "rgb48")], jobs);
    assert.deepEqual(run.backEndJobs.map(keptBitsOf), ["011001", "111111", "111111"]);
    assert.deepEqual([run.heapBuffers, run.kernelLog], [[], ""]);
  });
});
