import assert from "node:assert/strict";
import { concatenate } from "../../../formats/bytes.ts";
import { convertImage } from "../../../formats/convert_image.ts";
import { decodeEmbedded } from "../../../formats/jpeg/embedded.ts";
import { encodeJpeg } from "../../../formats/jpeg/encode.ts";
import { readSegments } from "../../../formats/jpeg/segments.ts";
import { webcamToImage } from "../../../formats/webcam/convert.ts";
import { testNeeding } from "../../support/needs.ts";
import { assertNear, gradient, inSharedMemory, outputFor, seeded } from "../pictures.ts";

const size = { width: 160, height: 120 };
const scene = gradient(size.width, size.height);
const whole = { ...size, format: "rgb24", yuvEncoding: "jpeg", crop: { x: 0, y: 0, ...size } };
const mjpeg = { ...size, pixelFormat: "MJPEG", strideBytes: 0, yuvEncoding: "jpeg" };
const SCALERS = {
  jpeg: "out_color_matrix=bt601:out_range=pc",
  smpte170m: "out_color_matrix=bt601:out_range=tv",
  rec709: "out_color_matrix=bt709:out_range=tv",
};

async function ffmpeg(filter, pixelFormat, output = ["-f", "rawvideo"]) {
  const input = ["-v", "error", "-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "160x120", "-i", "@"];
  const args = [...input, "-vf", filter, "-pix_fmt", pixelFormat, ...output, "-"];
  return inSharedMemory((await outputFor([scene.data], "in.rgb", "ffmpeg", args)).bytes);
}

function withoutHuffmanTables(jpeg) {
  const segments = readSegments(jpeg);
  const kept = segments.filter(({ marker }) => marker !== 0xc4).map(({ start, end }) =>
    jpeg.subarray(start, end)
  );
  return concatenate([jpeg.subarray(0, 2), ...kept, jpeg.subarray(segments.at(-1).end)]);
}

testNeeding(["ffmpeg"], "YUYV and NV12 convert between encodings as FFmpeg does", async () => {
  const planar = {};
  for (const name in SCALERS) planar[name] = await ffmpeg(`scale=${SCALERS[name]}`, "yuv420p");
  for (
    const [pixelFormat, theirs, strideBytes] of [["YUYV", "yuyv422", 352], ["NV12", "nv12", 176]]
  ) {
    for (const yuvEncoding in SCALERS) {
      const data = await ffmpeg(`pad=176:120,scale=${SCALERS[yuvEncoding]}`, theirs);
      const format = { ...size, pixelFormat, strideBytes, yuvEncoding };
      assertNear((await webcamToImage(format, data, whole)).data, scene.data, 6, pixelFormat);
      for (const wanted in SCALERS) {
        const image = await webcamToImage(format, data, {
          ...whole,
          format: "yuv420",
          yuvEncoding: wanted,
        });
        assertNear(image.data, planar[wanted], 2, `${pixelFormat} ${yuvEncoding} to ${wanted}`);
      }
    }
  }
});

testNeeding(["ffmpeg"], "crops, flips and scaling match FFmpeg's", async () => {
  const format = { ...size, pixelFormat: "YUYV", strideBytes: 320, yuvEncoding: "smpte170m" };
  const data = await ffmpeg("null", "yuyv422");
  const crop = { x: 20, y: 10, width: 100, height: 90 };
  for (
    const [width, height, flips] of [[100, 90, "hflip"], [100, 90, "vflip"], [
      51,
      45,
      "hflip,vflip",
    ], [150, 120, "null"]]
  ) {
    const expected = await ffmpeg(`crop=100:90:20:10,${flips},scale=${width}:${height}`, "rgb24");
    const output = {
      ...whole,
      width,
      height,
      crop,
      hflip: /hflip/.test(flips),
      vflip: /vflip/.test(flips),
    };
    assertNear((await webcamToImage(format, data, output)).data, expected, 5, flips);
    const yuv = await webcamToImage(format, data, { ...output, format: "yuv420" });
    assertNear(convertImage(yuv, output).data, expected, 12, flips);
  }
});

testNeeding(
  ["ffmpeg", "cjpeg"],
  "MJPEG decodes at any sampling, without Huffman tables",
  async () => {
    const ppm = [new TextEncoder().encode("P6 160 120 255\n"), scene.data];
    const cjpeg = async (...args) =>
      (await outputFor(ppm, "a.ppm", "cjpeg", ["-quality", "95", ...args, "@"])).bytes;
    const frames = [
      await ffmpeg("null", "yuvj422p", ["-q:v", "1", "-huffman", "default", "-f", "mjpeg"]),
    ];
    for (const sampling of ["1x1", "2x1", "1x2", "2x2", "4x1"]) {
      frames.push(
        await cjpeg("-sample", sampling),
      );
    }
    for (const frame of frames.map(withoutHuffmanTables)) {
      assertNear((await webcamToImage(mjpeg, frame, whole)).data, scene.data, 10);
      const { picture } = await decodeEmbedded(frame);
      assertNear(picture.rgba.filter((_, at) => at % 4 < 3), scene.data, 10);
    }
    const grey = await webcamToImage(mjpeg, await cjpeg("-grayscale"), whole);
    assertNear(grey.data.subarray(0, 3), [153, 153, 153], 2);
  },
);

Deno.test("a damaged frame is an input error, and the next one decodes", async () => {
  const jpeg = await encodeJpeg(scene, { quality: 90 });
  const failure = { kind: "input", message: /damaged (MJPEG|YUYV) frame: \w/ };
  for (const length of [0, 100, jpeg.length >> 1]) {
    await assert.rejects(webcamToImage(mjpeg, jpeg.subarray(0, length), whole), failure);
    assert.ok((await decodeEmbedded(jpeg.subarray(0, length))).complaint);
  }
  await assert.rejects(webcamToImage({ ...mjpeg, width: 80 }, jpeg, whole), /160x120, not 80x120/);
  const yuyv = { ...mjpeg, pixelFormat: "YUYV", strideBytes: 320 };
  await assert.rejects(webcamToImage(yuyv, new Uint8Array(320 * 120 - 1), whole), failure);
  const random = seeded(1);
  for (let round = 0; round < 200; round++) {
    await webcamToImage(mjpeg, jpeg.with(random(700), random(256)), whole)
      .catch((error) => assert.equal(error.kind, "input", error.stack));
  }
  assert.equal((await decodeEmbedded(jpeg)).complaint, undefined);
  const padded = concatenate([
    jpeg.subarray(0, -2),
    new Uint8Array(40),
    jpeg.subarray(-2),
    new Uint8Array(9),
  ]);
  assertNear((await webcamToImage(mjpeg, padded, whole)).data, scene.data, 10);
});
