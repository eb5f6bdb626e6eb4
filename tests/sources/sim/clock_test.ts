import assert from "node:assert/strict";
import { wallClockAtNs } from "../../../sources/sim/clock.ts";
import { sharedBuffers } from "../../../formats/frame_buffer.ts";
import { SimSource } from "../../../sources/sim/source.ts";
import { monotonicNs, wallClockOffsetNs } from "../../../ffi/libc.ts";
import { assertNear, jsonLines } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";
import { request, VIDEO_RATE } from "../v4l2/model_camera.ts";

Deno.test("the simulator's wall clock is the system's, to a few microseconds", () => {
  // Readings are lopsided until the code has been optimised.
  const offsetNs = Array.from({ length: 3000 }, wallClockOffsetNs).slice(-99).sort()[49];
  wallClockAtNs(0);
  // However long each reading takes, it lies between the two of the system's.
  for (let count = 0; count < 5000; count++) {
    const [beforeNs, nowMs, afterNs] = [monotonicNs(), performance.now(), monotonicNs()];
    const readNs = wallClockAtNs(nowMs * 1000) - offsetNs;
    assert.ok(readNs > beforeNs - 4000n && readNs < afterNs + 4000n);
  }
});

Deno.test("the crystal's error shows in the true times; jitter and the clock only in the stamps", async () => {
  using scratch = scratchFolder();
  const truthPath = scratch.path("truth.jsonl");
  const source = new SimSource(
    `width=32,height=32,paced=0,ppm=500,jitter=20,clock=-7000/3000@100,truth=${truthPath}`,
  );
  const { frameBytes } = await source.configure({ mode: source.info.modes[1] });
  await source.start(sharedBuffers(1, frameBytes, 0), request(0, 1000, 1, VIDEO_RATE));
  const frames = [];
  while (frames.length < 200) {
    frames.push(await source.nextFrame());
    frames.at(-1).release();
  }
  const truth = jsonLines(truthPath);
  const periodUs = (truth[199].startNs - truth[0].startNs) / 199e3;
  assertNear(periodUs, frames[0].report.frameDurationUs / 1.0005, 0.01);
  const delaysUs = frames.map(({ wallClockNs }, index) =>
    (Number(wallClockNs) - truth[index].startNs) / 1000 - (index < 100 ? -7000 : 3000)
  ).sort((a, b) => a - b);
  assert.ok(delaysUs[0] > -1 && delaysUs[199] < 1200);
  assertNear(delaysUs[100], 20 * Math.LN2, 4);
});
