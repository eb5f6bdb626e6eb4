// `vid` through ffmpeg's real h264_v4l2m2m, on a stand-in for the encoder's node.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { jsonLines, launch, succeed, TINY, TINY_PACED } from "../../support/cli.ts";
import { run, scratchFolder, testNeeding } from "../../support/needs.ts";
import { assertTimes, decode, digests, probe, writtenCount } from "../../support/video.ts";
import { encoderNode, NODE_NEEDS } from "./encoder_node.ts";

const BUILDS = { "a stock ffmpeg": {}, "Raspberry Pi's ffmpeg": { PI_FFMPEG: 1 } };
const MOVING = `${TINY},motion=1`;
const VID = `vid --camera ${MOVING} --preset fast`;
const METADATA = "--metadata m --metadata-format jsonl";

/** The pictures that the command gives without an encoder. No two are alike. */
async function uncoded(scratch, line, size) {
  const { bytes } = await succeed(scratch.folder, `${line} --codec yuv420 -o -`);
  const pictures = digests(bytes, size);
  assert.equal(new Set(pictures).size, pictures.length);
  return pictures;
}

/** Records through the node, and checks the size and each frame's pixels, time and metadata. */
async function assertExact(
  settings,
  { width, height, frames = 6, camera = MOVING, options = "", name = "v.mp4" },
) {
  using scratch = scratchFolder();
  const node = await encoderNode(scratch, settings);
  const line = `vid --camera ${camera} --preset fast --width ${width} --height ${height} ` +
    `--frames ${frames} ${options}`;
  const expected = await uncoded(scratch, `${line} --metadata plain --metadata-format jsonl`, {
    width,
    height,
  });
  const { stderr } = await succeed(scratch.folder, `${line} ${METADATA} -o ${name}`, node);
  const video = await decode(scratch.path(name));
  assert.deepEqual([video.width, video.height, writtenCount(stderr)], [width, height, frames]);
  assert.deepEqual(video.pictures, expected);
  const metadata = jsonLines(scratch.path("m"));
  const sequences = (lines) => lines.map(({ Sequence }) => Sequence);
  assert.deepEqual(sequences(metadata), sequences(jsonLines(scratch.path("plain"))));
  if (name !== "v.h264") assertTimes(video, metadata);
  return { video, stderr, log: node.log() };
}

