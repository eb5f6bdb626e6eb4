import assert from "node:assert/strict";
import { outputArguments } from "../../../formats/video/ffmpeg_output/arguments.ts";

const TRACK = { codec: "h264", width: 1000, height: 100, fps: 25, yuvEncoding: "rec709" };
const MPEG4 = { name: "mpeg4", codec: "mpeg4" };

function valueOf(flag, job, place = {}) {
  const usual = { muxer: "matroska", track: TRACK, hasFixedRate: true, options: {} };
  const words = outputArguments({ ...usual, ...job }, place);
  return words.includes(flag) ? words[words.indexOf(flag) + 1] : undefined;
}

Deno.test("an AVI ticks a hair faster than its frames, or 600 times a second if they vary", () => {
  // A frame of 40 ms may be 40 µs short.
  assert.equal(valueOf("-r", { muxer: "avi" }), "25.03");
  assert.equal(valueOf("-r", { muxer: "avi", hasFixedRate: false }), "600");
  assert.equal(valueOf("-enc_time_base:v", { muxer: "avi", encoder: MPEG4 }), "1:25.03");
  assert.equal(valueOf("-enc_time_base:v", { encoder: MPEG4 }), "1:60000");
});

Deno.test("an encoder gets a keyframe a second, and a bit rate unless it aims at a quality", () => {
  const rate = (options, encoder = MPEG4) => valueOf("-b:v", { encoder, options });
  const x265 = { name: "libx265", codec: "hevc" };
  assert.deepEqual([rate({}), rate({ bitsPerSecond: 7000 }, x265)], ["400000", "7000"]);
  assert.deepEqual([rate({}, x265), rate({ encoderOptions: [["q", "3"]] })], [
    undefined,
    undefined,
  ]);
  const interval = (fps, options = {}) =>
    valueOf("-g", { encoder: MPEG4, track: { ...TRACK, fps }, options });
  assert.deepEqual([interval(29.97), interval(0.2), interval(25, { keyframeInterval: 7 })], [
    "30",
    "1",
    "7",
  ]);
});

Deno.test("a format's special settings go to that format alone", () => {
  const hevc = { name: "libx265", codec: "hevc" };
  const mjpeg = { ...TRACK, codec: "mjpeg" };
  const cases = [
    ["-tag:v", { muxer: "mp4", encoder: hevc }, { encoder: hevc }, {
      muxer: "mp4",
      encoder: MPEG4,
    }],
    ["-bsf:v", { muxer: "avi" }, { muxer: "flv" }, { muxer: "avi", track: mjpeg }],
    ["-muxdelay", { muxer: "rtsp", hasSound: true }, { muxer: "rtsp" }, { hasSound: true }],
    ["-r", { encoder: { name: "libtheora", codec: "theora" } }, { encoder: MPEG4 }, {}],
    ["-r", { muxer: "mxf", encoder: MPEG4 }],
    ["-movflags", { muxer: "mov" }, { muxer: "flv" }],
  ];
  for (const [flag, wanting, ...others] of cases) {
    assert.ok(valueOf(flag, wanting), flag);
    for (const job of others) assert.equal(valueOf(flag, job), undefined, flag);
  }
  assert.ok(valueOf("-flvflags", { muxer: "flv" }));
  assert.equal(valueOf("-flvflags", { muxer: "flv" }, { path: "/clip.flv" }), undefined);
});
