import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { joinUnits, splitUnits } from "../../../formats/video/h264.ts";
import { h264Frames } from "../../../formats/video/h264_frames.ts";
import { fittingLevelCode } from "../../../formats/video/h264_levels.ts";
import { planHardware } from "../../../formats/video/hardware_encoder.ts";
import { padPicture, PictureBacklog } from "../../../formats/video/picture_backlog.ts";
import { restateSequenceParameters } from "../../../formats/video/sequence_parameters.ts";
import { run, scratchFolder, testNeeding } from "../../support/needs.ts";

const hex = (text) => Uint8Array.from(Buffer.from(text, "hex"));
const track = (width, height, fps) => ({
  codec: "h264",
  width,
  height,
  fps,
  yuvEncoding: "rec709",
});

/** What real Pis wrote, as their owners have published it. */
const PI_4_720P = hex("27640028ac2b402802dd08000003000800000301e7150001e8480002faf37bdc03c489a8");
const PI_1080P = hex("27640028ac2b403c0113f2c03c489a80");

/** A sequence parameter set's fields, as ffmpeg reads them. */
async function fieldsOf(unit) {
  using scratch = scratchFolder();
  // ffmpeg needs picture parameters and the start of a keyframe to accept the stream.
  const stream = joinUnits([unit, hex("28ee025cb0"), hex("2588804fffffffff")]);
  Deno.writeFileSync(scratch.path("v.h264"), stream);
  const trace = ["-c", "copy", "-bsf:v", "trace_headers", "-f", "null", "-"];
  const { stderr } = await run("ffmpeg", ["-i", scratch.path("v.h264"), ...trace]);
  const [, own] = stderr.split(/Sequence Parameter Set|rbsp_stop_one_bit/);
  assert.match(stderr, /rbsp_stop_one_bit +1 = 1/);
  return Object.fromEntries(
    [...own.matchAll(/(\S+) +[01]+ = (-?\d+)/g)].map(([, name, value]) => [name, Number(value)]),
  );
}

const STATED = {
  level_idc: 42,
  video_signal_type_present_flag: 1,
  video_format: 5,
  video_full_range_flag: 0,
  colour_description_present_flag: 1,
  colour_primaries: 1,
  transfer_characteristics: 1,
  matrix_coefficients: 1,
  timing_info_present_flag: 1,
  num_units_in_tick: 1000,
  time_scale: 120_000,
  fixed_frame_rate_flag: 0,
};

function cropped(right, bottom) {
  return {
    frame_cropping_flag: 1,
    frame_crop_left_offset: 0,
    frame_crop_right_offset: right,
    frame_crop_top_offset: 0,
    frame_crop_bottom_offset: bottom,
  };
}

testNeeding(["ffmpeg"], "a Pi's headers change in the stated fields and no others", async () => {
  assert.equal((await fieldsOf(PI_4_720P))["bit_rate_value_minus1[0]"], 62_499);
  for (
    const [unit, size, changes] of [
      // At twice its 30 fps, its 8 Mbit/s, which it counts in 128s, double too.
      [PI_4_720P, [1232, 720], {
        ...cropped(24, 0),
        bit_rate_scale: 1,
        "bit_rate_value_minus1[0]": 124_999,
      }],
      [PI_1080P, [1858, 1080], cropped(31, 4)],
    ]
  ) {
    assert.deepEqual(
      await fieldsOf(restateSequenceParameters(unit, track(...size, 60), 42)),
      { ...await fieldsOf(unit), ...STATED, ...changes },
    );
  }
});

testNeeding(["ffmpeg"], "a header that ends after its size gains the rest", async () => {
  const unit = hex("27640028ac2b403c0113f2a0");
  const [before, after] = await Promise.all(
    [unit, restateSequenceParameters(unit, track(1920, 1080, 60), 42)].map(fieldsOf),
  );
  assert.equal(before.vui_parameters_present_flag, 0);
  const expected = { ...before, ...STATED, vui_parameters_present_flag: 1 };
  assert.deepEqual(after, { ...after, ...expected, bitstream_restriction_flag: 0 });
});

