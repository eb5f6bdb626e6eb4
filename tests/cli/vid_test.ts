import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import { existsSync } from "node:fs";
import { concatenate } from "../../formats/bytes.ts";
import {
  assertNear,
  jsonLines,
  launch,
  names,
  refuse,
  succeed,
  TINY,
  TINY_PACED,
} from "../support/cli.ts";
import { run, scratchFolder, testNeeding } from "../support/needs.ts";
import { meanDifference } from "../support/studio.ts";
import { probe, writtenCount } from "../support/video.ts";

const FFMPEG = ["ffmpeg", "ffprobe"];
const SIZE = "--width 320 --height 240";
const VID = `vid --camera ${TINY},motion=1 ${SIZE}`;
const LIVE = `vid --camera ${TINY_PACED} ${SIZE} -t 0 --info-text tick`;
const COLOUR = { h264: ["tv", "smpte170m"], mjpeg: ["pc", "bt470bg"], yuv420: ["tv", "smpte170m"] };

for (
  const [codec, extensions] of Object.entries({
    h264: "h264 mp4 mkv ts",
    mjpeg: "mjpeg mp4 mkv",
    yuv420: "mp4 mkv",
  })
) {
  for (const extension of extensions.split(" ")) {
    testNeeding(
      FFMPEG,
      `${codec} in .${extension} has every frame, the sensor's times and colour tags`,
      async () => {
        using scratch = scratchFolder();
        // The fading light stretches the frames, so their times are uneven.
        const camera = `${TINY},lux=200/5@8-14`;
        await succeed(
          scratch.folder,
          `vid --camera ${camera} ${SIZE} --framerate 0 --frames 25 --codec ${codec} -o v.${extension} ` +
            "--metadata m.json --save-pts pts.txt",
        );
        const video = await probe(scratch.path(`v.${extension}`));
        assert.equal(video.frames.length, 25);
        assert.deepEqual([video.width, video.color_range, video.color_space], [
          320,
          ...COLOUR[codec],
        ]);
        const metadata = JSON.parse(Deno.readTextFileSync(scratch.path("m.json")));
        const sensorMs = metadata.map((frame) =>
          (frame.SensorTimestamp - metadata[0].SensorTimestamp) / 1e6
        );
        assert.ok(new Set(metadata.map((frame) => frame.FrameDuration)).size > 1);
        const [heading, ...saved] = Deno.readTextFileSync(scratch.path("pts.txt")).trim().split(
          "\n",
        );
        assert.equal(heading, "# timecode format v2");
        for (const times of extension === codec ? [saved] : [saved, video.timesMs]) {
          sensorMs.forEach((timeMs, index) =>
            assertNear(Number(times[index]), timeMs, 0.02, `frame ${index}'s time`)
          );
        }
        if (extension === "mp4") assert.equal(video.nb_frames, "25");
        if (/mp4|mkv/.test(extension)) {
          assertNear(video.durationMs, sensorMs[24] + metadata[24].FrameDuration / 1000, 0.1);
        }
      },
    );
  }
}

testNeeding(
  FFMPEG,
  "a player that follows the tags sees the colours of a still, at any size",
  async () => {
    using scratch = scratchFolder();
    for (
      const [size, matrix] of [["--width 640 --height 480", "smpte170m"], [
        "--width 1280 --height 960",
        "bt709",
      ]]
    ) {
      const shot =
        `--camera ${TINY},noise=0 ${size} --shutter 10ms --gain 1 --awbgains 1.5,1.5 --preset fast`;
      await succeed(scratch.folder, `vid ${shot} --frames 1 -b 50M -o v.mp4`);
      await succeed(scratch.folder, `still ${shot} -o s.rgb`);
      assert.equal((await probe(scratch.path("v.mp4"))).color_space, matrix);
      const decode = [
        "-i",
        "v.mp4",
        "-sws_flags",
        "accurate_rnd+full_chroma_int",
        "-pix_fmt",
        "rgb24",
        "-f",
        "rawvideo",
        "-",
      ];
      const { bytes } = await run("ffmpeg", decode, { cwd: scratch.folder });
      assert.ok(meanDifference(Deno.readFileSync(scratch.path("s.rgb")), bytes) < 1.5);
    }
  },
);

