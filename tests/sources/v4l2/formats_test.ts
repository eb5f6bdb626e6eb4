// Agreeing on formats with drivers that answer whatever a test tells them to.

import assert from "node:assert/strict";
import { fourcc, V4L2 } from "../../../ffi/v4l2_constants.ts";
import { sortModes } from "../../../sources/v4l2/camera_device.ts";
import { copyRows } from "../../../sources/v4l2/encoder/copy_rows.ts";
import { setExactFormat, setMetaFormat } from "../../../sources/v4l2/exact_format.ts";
import { negotiateFrameTime } from "../../../sources/v4l2/frame_interval.ts";
import { layOutFrames } from "../../../sources/v4l2/frame_layout.ts";
import { sizesWithin } from "../../../sources/v4l2/frame_sizes.ts";
import {
  acceptsPadFormat,
  getPadFormat,
  getSelection,
  setPadFormat,
} from "../../../sources/v4l2/subdevice.ts";

const UNAVAILABLE = { kind: "unavailable" };
const PAD = { code: 0x300f, width: 640, height: 480 };

/** It gives each request back with the changes. Without any, it lacks the call. */
function driver(changes) {
  const requests = [];
  const call = (_ioctl, request) => {
    requests.push(request);
    return changes && { ...request, ...changes };
  };
  return { path: "/dev/video9", requests, call, attempt: call };
}

Deno.test("a pad's format is its code and size alone, or nothing if the driver will not say", () => {
  assert.deepEqual(getPadFormat(driver({ ...PAD, field: 1 }), 0), PAD);
  assert.equal(getPadFormat(driver(), 0), undefined);
  assert.deepEqual(setPadFormat(driver({ width: 320 }), 0, PAD), { ...PAD, width: 320 });
  const area = { x: 8, y: 16, width: 640, height: 480 };
  assert.deepEqual(getSelection(driver(area), 0, 0), area);
  assert.equal(getSelection(driver({ ...area, width: 0 }), 0, 0), undefined);
});

Deno.test("a pad is only asked, and accepts a format unless it changes a part of it", () => {
  const answers = [{}, undefined, { code: 1 }, { width: 638 }, { height: 482 }].map(driver);
  assert.deepEqual(
    answers.map((device) => acceptsPadFormat(device, 0, PAD)),
    [true, true, false, false, false],
  );
  assert.equal(answers[0].requests[0].which, V4L2.SUBDEV_FORMAT_TRY);
});

Deno.test("an exact format is refused for any one difference, or a buffer one byte short", () => {
  const wanted = { pixelFormat: fourcc("YU12"), width: 100, height: 10, strideBytes: 128 };
  const set = (changes, more, type = V4L2.BUF_TYPE_VIDEO_CAPTURE) =>
    setExactFormat(driver({ sizeBytes: 1e4, ...changes }), type, { ...wanted, ...more });
  assert.deepEqual(set({ sizeBytes: 1280 }), { strideBytes: 128, sizeBytes: 1280 });
  const faults = { sizeBytes: 1279, pixelFormat: 1, width: 96, height: 12, strideBytes: 192 };
  for (const [key, value] of Object.entries(faults)) {
    assert.throws(() => set({ [key]: value }), UNAVAILABLE, key);
  }
  assert.equal(set({ sizeBytes: 1920 }, { strideCount: 15 }).sizeBytes, 1920);
  assert.throws(() => set({ sizeBytes: 1919 }, { strideCount: 15 }), UNAVAILABLE);
  assert.throws(() => set({ planeCount: 2 }, {}, V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE), UNAVAILABLE);

  const inSteps = (strideBytes) => set({ strideBytes }, { strideStepBytes: 16, rowBytes: 112 });
  assert.deepEqual([112, 144].map((bytes) => inSteps(bytes).strideBytes), [112, 144]);
  for (const bytes of [96, 120]) assert.throws(() => inSteps(bytes), UNAVAILABLE);
});

Deno.test("a buffer of metadata must have its format, and a size within the range", () => {
  const set = (changes, maxBytes) => setMetaFormat(driver(changes), 13, 7, 100, maxBytes);
  set({});
  set({ sizeBytes: 120 }, 120);
  for (const changes of [{ sizeBytes: 99 }, { sizeBytes: 121 }, { dataFormat: 8 }]) {
    assert.throws(() => set(changes, 120), UNAVAILABLE);
  }
  assert.throws(() => set({ sizeBytes: 101 }), UNAVAILABLE);
});

