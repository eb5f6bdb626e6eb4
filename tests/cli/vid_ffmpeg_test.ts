// The formats, encoders and servers that an ffmpeg writes for camtool.

import assert from "node:assert/strict";
import { FfmpegSink } from "../../formats/video/ffmpeg_output/sink.ts";
import { MatroskaMuxer } from "../../formats/video/matroska.ts";
import { videoFormatFor } from "../../jobs/video/video_format.ts";
import { openCamera } from "../../mod.ts";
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
import { ffmpegsWith, listeningServer } from "../support/servers.ts";
import { decode, probe } from "../support/video.ts";

const FFMPEG = ["ffmpeg", "ffprobe"];
const SIZE = "--width 160 --height 120";
const VID = `vid --camera ${TINY} ${SIZE}`;
/** The fading light stretches the frames, so their times are uneven. */
const UNEVEN = `vid --camera ${TINY},lux=200/5@8-14 ${SIZE} --framerate 0 --frames 20 ` +
  "--metadata m.jsonl --metadata-format jsonl";

function sensorTimesMs(scratch) {
  const times = jsonLines(scratch.path("m.jsonl")).map((frame) => frame.SensorTimestamp / 1e6);
  assert.ok(times[19] - times[18] > times[1] - times[0] + 5, "the times are even");
  return times.map((time) => time - times[0]);
}

async function packetTimesMs(path) {
  const entries = ["-show_entries", "packet=dts_time", "-of", "csv=p=0"];
  const { stdout } = await run("ffprobe", ["-v", "error", ...entries, path]);
  return stdout.trim().split("\n").map((time) => 1000 * time);
}

for (
  const [output, codec, toleranceMs] of [
    ["v.flv", "h264", 0.51],
    ["v.avi", "h264", 0.84],
    ["v.webm", "vp9", 0.51],
    ["v.mp4 --libav-video-codec libx265", "hevc", 0.02],
  ]
) {
  testNeeding(FFMPEG, `${codec} in ${output} has every frame at the sensor's time`, async () => {
    using scratch = scratchFolder();
    await succeed(scratch.folder, `${UNEVEN} -o ${output}`);
    const path = scratch.path(output.split(" ")[0]);
    const [video, timesMs] = await Promise.all([probe(path), packetTimesMs(path)]);
    assert.deepEqual([video.codec_name, video.frames.length], [codec, 20]);
    sensorTimesMs(scratch).forEach((ms, at) => assertNear(timesMs[at], ms, toleranceMs));
  });
}

for (const scheme of ["rtmp", "rtsp", "srt"]) {
  testNeeding(FFMPEG, `an ${scheme} server gets every frame at the sensor's time`, async () => {
    using scratch = scratchFolder();
    await using server = await listeningServer(scheme, scratch.path("got.nut"));
    await succeed(scratch.folder, `${UNEVEN} -o ${server.url}`);
    await server.ended;
    const { timesMs } = await probe(scratch.path("got.nut"));
    const wantedMs = sensorTimesMs(scratch);
    assert.equal(timesMs.length, 20);
    // ffmpeg's RTSP server does not keep the time of the first frame that it gets.
    for (let at = 2; at < 20; at++) {
      assertNear(timesMs[at] - timesMs[1], wantedMs[at] - wantedMs[1], 1);
    }
  });
}

testNeeding(
  FFMPEG,
  "a server that leaves ends the run with the reason, and no ffmpeg",
  async () => {
    using scratch = scratchFolder();
    await using server = await listeningServer("rtmp", scratch.path("got.nut"), {
      rest: "/live/SECRET",
      options: ["-probesize", "32"],
    });
    const camera = launch(
      scratch.folder,
      `vid --camera ${TINY_PACED} ${SIZE} -t 0 -v --info-text tick -o ${server.url}`,
    );
    while (!names(scratch.folder).length) await camera.seenMore("tick", 1);
    server.kill("SIGKILL");
    const { code, stderr } = await camera.ended();
    assert.equal(code, 5);
    assert.match(stderr, /Cannot write rtmp:\/\/127.0.0.1:\d+\/\.\.\.: the server closed/);
    assert.doesNotMatch(stderr, /SECRET/);
    assert.deepEqual(ffmpegsWith(server.url), []);
  },
);

testNeeding(FFMPEG, "a server's refusal is the reason given, without the password", async () => {
  using scratch = scratchFolder();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const serving = listener.accept().then(async (connection) => {
    for await (const request of connection.readable.pipeThrough(new TextDecoderStream())) {
      const [, number] = /CSeq: (\d+)/.exec(request) ?? [];
      const answer = `RTSP/1.0 403 SECRET is wrong\r\nCSeq: ${number}\r\n\r\n`;
      if (number) await connection.write(new TextEncoder().encode(answer));
    }
  });
  const url = `rtsp://me:SECRET@127.0.0.1:${listener.addr.port}/cam`;
  const { stderr } = await refuse(scratch.folder, `${VID} --frames 3 -o ${url}`, 5, /failed: 403/);
  assert.doesNotMatch(stderr, /SECRET/);
  await serving;
});

