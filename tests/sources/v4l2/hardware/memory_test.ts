// Where ordinary frames lie on their way from the receiver, and that this changes no byte of them.

import assert from "node:assert/strict";
import { openRig } from "../model_camera.ts";

/** The first frame of the smallest mode of each depth. */
async function firstFrames(options) {
  using rig = await openRig({ sim: "", ...options });
  const frames = [];
  const byDepth = Object.groupBy(rig.camera.info.modes, ({ raw }) => raw.bitDepth);
  for (const [mode] of Object.values(byDepth)) {
    const { format } = rig.configure({ mode });
    frames.push({ format, bytes: (await rig.stream(1)).frames[0].buffer });
  }
  assert.equal(rig.kernel.counts.heapBytes, 0, "buffers are freed with their stream");
  return { frames, syncs: rig.kernel.counts.syncs };
}

function assertSameFrames(given, wanted) {
  assert.deepEqual(given.map(({ format }) => format), wanted.map(({ format }) => format));
  for (const [index, { bytes }] of given.entries()) {
    assert.ok(new Set(bytes).size > 50 && Buffer.compare(bytes, wanted[index].bytes) === 0);
  }
}

Deno.test("frames come from a cached heap, or else from the driver's own memory", async () => {
  const board = { board: "pi4", sensors: "ov5647" };
  const own = await firstFrames({ ...board, heap: "none" });
  const cases = [
    ...["vidbuf_cached", "linux,cma", "reserved"].map((heap) => [{ heap }, true]),
    [{ heap: "forbidden" }, false],
    [{ heapMb: 1 }, false],
  ];
  for (const [options, isCached] of cases) {
    const { frames, syncs } = await firstFrames({ ...board, ...options });
    assert.equal(syncs > 0, isCached, JSON.stringify(options));
    assertSameFrames(frames, own.frames);
  }
});

Deno.test("frames that pass through a Pi 5's front end are those of its channel 0", async () => {
  for (const sensors of ["imx219", "imx477"]) {
    const direct = await firstFrames({ board: "pi5-mainline", sensors });
    assertSameFrames((await firstFrames({ board: "pi5", sensors })).frames, direct.frames);
  }
});
