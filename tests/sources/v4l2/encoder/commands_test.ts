// `vid` and the library's `record` on a model of a Pi 4, whose encoder they drive directly.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { camtool, jsonLines, launch, names } from "../../../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../../../support/needs.ts";
import {
  assertTimes,
  decode,
  digests,
  keyframesOf,
  probe,
  writtenCount,
} from "../../../support/video.ts";

const test = (name, body) => testNeeding(["ffmpeg", "ffprobe"], name, body);
const VID = "vid --width 200 --height 120 --preset fast --framerate 10 --shutter 5ms --gain 2 " +
  "--awbgains 1.5,1.5 --metadata m --metadata-format jsonl";

function onPi4(query) {
  const model = `${join(ROOT, "tests/models/boards.ts")}?board=pi4&sensors=imx219&codecLog=log`;
  return { CAMTOOL_DEVICE_MODEL: `${model}&${query}` };
}

async function vid(scratch, query, options, status = 0) {
  const { code, stderr } = await camtool(scratch.folder, `${VID} ${options}`, {
    env: onPi4(query),
  });
  assert.equal(code, status, stderr);
  return stderr;
}

test("vid needs no ffmpeg, and each frame has its own time", async () => {
  using scratch = scratchFolder();
  const { code, stderr } = await camtool(scratch.folder, `${VID} --frames 9 -g 4 -o v.mp4`, {
    env: { ...onPi4("codec=hold2,skip@3"), PATH: "/nonexistent" },
  });
  assert.equal(code, 0, stderr);
  assert.match(stderr, /8 frames written, \d+ dropped \(.*encoder 1\b/);
  const video = await decode(scratch.path("v.mp4"));
  assertTimes(video, jsonLines(scratch.path("m")));
  assert.deepEqual([keyframesOf(video), video.color_space], [[0, 4], "smpte170m"]);
  assert.equal(jsonLines(scratch.path("log"))[0].stream.colourSpace, 1);
});

test("ffmpeg is used where it is named, has options, or the board has no encoder", async () => {
  for (
    const [query, options] of [
      ["", "--libav-video-codec libx264"],
      ["", "--libav-video-codec-opts crf=20"],
      ["codec=none", ""],
    ]
  ) {
    using scratch = scratchFolder();
    const stderr = await vid(scratch, `blank=1&${query}`, `--frames 2 ${options} -o v.mp4`);
    assert.doesNotMatch(stderr, /hardware/);
    assert.equal((await probe(scratch.path("v.mp4"))).frames.length, 2);
    assert.ok(!existsSync(scratch.path("log")));
  }
});

test("after a failure in the middle, each container keeps what it can", async () => {
  for (
    const [output, status, counts] of [
      ["v.ts", 0, [8]],
      ["v.h264", 0, [8]],
      ["v%d.mp4 --segment 1000s", 0, [4, 4]],
      ["v.mp4", 5, [4]],
      ["v.mkv", 5, [4]],
    ]
  ) {
    using scratch = scratchFolder();
    const stderr = await vid(scratch, "blank=1&codec=error@5", `--frames 8 -o ${output}`, status);
    assert.match(stderr, /The hardware encoder stopped: it flagged a frame as damaged/);
    assert.match(stderr, status ? /dropped \(.*encoder \d.*\n.*cannot change/ : /Going on with/);
    const files = names(scratch.folder).filter((name) => name.startsWith("v"));
    const videos = await Promise.all(files.map((name) => decode(scratch.path(name))));
    assert.deepEqual(videos.map(({ frames }) => frames.length), counts, output);
    assert.equal(jsonLines(scratch.path("m")).length, writtenCount(stderr));
    if (output === "v.ts") assertTimes(videos[0], jsonLines(scratch.path("m")));
  }
});

test("takes share one encoder, and each file begins with its take", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `${VID} -t 0 -g 1000 --info-text tick -k --split -o t%d.mp4`,
    {
      env: onPi4("blank=1&codec=hold2"),
    },
  );
  for (const take of [1, 2, 3]) {
    await camera.seenMore("tick", 5);
    await camera.type("\n");
    await camera.seen("Paused", take);
    await camera.seenMore("tick", 2);
    await camera.type(take < 3 ? "\n" : "x\n");
  }
  const { code, stderr } = await camera.ended();
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /encoder/);
  const metadata = jsonLines(scratch.path("m"));
  for (const name of ["t0.mp4", "t1.mp4", "t2.mp4"]) {
    const video = await probe(scratch.path(name));
    assertTimes(video, metadata.splice(0, video.frames.length));
    assert.deepEqual(keyframesOf(video), [0]);
  }
  assert.deepEqual(metadata, []);
  assert.equal(jsonLines(scratch.path("log")).filter(({ stream }) => stream).length, 2);
});

test("two of the library's recordings at once hold the pictures that a third stores bare", async () => {
  using scratch = scratchFolder();
  const program = `
    import { openCamera } from ${JSON.stringify(join(ROOT, "mod.ts"))};
    await using camera = await openCamera({});
    await camera.start({ pictures: [{ width: 200, height: 120, yuvEncoding: "video" }], fps: 5 });
    const record = (name, options) => camera.record(name, { metadataPath: name + ".m", ...options });
    const bare = await record("v.yuv");
    const coded = await Promise.all([
      record("a.mp4", { frames: 4, bitsPerSecond: 1e6 }),
      record("b.mkv", { frames: 4, bitsPerSecond: 2e6 }),
    ]);
    await Promise.all(coded.map(({ finished }) => finished));
    await bare.stop();`;
  Deno.writeTextFileSync(scratch.path("program.js"), program);
  const args = ["run", "-A", "--config", join(ROOT, "deno.json"), "program.js"];
  const { code, stderr } = await run(Deno.execPath(), args, {
    cwd: scratch.folder,
    env: onPi4(""),
  });
  assert.equal(code, 0, stderr);
  const sequences = (name) => jsonLines(scratch.path(`${name}.m`)).map(({ Sequence }) => Sequence);
  const all = digests(Deno.readFileSync(scratch.path("v.yuv")), { width: 200, height: 120 });
  for (const name of ["a.mp4", "b.mkv"]) {
    const expected = sequences(name).map((sequence) => all[sequences("v.yuv").indexOf(sequence)]);
    assert.equal(new Set(expected).size, 4);
    assert.deepEqual((await decode(scratch.path(name))).pictures, expected);
  }
  const rates = jsonLines(scratch.path("log")).map(({ stream }) => stream.bitRate);
  assert.deepEqual(rates.sort(), [1e6, 1e6, 2e6, 2e6]);
});
