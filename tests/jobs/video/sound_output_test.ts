// The real aligner, encoder and muxers in simulated time, with ffmpeg as the judge.

import assert from "node:assert/strict";
import { recordDrifting } from "../../../bench/sound/drifting_clocks.ts";
import { flashOffsetsMs, play } from "../../../bench/sound/playback.ts";
import { assertNear } from "../../support/cli.ts";
import { scratchFolder, testNeeding } from "../../support/needs.ts";

async function check(plan, leastFlashes) {
  using scratch = scratchFolder();
  const playbacks = await Promise.all((await recordDrifting(scratch.folder, plan)).map(play));
  const offsetsMs = playbacks.flatMap(flashOffsetsMs);
  assert.ok(offsetsMs.length >= leastFlashes, `${offsetsMs.length} flashes`);
  for (const offsetMs of offsetsMs) assertNear(1000 * offsetMs, plan.delayUs ?? 0, 4000, "offset");
  for (const { timesMs, soundStartMs, soundEndMs } of playbacks) {
    assert.ok(soundStartMs < timesMs[0] + 50, "the sound begins with the picture");
    assertNear(soundEndMs, timesMs.at(-1) + 100, 35, "the sound's end");
  }
  return playbacks;
}

for (const container of ["mp4", "matroska", "mpegts"]) {
  testNeeding(
    ["ffmpeg"],
    `${container} keeps sound in step through drift, drops, a pause and a segment`,
    async () => {
      // Left alone, the sound would end 30 ms out.
      const plan = {
        container,
        seconds: 30,
        ppm: 1000,
        sampleRateHz: 32_000,
        output: { segmentUs: 20e6 },
      };
      assert.equal((await check(plan, 28)).length, 2);
    },
  );
}

for (
  const pair of [
    "mp4 opus",
    "mp4 mp3",
    "mp4 flac",
    "mpegts opus",
    "mpegts ac3",
    "matroska vorbis",
    "matroska pcm_s16le",
  ]
) {
  const [container, codec] = pair.split(" ");
  testNeeding(["ffmpeg"], `${codec} in ${container} has its delay taken off`, async () => {
    const [{ soundCodec }] = await check({ container, codec, seconds: 4, ppm: 0 }, 3);
    assert.equal(soundCodec, codec);
  });
}

testNeeding(["ffmpeg"], "an MP4 without its ending keeps its sound in step", async () => {
  await check({ container: "mp4", seconds: 4, ppm: 0, isCutOff: true }, 3);
});

testNeeding(
  ["ffmpeg"],
  "a circular buffer keeps the sound of its frames, moved as asked",
  async () => {
    const plan = { container: "mp4", seconds: 12, ppm: 0, delayUs: -150_000 };
    const [{ timesMs }] = await check({ ...plan, output: { circularBytes: 16_000 } }, 2);
    assert.ok(timesMs.length < 80, `${timesMs.length} frames were kept`);
  },
);
