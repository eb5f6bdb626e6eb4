// What a pass means for the lines that record video or raw frames.

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { assertNear } from "../support/cli.ts";
import { inspect, mean, pixels, tool } from "./consumers.ts";
import { assertCount, assertVideo, FFMPEG, record, recordThrough } from "./recording.ts";
import { Session, sleep } from "./session.ts";

const H264 = { codec_name: "h264", format: "h264" };
const MJPEG = { codec_name: "mjpeg", format: "mjpeg" };
const inside = (format, more) => ({ codec_name: "h264", format, ...more });
const [MATROSKA, MP4] = ["matroska,webm", "mov,mp4,m4a,3gp,3g2,mj2"];

const video = (expected, more) => async (session) => {
  const { path, sizes } = await record(session);
  if (expected === MJPEG) assert.equal(readFileSync(path).readUInt16BE(), 0xffd8);
  await assertVideo(session, path, expected, expected === MJPEG ? ["-f", "mjpeg"] : []);
  await more?.(session, { path, sizes });
};

/** Gives the same camera's first frame as a JPEG, without any stage. */
async function plainPicture(session) {
  const line = session.line.changed((command) =>
    command.replace(/ (--codec|--libav-\S+|--post-process-file|-o) \S+/g, "") +
    " --codec mjpeg -q 95 --frames 1 -o plain.jpg"
  );
  await using twin = new Session(line, session.setup);
  await twin.complete();
  return await pixels(twin.path(), "yuvj420p");
}

/** JPEG is full-range BT.601, so each plane must have a JPEG's spread of levels. */
async function fullRangeYuv(session) {
  const { path } = await record(session);
  const [width, height] = session.line.size;
  const [area, input] = [width * height, ["-f", "rawvideo", "-video_size", `${width}x${height}`]];
  assert.equal(statSync(path).size % (1.5 * area), 0, "a frame is not whole");
  await assertVideo(session, path, {}, input);
  const [own, jpeg] = [await pixels(path, "yuv420p", { input }), await plainPicture(session)];
  for (const [start, end] of [[0, area], [area, 1.25 * area], [1.25 * area, 1.5 * area]]) {
    const [a, b] = [own, jpeg].map((bytes) => bytes.slice(start, end).sort());
    for (const at of [0.02, 0.5, 0.98].map((share) => Math.floor(share * a.length))) {
      assertNear(a[at], b[at], 3, "a level");
    }
  }
}

async function assertText(session, { path }) {
  const [own, plain] = [await pixels(path), await plainPicture(session)];
  const lit = (from, to) =>
    own.subarray(from, to).filter((level, at) => level > 190 && level - plain[from + at] > 50)
      .length;
  const band = Math.floor(own.length / 10);
  assert.ok(lit(0, band) > 100 + 10 * lit(band, 2 * band), "there is no text at the top");
}

const filesOf = (session) => readdirSync(session.folder).sort().map((name) => session.path(name));

async function fileForEachFrame(session) {
  if (session.line.timeoutMs) await session.complete();
  else {
    session.start();
    await session.stopAfterData(session.folder);
  }
  const { frames } = await assertVideo(session, session.path(), { codec_name: "mjpeg" }, [
    "-f",
    "image2",
  ]);
  assert.equal(filesOf(session).length, frames);
}

async function assertEachDecodes(session, count) {
  const files = filesOf(session);
  assert.equal(files.length, count, "the number of files");
  const videos = await Promise.all(files.map((path) => inspect(path, "-f", "h264")));
  assertCount(session, videos.reduce((sum, { frames }) => sum + frames, 0));
}

async function takes(session) {
  const camera = session.start();
  await camera.until(() => camera.stderr.includes("fps"), "start");
  assert.deepEqual(filesOf(session), []);
  for (const take of [1, 2]) {
    await camera.type("\n");
    await camera.until(() => filesOf(session).length === take, "take");
    await sleep(1000);
    await camera.type("\n");
    await camera.until(() => camera.stderr.split("Paused").length > take, "pause");
  }
  await camera.type("x\n");
  await camera.ends();
  await assertEachDecodes(session, 2);
}

