import assert from "node:assert/strict";
import { configureForSyncedStills, takeSyncedStills } from "../../../jobs/stills/synced_stills.ts";

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, at) => from + at);

/** At 10 frames a second. Frames before number 0 are not yet in sync. */
async function shoot(numbers, { timelapseUs, ...wishes }) {
  const [kept, developed, notices] = [[], [], []];
  const frames = numbers.map((SyncFrame) => ({
    metadata: { SyncFrame, SyncReady: SyncFrame >= 0 },
    settled: true,
    remarks: { noteKept() {} },
    develop: () => (developed.push(SyncFrame), { [Symbol.dispose]() {} }),
    [Symbol.dispose]() {},
  }));
  const camera = { running: { fps: 10 }, begin() {}, nextFrame: () => frames.shift() };
  let looks = 0;
  const plan = {
    ...wishes,
    stop: new AbortController().signal,
    onNotice: (text) => notices.push(text),
    // No deadline can end a loop that never yields, so this does.
    get timelapseUs() {
      assert.ok(++looks < 1000, "it skips slots without end");
      return timelapseUs;
    },
  };
  for await (const { metadata } of takeSyncedStills(camera, plan)) kept.push(metadata.SyncFrame);
  return { kept, developed, notices };
}

Deno.test("a synced still is the frame at its time, or else the next that comes", async () => {
  const plan = { durationUs: 500_000 };
  assert.deepEqual(await shoot(range(-2, 9), plan), { kept: [5], developed: [], notices: [] });
  assert.deepEqual((await shoot(range(-2, 9), {})).kept, [0]);
  const { kept, notices } = await shoot([3, 4, 7, 8], plan);
  assert.deepEqual([kept, notices], [[7], [
    "The agreed frame was missed: this picture is 2 later",
  ]]);
});

Deno.test("a synced timelapse takes the nearest frames, and leaves out those it missed", async () => {
  const plan = { timelapseUs: 240_000, durationUs: 960_000 };
  // The slots are at frames 0, 2.4, 4.8 and 7.2. The fifth would be at the very end.
  assert.deepEqual((await shoot(range(-2, 20), plan)).kept, [0, 2, 5, 7]);
  const { kept, notices } = await shoot([0, 1, 6, 7, 8], plan);
  assert.deepEqual(kept, [0, 7]);
  assert.deepEqual(notices, ["Left out 2 of the timelapse's frames, which were missed"]);
  assert.deepEqual((await shoot([0, 9, 10], plan)).kept, [0]);
  const everyFrame = await shoot(range(0, 3), { timelapseUs: 1000 });
  assert.deepEqual([everyFrame.kept, everyFrame.notices], [[0, 1, 2, 3], []]);
});

Deno.test("the eight frames before a synced still are developed for its history", async () => {
  const { developed } = await shoot(range(0, 20), { durationUs: 1.2e6, accumulates: true });
  assert.deepEqual(developed, range(4, 11));
});

Deno.test("synced stills run at 30 fps, or a twentieth below what the mode and exposure allow", async () => {
  const rate = async (min, ExposureTime, fps) => {
    let last;
    const camera = {
      configure: (options) => last = options.fps,
      running: { stream: { mode: { frameDurationUs: { min }, exposureMarginUs: 10_000 } } },
    };
    await configureForSyncedStills(camera, { stream: { controls: { ExposureTime } } }, fps);
    return last;
  };
  assert.deepEqual(
    [await rate(10_000), await rate(100_000), await rate(10_000, 90_000), await rate(1e4, 1, 50)],
    [30, 9, 9, 50],
  );
  assert.equal(await rate(10_000, 1_890_000), 0.5);
});