testNeeding(
  FFMPEG,
  "profile, level, keyframe interval and bit rate reach the encoder",
  async () => {
    using scratch = scratchFolder();
    await succeed(
      scratch.folder,
      `${VID} -t 2s --profile main --level 4.1 -g 7 -b 200k --low-latency -o v.h264`,
    );
    const { profile, level, frames } = await probe(scratch.path("v.h264"));
    assert.deepEqual([profile, level, frames.length], ["Main", 41, 60]);
    assert.ok(frames.every((frame, index) => frame.key_frame === Number(index % 7 === 0)));
    assertNear(8 * Deno.statSync(scratch.path("v.h264")).size / 2, 200_000, 80_000, "the bit rate");
  },
);

testNeeding(FFMPEG, "a level that the stream would break is raised, and that is said", async () => {
  using scratch = scratchFolder();
  const line = `vid --camera ${TINY} --preset fast --frames 1 -o v.h264`;
  for (
    const [options, notice, level] of [
      ["--width 2304 --height 1296 --level 4.2", /Level 4.2 is too low.*using 5\n/, 50],
      [`${SIZE} --level 4 --libav-video-codec-opts level=3`, /gives level 3, not 4\n/, 30],
    ]
  ) {
    assert.match((await succeed(scratch.folder, `${line} ${options}`)).stderr, notice);
    assert.equal((await probe(scratch.path("v.h264"))).level, level);
  }
});

testNeeding(FFMPEG, "an encoder that holds frames back gives each its own picture", async () => {
  using scratch = scratchFolder();
  const line = `${VID} --frames 12`;
  await succeed(
    scratch.folder,
    `${line} --libav-video-codec-opts tune=film;threads=4;qp=0 -o v.mkv`,
  );
  const decode = ["-i", scratch.path("v.mkv"), "-f", "rawvideo", "-"];
  const { bytes } = await succeed(scratch.folder, `${line} --codec yuv420 -o -`);
  assert.ok(Buffer.from((await run("ffmpeg", decode)).bytes).equals(bytes));
});

for (const extension of ["h264", "mp4", "mkv", "ts", "mjpeg"]) {
  testNeeding(FFMPEG, `.${extension} segments each play alone and lose no frame`, async () => {
    using scratch = scratchFolder();
    await succeed(scratch.folder, `${VID} --frames 70 --segment 1000 -o s%02d.${extension}`);
    const counts = [];
    for (const name of names(scratch.folder)) {
      counts.push((await probe(scratch.path(name))).frames.length);
    }
    assert.deepEqual(counts, [30, 30, 10]);
  });
}

testNeeding(FFMPEG, "the circular buffer keeps the newest frames, from a keyframe", async () => {
  using scratch = scratchFolder();
  const { stderr } = await succeed(
    scratch.folder,
    `${VID} --frames 100 --gain 16 --denoise off -g 10 -b 8M --circular 1 -o c.mp4 ` +
      "--metadata m --metadata-format jsonl",
  );
  const { frames } = await probe(scratch.path("c.mp4"));
  const sequences = jsonLines(scratch.path("m")).map((frame) => frame.Sequence);
  assert.ok(frames.length >= 10 && frames.length < 100 && sequences.at(-1) >= 99);
  assert.deepEqual([sequences.length, writtenCount(stderr)], [frames.length, frames.length]);
});

testNeeding(FFMPEG, "pauses are cut out, and --split gives each take a file", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `${LIVE} -k -s -i pause --split -o t%d.mp4 --save-pts pts --metadata m --metadata-format jsonl`,
  );
  for (let toggle = 0; toggle < 3; toggle++) {
    await camera.seenMore("tick", 8);
    if (toggle === 1) camera.kill("SIGUSR1");
    else await camera.type("\n");
    await camera.seen("Paused|Recording", toggle + 1);
  }
  await camera.seenMore("tick", 8);
  await camera.type("x\n");
  const { code, stderr } = await camera.ended();
  assert.equal(code, 0, stderr);
  const counts = await Promise.all(
    ["t0.mp4", "t1.mp4"].map(async (name) => (await probe(scratch.path(name))).frames.length),
  );
  assert.equal(counts[0] + counts[1], writtenCount(stderr));
  const [before, after] = jsonLines(scratch.path("m")).slice(counts[0] - 1);
  assert.ok(after.Sequence - before.Sequence >= 8);
  const timesMs = Deno.readTextFileSync(scratch.path("pts")).split("\n").slice(counts[0]).map(
    Number,
  );
  assertNear(timesMs[1] - timesMs[0], 33.33, 0.02, "the gap at the cut");
});

