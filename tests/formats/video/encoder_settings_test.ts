import assert from "node:assert/strict";
import { ffmpegArguments } from "../../../formats/video/ffmpeg_arguments.ts";
import { beginsBFrame, beginsWithUnit, splitUnits } from "../../../formats/video/h264.ts";
import { nearestHardwareBitRate } from "../../../formats/video/hardware_encoder.ts";

/** The values of the named flags, for 720p. */
function flagsOf(names, fps, options, encoder = "libx264") {
  const track = { codec: "h264", width: 1280, height: 720, fps, yuvEncoding: "rec709" };
  const words = ffmpegArguments(track, encoder, { keyframeInterval: 30, ...options });
  return names.map((name) => words.includes(name) ? words[words.indexOf(name) + 1] : "-").join(" ");
}

Deno.test("above 720p30 x264 is at its quickest, with a quantiser unless a rate is chosen", () => {
  const effort = (fps, options) => flagsOf(["-preset", "-qp", "-b:v", "-maxrate"], fps, options);
  assert.equal(effort(30), "superfast - - -");
  assert.equal(effort(31), "ultrafast 23 - -");
  assert.equal(effort(30, { lowLatency: true }), "ultrafast 23 - -");
  assert.equal(effort(31, { bitsPerSecond: 5000 }), "ultrafast - 5000 5000");
  assert.equal(effort(31, { encoderOptions: [["crf", "20"]] }), "ultrafast - - -");
});

Deno.test("one slice takes one thread up to 720p15, and above that several frames at once", () => {
  const threads = (fps, hasOneSlice) => flagsOf(["-threads", "-thread_type"], fps, { hasOneSlice });
  assert.deepEqual([threads(15, true), threads(16, true), threads(16)], ["1 -", "- frame", "- -"]);
});

Deno.test("other encoders get 0.16 bits a pixel, and the profile by its number", () => {
  const names = ["-b:v", "-profile:v", "-enc_time_base", "-preset"];
  assert.equal(flagsOf(names, 25, { profile: "main" }, "h264_v4l2m2m"), "3686400 77 1:200 -");
  assert.equal(flagsOf(names, 25, {}, "libopenh264"), "3686400 - - -");
  assert.equal(flagsOf(names, 25, { profile: "main" }), "- main - superfast");
});

Deno.test("the hardware's bit rates are steps of 25 kbit/s, up to 25 Mbit/s or the level's", () => {
  assert.deepEqual(
    [1, 62_000, 63_000, 30e6].map((rate) => nearestHardwareBitRate(rate)),
    [25_000, 50_000, 75_000, 25e6],
  );
  const atLevel4 = (profile) => nearestHardwareBitRate(24e6, { levelCode: 40, profile });
  assert.deepEqual([atLevel4("main"), atLevel4("high")], [20e6, 24e6]);
});

Deno.test("units begin after two zeros and a one, and lose the zeros that trail them", () => {
  const starts = [[0, 0, 1, 0x7f], [0, 0, 0, 1, 9], [0, 1, 9], [0, 0, 2, 9], [0, 0, 1, 0x80]];
  assert.deepEqual(
    starts.map((bytes) => beginsWithUnit(Uint8Array.from(bytes))),
    [true, true, false, false, false],
  );
  const frame = Uint8Array.of(0, 0, 1, 7, 0, 1, 5, 0, 0, 0, 1, 8, 0, 3, 1, 0, 0, 1, 5, 0);
  assert.deepEqual(splitUnits(frame).map((unit) => [...unit]), [[7, 0, 1, 5], [8, 0, 3, 1], [5]]);
});

Deno.test("slice types 1 and 6 begin a B-frame", () => {
  // The first macroblock's 1, and then the Exp-Golomb codes of types 0 to 2 and 5 to 7.
  const headers = ["1", "010", "011", "00110", "00111", "0001000"]
    .map((type) => parseInt(`1${type}`.padEnd(8, "0"), 2));
  assert.deepEqual(
    headers.map((header) => beginsBFrame(Uint8Array.of(1, header))),
    [false, true, false, false, true, false],
  );
  assert.ok(!beginsBFrame(Uint8Array.of(6, headers[1])));
});
