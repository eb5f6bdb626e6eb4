// Switching between automatic and manual exposure, through the real delayed controls. The cases
// are the three tables in libcamera's Documentation/design/ae.rst.

import assert from "node:assert/strict";
import { Controller } from "../../algorithms/controller.ts";
import { DelayedControls } from "../../sources/delayed_controls.ts";
import { measure, MODE, tuningWith } from "./model.ts";

/** The tables count exposures 0, 1, 2 and so on. Here each is this many microseconds more. */
const FIRST_US = 10_000;
const UNIT_US = 1000;
const WARM_UP = 4;
const DELAYS = { exposureLines: 2, gainCode: 1, vblankLines: 2, hblankPixels: 2 };
const microseconds = (units) => FIRST_US + units * UNIT_US;

/**
 * Runs frames N, N+1, … with `requests[k]` queued for frame N+k, and a scene that makes automatic
 * exposure rise by one unit a frame. A value reaches the sensor two frames later.
 */
function runTable(requests, frames) {
  const notices = [];
  const tuning = tuningWith({
    "rpi.hdr": null,
    "rpi.agc": {
      metering_modes: { matrix: { weights: Array(225).fill(1) } },
      exposure_modes: { normal: { shutter: [100, 33_000], gain: [1, 1] } },
      constraint_modes: { normal: [] },
      y_target: 0.2,
      startup_frames: 1000,
      default_exposure_time: microseconds(-WARM_UP),
    },
  });
  const onNotice = (notice) => notices.push(notice);
  const controller = new Controller(tuning, { compat: false, fastConvergence: false, onNotice });
  const settingsFor = ({ id, exposureUs, analogueGain }) => ({
    requestId: id,
    codes: {
      exposureLines: Math.round((exposureUs - FIRST_US) / UNIT_US),
      gainCode: analogueGain,
      vblankLines: 0,
      hblankPixels: 0,
    },
  });
  const sensor = new DelayedControls(DELAYS, settingsFor(controller.configure(MODE).sensorRequest));
  const rows = [];
  for (let frame = -WARM_UP; frame < frames; frame++) {
    const sequence = frame + WARM_UP;
    const { requestId, codes } = sensor.settingsOf(sequence);
    const exposureUs = microseconds(codes.exposureLines);
    if (requests[frame]) controller.queueRequest(requests[frame]);
    const meanLevel = 65535 * (0.2 * exposureUs * codes.gainCode / microseconds(frame + 2) - 0.001);
    const request = controller.beginFrame(
      { requestId, exposureUs, analogueGain: codes.gainCode, frameDurationUs: 33_000, meanLevel },
    );
    const { sensorRequest, metadata } = controller.finishFrame(measure([], request));
    sensor.queue(settingsFor(sensorRequest));
    sensor.onFrameStart(sequence);
    if (frame >= 0) rows.push({ used: codes.exposureLines + 0, gain: codes.gainCode, ...metadata });
  }
  return { column: (key) => rows.map((row) => row[key]), notices };
}

const manual = { ExposureTimeMode: "manual" };
const manualAt = (units) => ({ ...manual, ExposureTime: microseconds(units) });

Deno.test("copying an old exposure into manual mode flickers", () => {
  const { column } = runTable({ 3: manualAt(2), 4: manualAt(2), 5: manualAt(2) }, 7);
  assert.deepEqual(column("ExposureTimeMode"), [0, 0, 0, 0, 0, 1, 1]);
  assert.deepEqual(column("used"), [0, 1, 2, 3, 4, 2, 2]);
});

// libcamera's other two tables print 5 for the held value, but its text says that the value comes
// from frame N+4, the last automatic one, which had 4. The text is followed here.
Deno.test("manual mode without a value holds the last automatic one, as in the second", () => {
  const { column } = runTable({ 3: manual, 4: manual, 5: manual, 6: manualAt(4) }, 9);
  assert.deepEqual(column("ExposureTimeMode"), [0, 0, 0, 0, 0, 1, 1, 1, 1]);
  assert.deepEqual(column("used"), [0, 1, 2, 3, 4, 4, 4, 4, 4]);
});

Deno.test("a held value gives way to a manual one, which is then kept, as in the third", () => {
  const { column } = runTable({ 3: manual, 7: manualAt(10), 8: manual, 9: manualAt(10) }, 12);
  assert.deepEqual(column("ExposureTimeMode").slice(2), [0, 0, 0, 1, 1, 1, 1, 1, 1, 1]);
  assert.deepEqual(column("used").slice(2), [2, 3, 4, 4, 4, 4, 4, 10, 10, 10]);
  assert.deepEqual(column("RequestId").slice(2), [0, 0, 0, 1, 1, 1, 1, 2, 3, 4]);
});

Deno.test("a manual value sent in auto mode is dropped, with a notice", () => {
  const { column, notices } = runTable({ 1: { ExposureTime: microseconds(15) }, 3: manual }, 8);
  assert.deepEqual(column("used"), [0, 1, 2, 3, 4, 4, 4, 4]);
  assert.deepEqual(notices, [
    "ExposureTime is ignored while ExposureTimeMode is auto. " +
    'To fix it, send ExposureTimeMode: "manual" or AeEnable: false with it',
  ]);
});

Deno.test("a manual value is forgotten on returning to auto", () => {
  const { column } = runTable({ 0: manualAt(15), 2: { AeEnable: true }, 4: manual }, 8);
  assert.deepEqual(column("used"), [0, 1, 15, 15, 4, 5, 5, 5]);
});

Deno.test("AeEnable sets both modes, a named mode wins, and only both manual is idle", () => {
  const requests = { 0: { AeEnable: false }, 2: { AeEnable: false, AnalogueGainMode: "auto" } };
  const { column } = runTable(requests, 6);
  assert.deepEqual(column("ExposureTimeMode"), [0, 0, 1, 1, 1, 1]);
  assert.deepEqual(column("AnalogueGainMode"), [0, 0, 1, 1, 0, 0]);
  assert.deepEqual(column("AeState").map((state) => state === 0), [0, 0, 1, 1, 0, 0].map(Boolean));
  assert.ok(column("AeEnable").every((value) => value === undefined));
});

Deno.test("time and gain land on one frame although their delays differ", () => {
  const { column } = runTable({ 1: { AeEnable: false, ...manualAt(9), AnalogueGain: 3 } }, 5);
  assert.deepEqual(column("used"), [0, 1, 2, 9, 9]);
  assert.deepEqual(column("gain"), [1, 1, 1, 3, 3]);
});
