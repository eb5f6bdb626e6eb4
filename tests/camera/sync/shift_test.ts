// Frame shifts, in the delayed controls alone and on models of the Pi's drivers.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { SyncClient } from "../../../algorithms/sync/client.ts";
import { DelayedControls } from "../../../sources/delayed_controls.ts";
import { codesFor } from "../../../sources/sensors/timing.ts";
import { LINE_TIME_US, simTiming } from "../../../sources/sim/sensor.ts";
import { assertNear } from "../../support/cli.ts";
import { assertTruthful, openRig, request, VIDEO_RATE } from "../../sources/v4l2/model_camera.ts";

const TIMING = simTiming({ width: 1920, height: 1080 });
const once = (totalUs, sequence = 0) => ({ totalUs, sequence, perFrameUs: 0, leastUs: 0 });
const settings = (id, exposureUs) => ({
  requestId: id,
  codes: codesFor(TIMING, request(id, exposureUs, 1, VIDEO_RATE)),
});

Deno.test("a shift adds up exactly, whether the queue is dry or full and events are missed", () => {
  const delay = fc.integer({ min: 1, max: 3 });
  const delays = fc.record({
    exposureLines: delay,
    gainCode: delay,
    vblankLines: delay,
    hblankPixels: delay,
  });
  const steps = fc.array(
    fc.record({ requests: fc.nat(4), missed: fc.boolean(), isRepeated: fc.boolean() }),
  );
  const shifts = fc.integer({ min: -16_000, max: 33_000 });
  const exposures = fc.integer({ min: 100, max: 34_000 });
  const property = fc.property(
    delays,
    steps,
    shifts,
    exposures,
    (delays, steps, totalUs, exposureUs) => {
      const base = settings(0, exposureUs).codes;
      const controls = new DelayedControls(delays, settings(0, exposureUs));
      controls.shift(once(totalUs), TIMING);
      const registers = [];
      let latchedUs = 0;
      [...steps, ...Array(1200).fill({})].forEach(({ requests, missed, isRepeated }, sequence) => {
        for (let count = 0; count < requests; count++) controls.queue(settings(count, exposureUs));
        if (isRepeated) controls.shift(once(totalUs, sequence), TIMING);
        registers.push(missed ? registers.at(-1) ?? base : controls.onFrameStart(sequence));
        const { vblankLines } = registers[sequence - delays.vblankLines] ?? base;
        assert.ok(vblankLines >= TIMING.vblankLines.min);
        latchedUs += (vblankLines - base.vblankLines) * LINE_TIME_US;
        assertNear(controls.shiftOf(sequence).totalUs, latchedUs, 1e-3);
      });
      assertNear(latchedUs, totalUs, LINE_TIME_US / 2 + 1e-3);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

function stretchedFrames(exposureUs, shift, count) {
  const delays = { exposureLines: 2, gainCode: 1, vblankLines: 2, hblankPixels: 2 };
  const controls = new DelayedControls(delays, settings(7, exposureUs));
  controls.shift(shift, TIMING);
  return Array.from({ length: count }, (_, sequence) => {
    controls.onFrameStart(sequence);
    return { ...controls.settingsOf(sequence), ...controls.shiftOf(sequence) };
  });
}

Deno.test("a drift of less than a line a frame is carried forward", () => {
  const frames = stretchedFrames(5000, { ...once(0), perFrameUs: -1.7 }, 300);
  frames.forEach(({ totalUs }, index) =>
    assertNear(totalUs, -1.7 * index, LINE_TIME_US / 2 + 1e-6)
  );
});

Deno.test("where the exposure fills the frame, shortening is spread and costs it 1% at most", () => {
  const frames = stretchedFrames(1e6, once(-2000), 12);
  assertNear(frames.at(-1).totalUs, -2000, LINE_TIME_US / 2);
  for (const { codes, requestId } of frames) {
    assert.equal(requestId, 7);
    assert.ok(codes.exposureLines + TIMING.marginLines <= TIMING.height + codes.vblankLines);
    assert.ok(codes.exposureLines >= Math.floor(0.99 * frames[0].codes.exposureLines));
  }
});

const SENSORS = ["ov5647", "imx219", "imx477", "imx708", "imx296"];

for (
  const [board, faults] of [["pi5", ""], ["pi4", "drop@7,drop@8"], ["pi5", "lag@5"], [
    "pi5",
    "lag@6",
  ]]
) {
  Deno.test(`on ${board} with faults "${faults}", the sensor's frames move once by the shift`, async () => {
    for (const sensors of SENSORS) {
      using rig = await openRig({ board, sensors, faults });
      const first = request(0, 8000, 2, VIDEO_RATE);
      const onFrame = ({ sequence }, capture) => {
        if (sequence >= 4) capture.shiftFrames(once(3000, sequence));
      };
      const { frames } = await rig.stream(30, { first, onFrame });
      const [start, end] = [frames[0].truth, frames.at(-1).truth];
      const movedUs = end.timeUs - start.timeUs - (end.index - start.index) * start.frameDurationUs;
      const { frameStepLines = 1 } = rig.plan.sensor.timing;
      assertNear(movedUs, 3000, frameStepLines * start.lineTimeUs / 2 + 0.01, sensors);
      assertNear(frames.at(-1).shift.totalUs, movedUs, 0.01, sensors);
      if (faults.startsWith("lag")) continue;
      frames.forEach(assertTruthful);
      const { truths } = rig.receiver.module;
      assert.equal(truths.filter((one) => one.frameDurationUs !== start.frameDurationUs).length, 1);
    }
  });
}

for (const exposureUs of [8000, 40_000]) {
  Deno.test(`a client locks each sensor on the driver model, exposing for ${exposureUs} µs`, async () => {
    for (const sensors of SENSORS) {
      using rig = await openRig({ board: "pi5", sensors, faults: "lag@40,skip@70,drop@95" });
      const nominalUs = 1e6 / 30;
      const periodUs = nominalUs * (1 - 100e-6);
      const client = new SyncClient({ nominalUs, leastUs: 0, compat: false, onNotice() {} });
      const { mode } = rig.configure();
      const first = request(0, exposureUs, 2, VIDEO_RATE);
      const serverUs = (timeUs) => Math.round((timeUs - 9000) / periodUs) * periodUs + 9000;
      const onFrame = ({ sequence, timestampNs, report, shift: applied }, capture) => {
        const wallClockUs = Number(timestampNs) / 1000;
        if (sequence % 30 === 10) {
          const message = {
            frameDurationUs: 33_330,
            frameTimeUs: serverUs(wallClockUs),
            readyTimeUs: 1,
          };
          client.hear(message, { sender: { address: "a", port: 1 }, wallClockUs, isAnswer: false });
        }
        const durationUs = report.frameDurationUs - applied.ownUs;
        const roomUs = durationUs - Math.max(mode.frameDurationUs.min, 0.99 * report.exposureUs);
        const { shift } = client.onFrame({
          sequence,
          wallClockUs,
          durationUs,
          shift: applied,
          roomUs,
        });
        capture.queueRequest({ ...first, id: sequence });
        if (shift) capture.shiftFrames(shift);
      };
      const { frames } = await rig.stream(160, { first, onFrame });
      for (const { truth } of frames.slice(-40)) {
        assertNear(truth.timeUs, serverUs(truth.timeUs), truth.lineTimeUs + 10, sensors);
      }
    }
  });
}