for (const [build, settings] of Object.entries(BUILDS)) {
  testNeeding(NODE_NEEDS, `with ${build}, every frame is right at every size`, async () => {
    for (
      const [width, height, ROW_BYTES, name] of [
        [640, 480, 64, "v.mp4"],
        [800, 602, 64, "v.mkv"],
        [1456, 1088, 32, "v.ts"],
        [1640, 1232, 64, "v.mp4"],
        [1920, 1080, 64, "v.h264"],
        [34, 18, 32, "v.mp4"],
      ]
    ) {
      // Two frames show a large size's padding, and the small sizes show a longer run.
      const frames = width > 1000 ? 2 : 6;
      const { video } = await assertExact({ ...settings, ROW_BYTES }, {
        width,
        height,
        frames,
        name,
      });
      assert.deepEqual([video.color_range, video.color_space], [
        "tv",
        height < 720 ? "smpte170m" : "bt709",
      ]);
    }
  });

  testNeeding(NODE_NEEDS, `with ${build}, an encoder that is behind loses nothing`, async () => {
    await assertExact({ ...settings, FRAME_MS: 25 }, { width: 200, height: 120, frames: 70 });
  });

  testNeeding(NODE_NEEDS, `with ${build}, a frame larger than a buffer stays whole`, async () => {
    const options = "--shutter 1ms --gain 16 --denoise off --sharpness 8 -g 3";
    const camera = "sim:width=1280,height=720,paced=0";
    const { log } = await assertExact(settings, { width: 1280, height: 720, camera, options });
    assert.match(log, /continuation/);
  });

  testNeeding(
    NODE_NEEDS,
    `with ${build}, skipped frames are counted and move no other`,
    async () => {
      using scratch = scratchFolder();
      const node = await encoderNode(scratch, { ...settings, SKIP: ",2,5,6,11," });
      const line = `${VID} --width 320 --height 240 --frames 12`;
      const all = await uncoded(scratch, line, { width: 320, height: 240 });
      const { stderr } = await succeed(scratch.folder, `${line} ${METADATA} -o v.mp4`, node);
      assert.match(stderr, /8 frames written, 4 dropped \(encoder 4\)/);
      const [video, metadata] = [await decode(scratch.path("v.mp4")), jsonLines(scratch.path("m"))];
      const kept = [0, 1, 3, 4, 7, 8, 9, 10];
      assert.deepEqual(video.pictures, kept.map((at) => all[at]));
      assert.deepEqual(metadata.map(({ Sequence }) => Sequence - metadata[0].Sequence), kept);
      assertTimes(video, metadata);
    },
  );

  testNeeding(NODE_NEEDS, `with ${build}, takes after short pauses are whole`, async () => {
    using scratch = scratchFolder();
    const node = await encoderNode(scratch, settings);
    const size = { width: 200, height: 120 };
    // Nothing adapts, so that a picture is the same even if a busy machine drops the one before.
    Deno.writeTextFileSync(scratch.path("plain.json"), '{"rpi.black_level": {}}');
    const line = "--width 200 --height 120 --framerate 10 --shutter 5ms --gain 2 " +
      "--tuning-file plain.json";
    const camera = launch(
      scratch.folder,
      `vid --camera ${TINY_PACED},motion=1 --preset fast ${line} -t 0 --info-text tick -k --split ` +
        `${METADATA} -o t%d.mp4`,
      node,
    );
    // A take outlasts the 8 pictures that may wait for an encoder. The run ends in a pause.
    for (const take of [1, 2, 3]) {
      await camera.seenMore("tick", 12);
      await camera.type("\n");
      await camera.seen("Paused", take);
      await camera.type(take < 3 ? "\n" : "x\n");
    }
    const { code, stderr } = await camera.ended();
    assert.equal(code, 0, stderr);
    assert.doesNotMatch(stderr, /encoder \d/);
    const metadata = jsonLines(scratch.path("m"));
    assert.equal(metadata.length, writtenCount(stderr));
    const firstSequence = metadata[0].Sequence;
    const frames = metadata.at(-1).Sequence - firstSequence + 1;
    const all = await uncoded(scratch, `${VID} ${line} --frames ${frames}`, size);
    for (const name of ["t0.mp4", "t1.mp4", "t2.mp4"]) {
      const video = await decode(scratch.path(name));
      const own = metadata.splice(0, video.frames.length);
      assert.deepEqual(video.pictures, own.map(({ Sequence }) => all[Sequence - firstSequence]));
      assertTimes(video, own);
    }
    assert.deepEqual(metadata, []);
  });
}

testNeeding(
  NODE_NEEDS,
  "segments start at -g's keyframes where the driver ignores it",
  async () => {
    using scratch = scratchFolder();
    const node = await encoderNode(scratch, { GOP_CONTROL: 0, FRAME_MS: 0 });
    const line = `${VID} --width 200 --height 120 --frames 25`;
    await succeed(scratch.folder, `${line} -g 10 --segment 1 -o s%d.h264`, node);
    const all = await uncoded(scratch, line, { width: 200, height: 120 });
    for (const at of [0, 1, 2]) {
      const { pictures } = await decode(scratch.path(`s${at}.h264`));
      assert.deepEqual(pictures, all.slice(10 * at, 10 * at + 10));
    }
  },
);

