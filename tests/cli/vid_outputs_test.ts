// One video and its many outputs, from the command line and the library.

import assert from "node:assert/strict";
import { sleep } from "../../common/sleep.ts";
import { libraryCamera } from "../jobs/library/support.ts";
import { jsonLines, launch, names, refuse, succeed } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { probe, writtenCount } from "../support/video.ts";

const FFMPEG = ["ffmpeg", "ffprobe"];
const CAMERA = "sim:width=160,height=120,paced=0,motion=1";
const VID = `vid --camera ${CAMERA} --width 160 --height 120`;

/** Decodes a file, which must begin with a keyframe. */
async function shapeOf(path, inputOptions) {
  const { codec_name, width, height, frames } = await probe(path, inputOptions);
  assert.equal(frames[0].key_frame, 1, path);
  return [codec_name, width, height, frames.length];
}

testNeeding(FFMPEG, "dated segments, clips and the small stream outlive a full copy", async () => {
  using scratch = scratchFolder();
  Deno.writeTextFileSync(scratch.path("m.json"), '{"motion_detect": {}}');
  const { stderr } = await refuse(
    scratch.folder,
    `${VID} --frames 45 -g 15 --segment 500 -o %Y/a.mkv --copy-output /dev/full ` +
      "--lores-output small.mjpeg --lores-width 80 --post-process-file m.json --motion-clip m%d.ts",
    5,
    /\/dev\/full.*The other outputs go on/,
  );
  assert.equal(writtenCount(stderr), 45);
  const [year] = names(scratch.folder);
  assert.deepEqual(names(scratch.path(year)), ["a-2.mkv", "a-3.mkv", "a.mkv"]);
  assert.deepEqual(await shapeOf(scratch.path(`${year}/a-3.mkv`)), ["h264", 160, 120, 15]);
  assert.deepEqual(await shapeOf(scratch.path("small.mjpeg")), ["mjpeg", 80, 60, 45]);
  assert.deepEqual(await shapeOf(scratch.path("m0.ts")), ["h264", 160, 120, 45]);
});

testNeeding(FFMPEG, "a clip line needs no -o, and a bad one changes nothing", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `${VID} -t 0 -k --clip-before 0 --clip-after 300ms -g 1 --info-text tick`,
  );
  await camera.seen("tick");
  await camera.type("clip a.mjpeg\nclip a.mp4\nclip -\n");
  await camera.seen("a.mjpeg cannot hold[^]*A clip is one file");
  await camera.type("x\n");
  assert.equal((await camera.ended()).code, 0);
  assert.deepEqual(names(scratch.folder), ["a.mp4"]);
  const [, , , count] = await shapeOf(scratch.path("a.mp4"));
  assert.ok(count >= 10, `${count} frames`);
});

testNeeding(
  FFMPEG,
  "a Pi 4 codes both streams in hardware, in the colours that they state",
  async () => {
    using scratch = scratchFolder();
    const board = `board=pi4&sensors=imx219&codecLog=${scratch.path("log")}`;
    await succeed(
      scratch.folder,
      "vid --isp hardware --mode 640:480 --width 960 --height 720 --framerate 10 --frames 2 -o a.mp4 " +
        "--lores-output b.mp4 --shutter 5ms --gain 1 --awbgains 2,2",
      { env: { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?${board}` } },
    );
    const [main, small] = await Promise.all(["a.mp4", "b.mp4"].map((n) => probe(scratch.path(n))));
    // Its ISP gives both pictures the main one's encoding.
    assert.deepEqual([main.color_space, small.color_space, small.width], ["bt709", "bt709", 320]);
    const widths = jsonLines(scratch.path("log")).flatMap(({ stream }) => stream?.width ?? []);
    assert.deepEqual(new Set(widths), new Set([960, 320]));
  },
);

Deno.test("outputs that cannot work are refused", async () => {
  using scratch = scratchFolder();
  for (
    const [words, message] of [
      ["-o a.mp4 --keep-listening", /needs an output such as tcp/],
      ["--motion-clip a.mp4", /needs a --post-process-file with a motion_detect/],
      ["-o a.mp4 --lores-output a.mp4", /Two outputs/],
    ]
  ) await refuse(scratch.folder, `${VID} ${words}`, 2, message);
  assert.deepEqual(names(scratch.folder), []);
});

testNeeding(
  FFMPEG,
  "the library serves late viewers in each format, beside a file and clips",
  async () => {
    using scratch = scratchFolder();
    const pictures = [{ width: 160 }, { width: 80 }];
    await using camera = await libraryCamera({ pictures, fps: 30 }, { camera: CAMERA });
    const formats = ["h264", "mpegts", "matroska", "mp4"];
    const address = (format) => `tcp://127.0.0.1:0?format=${format}`;
    const main = await camera.record(scratch.path("main.mp4"), {
      ...{ copies: formats.map(address), keepListening: true, keyframeInterval: 7 },
      clips: { beforeMs: 100, afterMs: 200 },
    });
    const small = await camera.record(address("mjpeg"), { picture: 1, keepListening: true });
    const ports = camera.notices.flatMap((text) => /viewers on .*:(\d+)/.exec(text)?.[1] ?? []);
    const sizes = ports.map(() => 0);
    const watching = ports.map(async (port, at) => {
      using file = await Deno.create(scratch.path(`${at}`));
      for await (const part of (await Deno.connect({ port: Number(port) })).readable) {
        sizes[at] += file.writeSync(part);
      }
    });
    while (sizes.includes(0)) await sleep(10);
    const clip = await main.saveClip(scratch.path("clip.mkv"));
    await assert.rejects(small.saveClip(scratch.path("no.mkv")), /needs record's option clips/);
    const [{ frames }] = await Promise.all([main.stop(), small.stop(), ...watching]);
    assert.deepEqual(await shapeOf(scratch.path("main.mp4")), ["h264", 160, 120, frames]);
    assert.deepEqual(await shapeOf(clip.files[0]), ["h264", 160, 120, clip.frames]);
    for (const [at, format] of [...formats, "mjpeg"].entries()) {
      const [, width, , count] = await shapeOf(scratch.path(`${at}`), ["-f", format]);
      assert.ok(width === (at < 4 ? 160 : 80) && count > 3, `${format}: ${width}, ${count} frames`);
    }
  },
);
