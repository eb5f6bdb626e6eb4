// The edges of what options take, and what the camera is given for them.

import assert from "node:assert/strict";
import { cameraOptionsOf, hdrMode, streamOptions } from "../../cli/capture/camera_options.ts";
import { topFpsOf } from "../../cli/capture/exposure_limits.ts";
import { checkApart } from "../../cli/options/output_checks.ts";
import * as values from "../../cli/options/values.ts";
import { burstLength } from "../../cli/commands/still/bursts.ts";
import { findingsText } from "../../cli/terminal/finding_text.ts";
import { plural, printable } from "../../cli/terminal/messages.ts";

const CAMERA = { info: { hasLens: true, modes: [{ raw: {} }] } };

function refuses(parse, ...texts) {
  for (const text of texts) assert.throws(() => parse(text), /^Error: use /, text);
}

Deno.test("numbers may reach their limits, and not pass them", () => {
  assert.deepEqual(["-1", "2"].map(values.number(-1, 2)), [-1, 2]);
  refuses(values.number(-1, 2), "-1.01", "2.01", "", "0x1");
  assert.throws(() => values.number(0)("-1"), /a number from 0 up$/);
  assert.throws(() => values.number()("1e999"), /a number$/);
  assert.deepEqual(["0", "32768"].map(values.pictureSide), [0, 32_768]);
  refuses(values.pictureSide, "-1", "32769", "1.5");
  assert.deepEqual(values.numbers(2, "two", 0)("0,3"), [0, 3]);
  refuses(values.numbers(2, "two", 0), "1", "1,2,3", "1,-0.1");
  assert.deepEqual(["1", "ON", "0", "no"].map(values.truth), [true, true, false, false]);
});

Deno.test("a thumbnail's sides run from 2 to 1024, and a quality of 0 means none", () => {
  assert.deepEqual(values.thumbnail("2:1024:100"), { width: 2, height: 1024, quality: 100 });
  assert.deepEqual(["0:0:0", "NONE"].map(values.thumbnail), ["none", "none"]);
  refuses(values.thumbnail, "1:9:9", "9:1:9", "1025:9:9", "9:1025:9", "9:9:101", "9:9");
});

Deno.test("a mode is packed and of 12 bits unless it says otherwise", () => {
  const size = { width: 640, height: 480 };
  assert.deepEqual(["640:480", "640:480:10:u", "YUYV:640x480"].map(values.mode), [
    { ...size, bitDepth: 12, packed: true },
    { ...size, bitDepth: 10, packed: false },
    { ...size, format: "YUYV" },
  ]);
});

Deno.test("the rate gives way only to a limit that is longer than a frame at 30 fps", () => {
  const long = { "max-shutter": 33_334 };
  const cases = [long, { "max-shutter": 33_333 }, { ...long, shutter: 1 }, {
    ...long,
    framerate: 0,
  }];
  assert.deepEqual(cases.map(topFpsOf), [30, undefined, undefined, undefined]);
});

Deno.test("focus is continuous unless a position or a scan at the shot is asked for", () => {
  const focus = (given) => {
    const { AfMode, AfTrigger, LensPosition } = streamOptions(given, CAMERA, "best").controls;
    return [AfMode, AfTrigger ?? LensPosition];
  };
  assert.deepEqual(focus({}), ["continuous", undefined]);
  assert.deepEqual(focus({ "lens-position": 0 }), ["manual", 0]);
  assert.deepEqual(focus({ "autofocus-on-capture": true }), ["manual", undefined]);
  assert.deepEqual(focus({ "autofocus-mode": "auto" }), ["auto", "start"]);
});

Deno.test("zeros leave a setting automatic, and a timeout is passed on in milliseconds", () => {
  const zeros = { shutter: 0, gain: 0, awbgains: [0, 0], awb: "normal", "buffer-count": 0 };
  const { controls, bufferCount } = streamOptions(zeros, { info: {} }, "best");
  assert.deepEqual([controls, bufferCount], [{ AwbMode: "auto" }, undefined]);
  const timeoutMs = (timeUs) => cameraOptionsOf({ "camera-timeout": timeUs }).cameraTimeoutMs;
  assert.deepEqual([2.5e6, 0, undefined].map(timeoutMs), [2500, 0, undefined]);
});

Deno.test("--hdr auto is the sensor's own where it has one, and else from single exposures", () => {
  const modes = (hasSensorHdr) =>
    ["off", "auto", "night"].map((hdr) => hdrMode({ hdr }, { info: { hasSensorHdr } }));
  assert.deepEqual(modes(true), [undefined, undefined, "Night"]);
  assert.deepEqual(modes(false), [undefined, "SingleExposure", "Night"]);
});

Deno.test("a night picture is a burst of eight, where a live raw camera has time for one", () => {
  const length = (given, camera) =>
    burstLength({ hdr: "night", ...given }, { ...CAMERA, ...camera });
  const fixed = { immediate: true, shutter: 1, gain: 1 };
  const free = Object.keys(fixed).map((name) => length({ ...fixed, [name]: undefined }));
  assert.deepEqual([length(), ...free, length({ burst: 3 })], [8, 8, 8, 8, 3]);
  const webcam = { info: { modes: [{}] } };
  for (const given of [fixed, { hdr: "off" }, { compat: true }]) assert.equal(length(given), 1);
  assert.deepEqual([length({}, webcam), length({}, { storedFrameCount: 9 })], [1, 1]);
  assert.equal(length({ burst: 1 }, webcam), 1);
  assert.throws(() => length({ burst: 2 }, webcam), /needs raw frames/);
  for (const hdr of ["multi-exp", "unmerged"]) {
    assert.throws(() => length({ burst: 2, hdr }), /take turns/);
  }
});

Deno.test("two outputs may share only /dev/null, however their names are spelt", () => {
  checkApart(["/dev/null", "/dev/null", undefined, undefined, "-", "a", "b"]);
  for (const names of [["-", "/dev/stdout"], ["a", "b/../a"]]) {
    assert.throws(() => checkApart(names), { kind: "usage" });
  }
});

Deno.test("a finding's mark stands under its column, also where a long line is cut", () => {
  const linesOf = (text, line, column, path = "a") =>
    findingsText([{ file: "f", line, column, path, severity: "error", message: "m" }], text, false)
      .split("\n");
  assert.deepEqual(linesOf("{\n    a\tX", 2, 7), [
    "f:2:7: error: m",
    "     2 | a X",
    "       |   ^",
  ]);
  assert.deepEqual([linesOf("X", 1, 1, "").length, linesOf("X", 1, 1).length], [1, 3]);
  assert.deepEqual([linesOf("XX", 1, 2, "").length, linesOf("\nX", 2, 1, "").length], [3, 3]);
  for (
    const [before, after, cuts] of [[79, 16, ""], [79, 17, "…"], [80, 47, "…"], [80, 48, "……"]]
  ) {
    const [, shown, mark] = linesOf(`  ${"a".repeat(before)}X${"b".repeat(after)}`, 1, before + 3);
    assert.equal(shown.indexOf("X"), mark.indexOf("^"));
    assert.equal(shown.replace(/[^…]/g, ""), cuts);
  }
});

Deno.test("tabs and line feeds are the only control characters that reach the terminal", () => {
  assert.equal(printable("\b\t\n\v\r\x1b\x1f ~\x7f\x9f\xa0"), "?\t\n???? ~??\xa0");
  assert.deepEqual([0, 1, 2].map((count) => plural(count, "frame")), [
    "0 frames",
    "1 frame",
    "2 frames",
  ]);
});