/** Gives the bytes in a frame, by what the line has printed. */
async function rawFrameBytes(session) {
  const { stderr } = await session.complete();
  const [, size, height, stride] = /^Raw stream: (\d+x(\d+)) stride (\d+) format \w+$/m.exec(
    stderr,
  );
  assert.equal(size, session.line.size.join("x"));
  return height * stride;
}

const throughGstreamer = (steps) => async (session) => {
  const path = await recordThrough(
    session,
    (path) =>
      `gst-launch-1.0 -q fdsrc ! ${steps} ! avdec_h264 ! video/x-raw,format=I420 ! filesink location=${path}`,
  );
  await assertVideo(session, path, {}, [
    "-f",
    "rawvideo",
    "-video_size",
    session.line.size.join("x"),
  ]);
};

const throughFfmpeg = (options, expected, more) => async (session) => {
  const consumer = (path) =>
    `${FFMPEG} -r ${session.line.fps} -i - ${options} -flush_packets 1 ${path}`;
  await assertVideo(session, await recordThrough(session, consumer), expected);
  more?.(session);
};

/** Some programs take each slice for a frame. */
function assertOneSliceEach(session, { path }) {
  if (session.line.has("--low-latency")) return;
  const slices = readFileSync(path, "latin1").split("\0\0\x01")
    .filter((unit) => [1, 5].includes(unit.charCodeAt(0) & 31));
  assert.equal(slices.length, session.counts.written, "the number of slices");
}