testNeeding(FFMPEG, "each segment gets an ffmpeg, and its name is only a name", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `${VID} --frames 9 -g 3 --segment 200 --output=concat:-%%s|%d.avi`);
  assert.deepEqual(names(scratch.folder), ["concat:-%s|0.avi", "concat:-%s|1.avi"]);
  const videos = await Promise.all(names(scratch.folder).map((name) => probe(scratch.path(name))));
  assert.deepEqual(videos.map(({ frames }) => frames.length), [6, 3]);
});

testNeeding(FFMPEG, "ffmpeg's formats go to standard output too", async () => {
  using scratch = scratchFolder();
  const options = "--frames 3 --libav-format webm -o pipe:";
  Deno.writeFileSync(
    scratch.path("got"),
    (await succeed(scratch.folder, `${VID} ${options}`)).bytes,
  );
  const video = await probe(scratch.path("got"));
  assert.deepEqual([video.codec_name, video.frames.length, names(scratch.folder)], ["vp9", 3, [
    "got",
  ]]);
});

testNeeding(FFMPEG, "what ffmpeg does not know, or would misread, is refused", async () => {
  for (
    const [name, wish, message] of [
      ["a", { container: "nosuch" }, /no format called 'nosuch'/],
      ["a", { container: "-i" }, /no format called '-i'/],
      ["a", { container: "wav" }, /holds no video/],
      ["a", { container: "tee" }, /does not write ffmpeg's tee/],
      ["a.mkv", { encoder: "aac" }, /no video encoder called 'aac'/],
      ["a.h264", { encoder: "libx265" }, /makes hevc, but h264 is asked for/],
      ["a.mp4", { encoderOptionNames: ["crf", "y"] }, /'y' is not an option/],
      ["a.flv", { codec: "mjpeg" }, /flv cannot carry mjpeg/],
      ["rtmp://pi/a", { container: "mpegts" }, /takes the format flv/],
    ]
  ) await assert.rejects(videoFormatFor(name, wish), { kind: "usage", message });
});

testNeeding(FFMPEG, "what cannot work is refused before anything is written", async () => {
  using scratch = scratchFolder();
  for (
    const [options, message] of [
      ["--codec h264 -o a.webm", /cannot write libx264 as webm: Only VP8/],
      ["--circular -o a.webm", /uncoded pictures/],
      ["--segment 1s -o a%d.m3u8", /makes its own segments/],
      ["-o a%v.m3u8", /cannot have % or \$/],
    ]
  ) await refuse(scratch.folder, `${VID} ${options}`, 2, message);
  assert.deepEqual(names(scratch.folder), []);
});

testNeeding(FFMPEG, "a program records with ffmpeg's encoders, and leaves none", async () => {
  using scratch = scratchFolder();
  await using camera = await openCamera({ camera: TINY, onNotice() {} });
  await camera.start({ pictures: [{ width: 160, height: 120 }] });
  const options = { frames: 5, encoder: "librav1e", encoderOptions: { qp: 60 } };
  assert.equal((await (await camera.record(scratch.path("a.webm"), options)).finished).frames, 5);
  assert.deepEqual(ffmpegsWith(scratch.folder), []);
  const video = await probe(scratch.path("a.webm"));
  assert.deepEqual([video.codec_name, video.frames.length], ["av1", 5]);
});

testNeeding(FFMPEG, "BT.709 is converted for a codec that is always shown as BT.601", async () => {
  using scratch = scratchFolder();
  const track = { codec: "yuv420", width: 16, height: 16, yuvEncoding: "rec709", fps: 30 };
  const job = { muxer: "ivf", encoder: { name: "libvpx", codec: "vp8" }, track, options: {} };
  const sink = new FfmpegSink(job, { name: "red", path: scratch.path("red") });
  // Pure red is 63, 102, 240 in BT.709, and 81, 90, 240 in BT.601.
  const data = new Uint8Array(384).fill(63).fill(102, 256).fill(240, 320);
  await sink.write(
    new MatroskaMuxer(track, false).frame({
      data,
      isKey: true,
      timestampUs: 0,
      durationUs: 33_333,
    }),
  );
  await sink.close();
  const { bytes } = await decode(scratch.path("red"));
  [[0, 81], [256, 90], [320, 240]].forEach(([at, level]) => assertNear(bytes[at], level, 3));
});