testNeeding(FFMPEG, "the camera runs on while the next take's encoder starts", async () => {
  using scratch = scratchFolder();
  const path = Deno.env.get("PATH");
  const script = `#!/bin/sh
    while [ -e hold ]; do sleep 0.05; done
    [ -e broken ] && echo unwell >&2 && exit 1
    PATH='${path}' exec ffmpeg "$@"`;
  Deno.writeTextFileSync(scratch.path("ffmpeg"), script, { mode: 0o755 });
  const camera = launch(scratch.folder, `${LIVE} -k --split -o t%d.mp4`, {
    env: { PATH: `${scratch.folder}:${path}` },
  });
  await camera.seen("tick", 5);
  Deno.writeTextFileSync(scratch.path("hold"), "");
  await camera.type("\n");
  await camera.seen("Paused");
  await camera.seenMore("tick", 10);
  await camera.type("\n");
  await camera.seen("Recording");
  Deno.removeSync(scratch.path("hold"));
  await camera.seenMore("tick", 10);
  // An encoder that fails to start ends the run, though it is still paused.
  Deno.writeTextFileSync(scratch.path("broken"), "");
  await camera.type("\n");
  const { code, stderr } = await camera.ended();
  assert.equal(code, 5, stderr);
  assert.match(stderr, /stopped: unwell/);
  const [first, second] = await Promise.all(
    ["t0.mp4", "t1.mp4"].map((name) => probe(scratch.path(name))),
  );
  assert.equal(first.frames.length + second.frames.length, writtenCount(stderr));
});

testNeeding(FFMPEG, "encoder settings that cannot give a sound file are named", async () => {
  using scratch = scratchFolder();
  for (
    const [options, status, message] of [
      ["--libav-video-codec-opts bf=2", 5, /B-frames/],
      ["-b 10", 2, /Add a unit/],
    ]
  ) await refuse(scratch.folder, `${VID} --frames 40 ${options} -o v.mp4`, status, message);
});

const timesListed = (path) => Deno.readTextFileSync(path).trim().split("\n").length - 1;

/** A tick is a frame captured. Only its line in the list of times says that it has been written. */
async function framesWritten(camera, pts) {
  do await camera.seenMore("tick", 1); while (!existsSync(pts) || timesListed(pts) < 10);
}

const EVERY_KIND = [
  "a.mp4 -g 1000",
  "b.mkv",
  "c.ts",
  "d.h264",
  "e.mp4 --codec mjpeg",
  "f.mkv --codec yuv420",
];
// SIGTERM ends a run in the same way as SIGINT, so one kind of file will do for it.
const STOPPED_OUTPUTS = { SIGKILL: EVERY_KIND, SIGINT: EVERY_KIND, SIGTERM: ["a.mp4"] };

for (const [signal, outputs] of Object.entries(STOPPED_OUTPUTS)) {
  testNeeding(FFMPEG, `a video plays after ${signal}`, async () => {
    using scratch = scratchFolder();
    for (const output of outputs) {
      const [name] = output.split(" ");
      const pts = scratch.path(`${name}.pts`);
      const camera = launch(scratch.folder, `${LIVE} -o ${output} --save-pts ${name}.pts`);
      await framesWritten(camera, pts);
      camera.kill(signal);
      const { code, stderr } = await camera.ended();
      const { frames } = await probe(scratch.path(name));
      if (signal === "SIGKILL") assert.ok(frames.length >= timesListed(pts), name);
      else assert.deepEqual([code, frames.length], [0, writtenCount(stderr)], name);
    }
  });
}