export const VIDEO_CHECKS = [
  [
    /^H.264 that ffprobe decodes without errors( on stdout| at \w+| \(.*)?$/,
    video(H264, assertOneSliceEach),
  ],
  [/^a UDP receiver gets decodable H.264$|^ffmpeg connects and decodes$/, video(H264)],
  [/High profile, level 4.1$/, video({ ...H264, profile: "High", level: 41 })],
  [/decodes High profile$/, video({ ...H264, profile: "High" })],
  [
    /level 4.2, times 8.33 ms apart$/,
    video({ ...H264, level: 42 }, (session) => {
      const timesMs = `${session.read(session.line.option("--save-pts"))}`.trim().split("\n").slice(
        1,
      );
      assert.equal(timesMs.length, session.counts.written);
      timesMs.slice(1).forEach((ms, at) => assertNear(ms - timesMs[at], 8.33, 0.02, "a gap"));
    }),
  ],
  [
    /^mkvmerge makes/,
    video(H264, async (session, { path }) => {
      const [times, merged] = [
        session.path(session.line.option("--save-pts")),
        session.aside("a.mkv"),
      ];
      await tool("mkvmerge", "-o", merged, "--timestamps", `0:${times}`, path);
      await assertVideo(session, merged, inside(MATROSKA));
    }),
  ],
  [
    /^Annex B that starts/,
    video(H264, (_session, { path }) => {
      assert.match(readFileSync(path).toString("hex", 0, 5), /^00000001[26]7$/);
    }),
  ],
  [/^MJPEG( that ffprobe|;)|^JPEGs back to back|^bare MJPEG|and reads MJPEG$/, video(MJPEG)],
  [
    /^splitting stdout on FFD8/,
    video(MJPEG, (session, { path }) => {
      assertCount(session, readFileSync(path, "latin1").match(/\xff\xd8[^]*?\xff\xd9/g).length);
    }),
  ],
  [/I420 frames|rawvideo; full-range BT.601$/, fullRangeYuv],
  [/(gets|reads) MPEG-TS$|^MPEG-TS (on stdout|with .* sound)$/, video(inside("mpegts"))],
  [
    /no file named pipe:$/,
    video(inside("mpegts"), (session) => assert.deepEqual(filesOf(session), [])),
  ],
  [
    /^MPEG-TS in 1316-byte datagrams/,
    video(inside("mpegts"), (_session, { sizes }) => {
      assert.equal(Math.max(...sizes), 1316);
      assert.ok(sizes.every((size) => size % 188 === 0));
    }),
  ],
  [
    /^baseline MPEG-TS with text/,
    video(inside("mpegts", { profile: "Constrained Baseline" }), assertText),
  ],
  [/^H.264 in Matroska/, video(inside(MATROSKA))],
  [/^H.264 in MP4$/, video(inside(MP4))],
  [
    /^AV1 in WebM$/,
    video({ codec_name: "av1", format: MATROSKA }, (session) => {
      assert.ok(session.read().subarray(0, 64).includes("webm"));
    }),
  ],
  [/^AVI with sound$/, video(inside("avi"))],
  [/^an RT[SM]P server receives/, video({ codec_name: "h264" })],
  [/^GStreamer tsdemux/, throughGstreamer("tsdemux ! h264parse")],
  [/^GStreamer packs the pipe as RTP/, throughGstreamer("h264parse ! rtph264pay ! rtph264depay")],
  [
    /^ffmpeg recodes the pipe$/,
    throughFfmpeg("-c:v mpeg1video -r 20 -f mpegts", { codec_name: "mpeg1video" }),
  ],
  [
    /as FLV; nothing on stderr$/,
    throughFfmpeg("-c copy -f flv", inside("flv"), ({ camera }) => {
      assert.equal(camera.stderr, "");
    }),
  ],
  [/^one JPEG file for each frame$/, fileForEachFrame],
  [/^at most 100 JPEG files$/, async (session) => {
    const [camera, first] = [session.start(), session.path("image0.jpg")];
    await camera.until(() => existsSync(session.path("image1.jpg")), "file");
    const firstMs = statSync(first).mtimeMs;
    await camera.until(() => statSync(first).mtimeMs > firstMs, "second round");
    await session.stop();
    assert.equal(filesOf(session).length, 100);
    assert.equal((await inspect(session.path(), "-f", "image2")).frames, 100);
  }],
  [/^each chunk decodes alone$/, async (session) => {
    await session.complete();
    await assertEachDecodes(session, session.line.timeoutMs / session.line.option("--segment"));
  }],
  [/^each take is a file/, takes],
  [/^status 0, and no frames$/, async (session) => {
    assert.ok((await session.complete()).seconds > session.line.timeoutMs / 1000, "it ended early");
    assert.deepEqual(filesOf(session).filter((path) => statSync(path).size), []);
  }],
  [/^status 0$/, video(H264)],
  [/^SIGINT to the process group/, async (session) => {
    const camera = session.start();
    await camera.until(() => existsSync(session.path()), "file");
    await sleep(3000);
    camera.signalGroup("SIGINT");
    await camera.ends();
    await assertVideo(session, session.path(), inside(MP4));
  }],
  [/^a reader of the FIFO/, async (session) => {
    const copy = session.aside("copy");
    await tool("mkfifo", session.path());
    session.start();
    const reader = session.spawn(`cat '${session.path()}'`, copy);
    await session.stopAfterData(copy);
    await reader.ends();
    await assertVideo(session, copy, MJPEG, ["-f", "mjpeg"]);
  }],
  [/^whole (headerless|12 MP) frames/, async (session) => {
    const frameBytes = await rawFrameBytes(session);
    assertCount(session, statSync(session.path()).size / frameBytes);
  }],
  [/^one file for each frame$/, async (session) => {
    const frameBytes = await rawFrameBytes(session);
    const sizes = filesOf(session).map((path) => statSync(path).size);
    assert.deepEqual([mean(sizes), Math.max(...sizes)], [frameBytes, frameBytes]);
    assertCount(session, sizes.length);
  }],
  [/^MPEG-TS, and motion messages/, withMotion(video(inside("mpegts")))],
  [/^motion messages on stderr$/, withMotion((session) => session.complete())],
  [
    /^"Motion detected" lines/,
    withMotion(async (session) => {
      const camera = session.start();
      await camera.until(() => camera.stderr.includes("Motion"), "motion", 30_000);
      await session.stop();
    }),
  ],
];

/** The table's model looks at a still scene, so the simulator's ball is set swinging. */
function withMotion(check) {
  return async (session) => {
    session.env.CAMTOOL_DEVICE_MODEL += "&sim=motion=1";
    await check(session);
    assert.match(session.camera.stderr, /^Motion detected$/m);
  };
}