testNeeding(["ffmpeg"], "headers with other optional parts keep them", async () => {
  for (const options of ["bframes=2:sar=101/7:overscan=crop:chromaloc=2", "colormatrix=bt470bg"]) {
    const source = ["-f", "lavfi", "-i", "color=size=64x40", "-frames", "1"];
    const { bytes } = await run("ffmpeg", [...source, "-x264-params", options, "-f", "h264", "-"]);
    const [unit] = splitUnits(bytes);
    assert.deepEqual(
      await fieldsOf(restateSequenceParameters(unit, track(34, 40, 60), 42)),
      { ...await fieldsOf(unit), ...STATED, ...cropped(15, 4) },
    );
  }
});

Deno.test("a header that is cut short, or too small for the picture, is refused", () => {
  const restate = (unit, width) => restateSequenceParameters(unit, track(width, 720, 30), 40);
  assert.throws(() => restate(PI_4_720P.subarray(0, 14), 1280), /cut short/);
  assert.throws(() => restate(PI_4_720P, 1282), /only 1280x720/);
});

Deno.test("the fitting level is the lowest whose every limit holds", () => {
  for (
    const [demand, least, expected] of [
      [track(1920, 1080, 30), 40, 40],
      [track(1920, 1080, 30), 41, 41],
      [track(1920, 1080, 31), 40, 42],
      [track(1920, 1080, 120), 42, 51],
      [track(1920, 1440, 1), 40, 50],
      [track(4112, 16, 1), 40, 42],
      [{ ...track(640, 480, 30), bitsPerSecond: 25e6 }, 40, 41],
      [{ ...track(640, 480, 30), bitsPerSecond: 25e6, profile: "high" }, 40, 40],
    ]
  ) assert.equal(fittingLevelCode(demand, least), expected, JSON.stringify(demand));
});

Deno.test("the hardware is told padded sizes, and rates within level 4", () => {
  const plan = (...size) => Object.values(planHardware(track(...size), 6e6, "high"));
  assert.deepEqual(plan(1640, 1232, 30), [1664, 1232, 30, 6e6, 6e6]);
  // 92 by 68 macroblocks fit 39 times into 245,760.
  assert.deepEqual(plan(1456, 1088, 60), [1472, 1088, 39, 3.9e6, 6e6]);
  assert.deepEqual(plan(2, 2, 500), [64, 32, 125, 1.5e6, 6e6]);
  assert.deepEqual(plan(640, 480, 0.1), [640, 480, 1, 25e6, 2.5e6]);
});

Deno.test("padding repeats the last column and row of each plane", () => {
  const image = (width, height, data) => ({ width, height, format: "yuv420", data });
  const target = image(4, 4, new Uint8Array(24));
  padPicture(image(2, 2, Uint8Array.of(1, 2, 3, 4, 5, 6)), target);
  assert.equal(target.data.join(""), "1222" + "3444".repeat(3) + "5555" + "6666");
});

Deno.test("a stalled encoder's backlog frees 24 MiB of pictures, and holds the rest", async () => {
  const size = { width: 1920, height: 1080 };
  const stall = Promise.withResolvers();
  const [written, released] = [[], []];
  const backlog = new PictureBacklog(size, async (bytes) => {
    await stall.promise;
    written.push(bytes[0]);
  });
  for (let number = 0; number < 11; number++) {
    const data = new Uint8Array(1920 * 1080 * 1.5).fill(number, 0, 1);
    backlog.add({ ...size, format: "yuv420", data }, () => released.push(number));
  }
  await new Promise((resolve) => setTimeout(resolve));
  // The first is written from where it lies.
  assert.deepEqual(released, [1, 2, 3, 4, 5, 6, 7]);
  stall.resolve();
  await backlog.drain();
  assert.deepEqual([written, released.length], [[...Array(11).keys()], 11]);
});

Deno.test("frames get their numbers from their times, and start at a keyframe", async () => {
  const [sequence, picture, key, other] = ["6701", "6802", "6588", "419a"].map(hex);
  const packets = [[0, sequence], [1, picture], [2, other], [8, key], [24, other], [32, key]]
    .map(([tick, unit]) => ({ tick, data: joinUnits([unit]) }));
  const frames = await Array.fromAsync(h264Frames(packets, { ticksPerFrame: 8 }));
  assert.deepEqual(frames.map(({ number, data }) => [number, splitUnits(data)]), [
    [1, [sequence, picture, key]],
    [3, [other]],
    [4, [sequence, picture, key]],
  ]);
});