Deno.test("a frame is whole without the padding of its last row", () => {
  const layOut = (name, changes, raw) => {
    const setFormat = (pixelFormat, size) => ({ pixelFormat, ...size, ...changes });
    const { format, frameBytes, minFrameBytes } = layOutFrames(
      { path: "/dev/video9", setFormat },
      { name, fourcc: fourcc(name), raw },
      { width: 40, height: 10 },
    );
    return [format.strideBytes, frameBytes, minFrameBytes];
  };
  assert.deepEqual(layOut("YUYV", { strideBytes: 96 }), [96, 960, 9 * 96 + 80]);
  assert.deepEqual(layOut("YUYV", { strideBytes: 0 }), [80, 800, 800]);
  assert.deepEqual(layOut("NV12", { strideBytes: 64 }), [64, 15 * 64, 14 * 64 + 40]);
  const packed = { order: "RGGB", bitDepth: 10, packing: "csi2" };
  assert.deepEqual(layOut("pRAA", { strideBytes: 64 }, packed), [64, 640, 9 * 64 + 50]);
  assert.deepEqual(layOut("MJPEG", { sizeBytes: 777 }), [0, 777, 1]);
  for (const changes of [{ width: 32 }, { height: 8 }, { pixelFormat: 1 }]) {
    assert.throws(() => layOut("YUYV", { strideBytes: 96, ...changes }), UNAVAILABLE);
  }
});

Deno.test("a rate is asked for in hundredths, and one that is over 2% off is mentioned", () => {
  const negotiate = (wantedUs, numerator, denominator) => {
    const outcome = { notices: [] };
    const ask = (interval) => {
      outcome.asked = interval.denominator / interval.numerator;
      return { numerator, denominator };
    };
    outcome.us = negotiateFrameTime(ask, wantedUs, "X", (text) => outcome.notices.push(text));
    return outcome;
  };
  assert.deepEqual(negotiate(undefined, 1, 5), { asked: 30, us: 200_000, notices: [] });
  assert.equal(negotiate(1e6 / 29.97, 1, 30).asked, 29.97);
  assert.equal(negotiate(1e9, 1, 30).asked, 0.01);
  assert.deepEqual(
    [979, 981, 1019, 1021].map((ms) => negotiate(1e6, ms, 1000).notices.length),
    [1, 0, 0, 1],
  );
  assert.deepEqual(negotiate(40_000, 2, 15).notices, ["Camera X runs at 7.5 fps, not 25 fps"]);
  for (const [numerator, denominator] of [[0, 30], [1, 0]]) {
    const notices = ["Camera X runs at its own rate, not 25 fps"];
    assert.deepEqual(negotiate(40_000, numerator, denominator), {
      asked: 25,
      us: undefined,
      notices,
    });
  }
});

Deno.test("a range of sizes includes its ends, and its steps count from the smallest", () => {
  const listed = (range) => {
    const usual = { minWidth: 320, maxWidth: 640, minHeight: 240, maxHeight: 480 };
    return sizesWithin({ ...usual, ...range }).map((s) => `${s.width}x${s.height}`).join(" ");
  };
  assert.equal(listed({}), "320x240 640x360 640x480");
  assert.equal(listed({ minWidth: 321 }), "640x360 640x480");
  assert.equal(listed({ minHeight: 40, stepHeight: 200, maxHeight: 440 }), "320x240 640x440");
  assert.match(listed({ maxWidth: 16_000 }), / 16000x480$/);
  assert.doesNotMatch(listed({ maxWidth: 16_001 }), /16001/);
  assert.equal(listed({ minWidth: 20_000, maxWidth: 20_000 }), "20000x480");
});

Deno.test("modes are listed once each, by format and then by area", () => {
  const modes = [["B", 2, 2], ["A", 3, 4], ["A", 10, 1], ["B", 2, 2], ["A", 1, 11]]
    .map(([format, width, height]) => ({ format, width, height }));
  assert.deepEqual(sortModes(modes), [modes[2], modes[4], modes[1], modes[0]]);
});

Deno.test("a picture for the encoder gets its stride, and its edges are repeated", () => {
  const from = { width: 4, height: 2, strideBytes: 4 };
  const source = Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8, 11, 12, 21, 22);
  const copied = (to) => {
    const target = new Uint8Array(1.5 * to.strideBytes * to.height);
    copyRows(source, from, target, to);
    return [...target];
  };
  assert.deepEqual(copied(from), [...source]);
  assert.deepEqual(
    copied({ ...from, strideBytes: 6 }),
    [[1, 2, 3, 4, 0, 0], [5, 6, 7, 8, 0, 0], [11, 12, 0], [21, 22, 0]].flat(),
  );
  const [last, u, v] = [[5, 6, 7, 8, 8, 8, 0, 0], [11, 12, 12, 0], [21, 22, 22, 0]];
  assert.deepEqual(
    copied({ width: 6, height: 4, strideBytes: 8 }),
    [[1, 2, 3, 4, 4, 4, 0, 0], last, last, last, u, u, v, v].flat(),
  );
});