testNeeding(
  [...FFMPEG, "pgrep"],
  "a dead encoder ends the run, and what it had coded is kept",
  async () => {
    using scratch = scratchFolder();
    const camera = launch(scratch.folder, `${LIVE} -o v.mp4 --save-pts pts`);
    await framesWritten(camera, scratch.path("pts"));
    Deno.kill(Number((await run("pgrep", ["-P", `${camera.pid}`, "ffmpeg"])).stdout), "SIGKILL");
    const { code, stderr } = await camera.ended();
    assert.equal(code, 5);
    assert.match(stderr, /encoder \(ffmpeg\) stopped: it was killed by SIGKILL/);
    assert.match(stderr, /written, \d+ dropped \(.*encoder \d+/);
    assert.equal((await probe(scratch.path("v.mp4"))).nb_frames, `${writtenCount(stderr)}`);
  },
);

testNeeding(
  [...FFMPEG, "pgrep"],
  "frames that a stalled encoder cannot take are counted against it",
  async () => {
    using scratch = scratchFolder();
    const camera = launch(scratch.folder, `${LIVE} -o v.mkv --metadata m --metadata-format jsonl`);
    await camera.seen("tick", 5);
    // The metadata begins with the encoder's first frame.
    while (!existsSync(scratch.path("m"))) await camera.seenMore("tick", 1);
    const encoder = Number((await run("pgrep", ["-P", `${camera.pid}`, "ffmpeg"])).stdout);
    Deno.kill(encoder, "SIGSTOP");
    await camera.seen("Dropped 1 frame at sequence \\d+ \\(encoder 1\\)", 3);
    Deno.kill(encoder, "SIGCONT");
    const linesNow = jsonLines(scratch.path("m")).length;
    while (jsonLines(scratch.path("m")).length < linesNow + 15) await camera.seenMore("tick", 1);
    camera.kill("SIGINT");
    const { stderr } = await camera.ended();
    const sequences = jsonLines(scratch.path("m")).map((frame) => frame.Sequence);
    const dropped = Number(/written, (\d+) dropped/.exec(stderr)[1]);
    assert.equal(sequences.at(-1) - sequences[0] + 1, writtenCount(stderr) + dropped);
    assert.equal((await probe(scratch.path("v.mkv"))).frames.length, writtenCount(stderr));
  },
);

testNeeding(
  FFMPEG,
  "an output that fails while the encoder is behind is the reason given",
  async () => {
    using scratch = scratchFolder();
    // The encoder is the slowest part, so every picture is held when the write fails.
    const slow = `${SIZE} --libav-video-codec-opts preset=placebo`;
    using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const output = `tcp://127.0.0.1:${listener.addr.port}`;
    const camera = launch(
      scratch.folder,
      `vid --camera ${TINY} ${slow} --preset fast -t 0 --info-text tick -o ${output}`,
    );
    const peer = await listener.accept();
    await camera.seen("tick", 12);
    peer.close();
    const { code, stderr } = await camera.ended();
    assert.equal(code, 5, stderr);
    assert.match(
      stderr,
      /written, (\d+) dropped \(disk \1\)\n.*the other end closed the connection/,
    );
  },
);

Deno.test("the first frame of an HDR video is merged like the rest", async () => {
  using scratch = scratchFolder();
  await succeed(
    scratch.folder,
    `vid --camera ${TINY},scene=window ${SIZE} --hdr multi-exp --frames 4 -o v.yuv`,
  );
  const bytes = Deno.readFileSync(scratch.path("v.yuv"));
  const [first, ...others] = [0, 1, 2, 3].map((frame) =>
    bytes.subarray(frame * bytes.length / 4).subarray(0, 320 * 240)
      .reduce((sum, luma) => sum + luma, 0) / (320 * 240)
  );
  for (const luma of others) assertNear(first, luma, 4, "the first frame's brightness");
});

Deno.test("without ffmpeg, H.264 says what to install and MJPEG works", async () => {
  using scratch = scratchFolder();
  const bare = { env: { PATH: scratch.folder } };
  await refuse(
    scratch.folder,
    `${VID} --frames 3 -o v.mp4`,
    5,
    /apt install ffmpeg.*--codec mjpeg/,
    bare,
  );
  assert.deepEqual(names(scratch.folder), []);
  await succeed(scratch.folder, `${VID} --frames 3 --codec mjpeg -o v.mkv`, bare);
  const { bytes } = await succeed(scratch.folder, `${VID} --frames 3 --codec yuv420 -o -`, bare);
  assert.equal(bytes.length, 3 * 320 * 240 * 1.5);
});

Deno.test("TCP, in both directions, and UDP carry the same bytes as a file", async () => {
  using scratch = scratchFolder();
  const line = `${VID} --frames 4 --codec mjpeg`;
  const { bytes } = await succeed(scratch.folder, `${line} -o -`);
  const readAll = async (connection) => concatenate(await Array.fromAsync(connection.readable));

  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const pushed = listener.accept().then(readAll);
  await succeed(scratch.folder, `${line} -o tcp://127.0.0.1:${listener.addr.port}`);
  assert.deepEqual(await pushed, bytes);

  const server = launch(scratch.folder, `${line} -l -o tcp://127.0.0.1:0`);
  const [, port] = await server.seen("Waiting for a client on 127.0.0.1:(\\d+)");
  assert.deepEqual(
    await readAll(await Deno.connect({ hostname: "127.0.0.1", port: Number(port) })),
    bytes,
  );
  assert.equal((await server.ended()).code, 0);

  const datagrams = [];
  const socket = createSocket("udp4").on("message", (datagram) => datagrams.push(datagram));
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  await succeed(scratch.folder, `${line} -o udp://127.0.0.1:${socket.address().port}`);
  await new Promise((resolve) => socket.close(resolve));
  assert.deepEqual(concatenate(datagrams), bytes);
});

Deno.test("a stop while waiting for a client is no failure", async () => {
  using scratch = scratchFolder();
  for (const line of [`${VID} --codec mjpeg`, `raw --camera ${TINY}`]) {
    const server = launch(scratch.folder, `${line} -l -o tcp://127.0.0.1:0`);
    await server.seen("Waiting for a client");
    server.kill("SIGINT");
    const { code, stderr } = await server.ended();
    assert.deepEqual([code, writtenCount(stderr)], [0, 0], stderr);
  }
});

Deno.test("a TCP peer that leaves ends the run with the reason", async () => {
  using scratch = scratchFolder();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const leaving = listener.accept().then((connection) => connection.close());
  const output = `tcp://127.0.0.1:${listener.addr.port}`;
  await refuse(scratch.folder, `${LIVE} --codec mjpeg -o ${output}`, 5, /the other end closed/);
  await leaving;
});

Deno.test("a reader that stops reading costs frames, which are counted against the disk", async () => {
  using scratch = scratchFolder();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const camera = launch(
    scratch.folder,
    `raw --camera sim:bits=16 --width 1920 -t 0 -o tcp://127.0.0.1:${listener.addr.port}`,
  );
  const connection = await listener.accept();
  await camera.seen("Dropped 1 frame at sequence \\d+ \\(disk 1\\)");
  camera.kill("SIGTERM");
  let receivedBytes = 0;
  for await (const piece of connection.readable) receivedBytes += piece.length;
  const { code, stderr } = await camera.ended();
  assert.deepEqual([code, receivedBytes], [0, writtenCount(stderr) * 1920 * 1080 * 2]);
});

Deno.test("a long shutter sets the frame rate unless one is given, and then the cut is reported", async () => {
  using scratch = scratchFolder();
  const line = `${VID} --codec mjpeg --shutter 2s --gain 1 --frames 1 --metadata -`;
  assertNear(JSON.parse((await succeed(scratch.folder, line)).stdout)[0].ExposureTime, 2e6, 15);
  assert.match(
    (await succeed(scratch.folder, `${line} --framerate 10`)).stderr,
    /ExposureTime 2000000.* limited/,
  );
});

Deno.test("outputs that would lose frames or mislead are refused", async () => {
  using scratch = scratchFolder();
  await refuse(scratch.folder, `${VID} --segment 1000 -o a.mp4`, 2, /needs a counter/);
  await refuse(scratch.folder, `${VID} --codec mjpeg -o a.ts`, 2, /MPEG-TS cannot carry/);
  await refuse(scratch.folder, `${VID} --width 321 -o a.h264`, 2, /even width/);
  await refuse(scratch.folder, `${VID} -o ftp://127.0.0.1:1`, 2, /tcp:\/\/HOST:PORT/);
});

Deno.test("frames lost just before the end are counted too", async () => {
  using scratch = scratchFolder();
  const camera = launch(scratch.folder, `${LIVE} -t 2s --codec mjpeg -o a.mjpeg`);
  await camera.seen("tick");
  camera.kill("SIGSTOP");
  await new Promise((resolve) => setTimeout(resolve, 3000));
  camera.kill("SIGCONT");
  const { stderr } = await camera.ended();
  assert.equal(writtenCount(stderr) + Number(/written, (\d+) dropped/.exec(stderr)[1]), 60);
});

testNeeding(FFMPEG, "a slow shutter or a slow recording sets the stream's own rate", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `${VID} --shutter 500ms --gain 1 -t 6s --segment 2s -o g%d.mp4`);
  assert.deepEqual(names(scratch.folder), ["g0.mp4", "g1.mp4", "g2.mp4"]);
  await succeed(scratch.folder, `raw --camera ${TINY} --framerate 5 --frames 7 -o take`);
  await succeed(scratch.folder, "vid --camera take -o t.h264");
  assert.equal((await probe(scratch.path("t.h264"))).frames[5].key_frame, 1);
  const { bytes } = await succeed(scratch.folder, `${VID} --frames 1 --libav-format mjpeg -o -`);
  assert.deepEqual([...bytes.subarray(0, 2)], [0xff, 0xd8]);
});