testNeeding(NODE_NEEDS, "the hardware's stream has the level, profile and rate asked", async () => {
  using scratch = scratchFolder();
  for (
    const [options, expected, stream, notice] of [
      ["--level 4.1 --profile main -b 2M", [41, "Main", "30/1"], "640x480 30 fps 2000000"],
      ["--framerate 12.5 -b 1M", [40, undefined, "25/2"], "640x480 13 fps 1040000"],
      [
        "--low-latency --libav-video-codec-opts qmin=20;crf=20 -b 1M",
        [40, undefined, "30/1"],
        "640x480 30 fps 1000000",
        /hardware encoder has no use for --low-latency, crf\./,
      ],
      [
        "--profile main -b 30M",
        [40, "Main", "30/1"],
        "640x480 30 fps 20000000",
        /nearest bit rate here is 20 Mbit\/s/,
      ],
      [
        "--width 1920 --height 1080 --framerate 50 --level 4 -b 10M",
        [42, undefined, "50/1"],
        "1920x1080 30 fps 6000000",
        /Level 4 is too low.*using 4.2/,
      ],
    ]
  ) {
    const node = await encoderNode(scratch);
    const { stderr } = await succeed(
      scratch.folder,
      `${VID} --frames 3 ${options} -o v.h264`,
      node,
    );
    const { level, profile, frames } = await probe(scratch.path("v.h264"));
    const entry = ["-show_entries", "stream=r_frame_rate", "-of", "csv=p=0"];
    const { stdout } = await run("ffprobe", [...entry, scratch.path("v.h264")]);
    assert.deepEqual([level, expected[1] && profile, stdout.trim()], expected, options);
    assert.equal(frames.length, 3);
    assert.equal(node.log().match(/^stream .*/gm).at(-1), `stream ${stream} bit/s`);
    if (notice) assert.match(stderr, notice);
    else assert.doesNotMatch(stderr, /Level|encoder/);
  }
});

testNeeding(
  NODE_NEEDS,
  "above 1920 the hardware is not tried, and the reason is given",
  async () => {
    using scratch = scratchFolder();
    const node = await encoderNode(scratch);
    for (const [width, height] of [[1922, 64], [64, 1922]]) {
      const line = `${VID} --width ${width} --height ${height} --frames 3 -o v.mp4`;
      const { stderr } = await succeed(scratch.folder, line, node);
      assert.match(stderr, new RegExp(`at most 1920x1920, not ${width}x${height}; using libx264`));
      const video = await probe(scratch.path("v.mp4"));
      assert.deepEqual([video.width, video.height, video.frames.length], [width, height, 3]);
    }
    assert.equal(node.log(), "");
  },
);

testNeeding(NODE_NEEDS, "hardware that will not start is given up once for all takes", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `vid --camera ${TINY_PACED} --framerate 10 -t 0 --info-text tick -k --split -o t%d.mp4`,
    await encoderNode(scratch, { BROKEN: 1 }),
  );
  for (const key of ["\n", "\n", "x\n"]) {
    await camera.seenMore("tick", 4);
    await camera.type(key);
  }
  const { code, stderr } = await camera.ended();
  assert.equal(code, 0, stderr);
  assert.equal(stderr.match(/VIDIOC_STREAMON failed.*Trying libx264/g).length, 1);
  const takes = await Promise.all(["t0.mp4", "t1.mp4"].map((name) => probe(scratch.path(name))));
  assert.equal(takes[0].frames.length + takes[1].frames.length, writtenCount(stderr));
});

testNeeding(
  [...NODE_NEEDS, "pgrep"],
  "when ffmpeg dies, the frames that it held are counted",
  async () => {
    using scratch = scratchFolder();
    const camera = launch(
      scratch.folder,
      `vid --camera ${TINY_PACED} --width 200 --height 120 -t 0 --info-text tick -o v.mp4`,
      await encoderNode(scratch, { PI_FFMPEG: 1 }),
    );
    while (!existsSync(scratch.path("v.mp4"))) await camera.seenMore("tick", 5);
    const pid = Number((await run("pgrep", ["-P", `${camera.pid}`, "-f", "ffmpeg"])).stdout);
    assert.ok(pid > 0);
    Deno.kill(pid, "SIGKILL");
    const { code, stderr } = await camera.ended();
    assert.equal(code, 5, stderr);
    assert.match(stderr, /written, \d+ dropped \(.*encoder \d+.*\n.*killed by SIGKILL/);
    assert.equal((await probe(scratch.path("v.mp4"))).frames.length, writtenCount(stderr));
  },
);
