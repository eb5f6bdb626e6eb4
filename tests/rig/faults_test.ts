// Whatever goes wrong on the board, what camtool writes is true and what it loses is counted.

import assert from "node:assert/strict";
import { names } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { CAMERAS } from "./cameras.ts";
import { assertAllMoved, assertRecordingTrue, CHANGING_LIGHT, recordRaw } from "./raw_frames.ts";
import { RIG_NEEDS, startRig } from "./rig.ts";

const FRAME_COUNT = 40;

/** The light leaps at frames 12, 20, 28 and 36, so these faults meet the exposure at each stage. */
const RECEIVER_FAULTS = {
  "lost starts": { lostStartFrames: [13, 22, 31] },
  "lost ends": { lostEndFrames: [13, 22, 31] },
  "a frame that loses its start and its end": {
    lostStartFrames: [13, 22, 31],
    lostEndFrames: [13, 22, 31],
  },
  "an end lost with the next start": { lostEndFrames: [13, 30], lostStartFrames: [14, 31] },
  "stalls": { stallFrames: [14, 31] },
  "a reader that lags by a few frames": { readerLagFrames: [13, 22, 31], readerLagMs: 120 },
  "a reader that lags until the buffers run out": { readerLagFrames: [13], readerLagMs: 1000 },
};

/** An update is several transfers, and ov5647 takes three for its exposure alone. */
const I2C_FAULTS = {
  "errors in an update's first transfer": { i2cErrorFrames: [13, 22, 31, 37] },
  "errors in its second": { i2cErrorFrames: [13, 21, 29, 38], i2cGoodCount: 1 },
  "errors in its third": { i2cErrorFrames: [13, 22, 29], i2cGoodCount: 2 },
  "bursts of errors": { i2cErrorFrames: [13, 29], i2cErrorCount: 8 },
};

async function recordThrough(rig, { sensor, receiver, modes }, fault) {
  await rig.plugIn({ sensor, receiver, ...CHANGING_LIGHT, ...fault });
  const recording = await recordRaw(
    rig,
    `--mode ${modes[0]} --framerate 0 --frames ${FRAME_COUNT}`,
  );
  const { written } = recording;
  assert.equal(written.length, FRAME_COUNT);
  const faultFrames = Object.values(fault).filter(Array.isArray).flat();
  assert.ok(
    faultFrames.every((index) => written[0].index < index && index < written.at(-1).index),
    `the faults are to fall among the written frames, ${written.map(({ index }) => index)}`,
  );
  assertAllMoved(written);
  assertRecordingTrue(recording);
  return recording;
}

for (const camera of CAMERAS.filter(({ sensor }) => sensor === "imx219")) {
  testNeeding(
    RIG_NEEDS,
    `every frame on ${camera.receiver} is written or counted`,
    async (test) => {
      await using rig = await startRig();
      for (const [name, fault] of Object.entries(RECEIVER_FAULTS)) {
        await test.step(`through ${name}`, async () => {
          const { stderr } = await recordThrough(rig, camera, fault);
          const count = (pattern) => stderr.match(pattern)?.length ?? 0;
          const stallCount = fault.stallFrames?.length ?? 0;
          assert.equal(count(/Restarting/g), stallCount, stderr);
          assert.equal(count(/made no frames for [\d.]+ s/g), stallCount, stderr);
        });
      }
    },
  );
}

testNeeding(RIG_NEEDS, "metadata stays true when writes to the sensor fail", async (test) => {
  await using rig = await startRig();
  for (const camera of CAMERAS.filter(({ receiver }) => receiver === "unicam")) {
    for (const [name, fault] of Object.entries(I2C_FAULTS)) {
      await test.step(`${camera.sensor}: ${name}`, async () => {
        const { i2cErrors } = await recordThrough(rig, camera, fault);
        assert.ok(i2cErrors.length >= (fault.i2cErrorCount ?? 2), JSON.stringify(i2cErrors));
      });
    }
  }
});

testNeeding(RIG_NEEDS, "a camera that cannot go on says why", async (test) => {
  using scratch = scratchFolder();
  await using rig = await startRig();

  await test.step("a loose cable ends the recording whole, with no restart into it", async () => {
    await rig.plugIn({ ...CHANGING_LIGHT, deadFromFrame: 20 });
    const recording = await recordRaw(rig, "--framerate 0 -t 0", 4);
    assert.match(recording.stderr, /cable/);
    assert.doesNotMatch(recording.stderr, /Restarting/);
    // The driver says this when it is asked to start the sensor, and cannot.
    assert.doesNotMatch(recording.kernelLog, /failed to send mfg header/);
    assertRecordingTrue(recording);
  });
  await test.step("a sensor that is dead from the start gives no file", async () => {
    await rig.plugIn({ deadFromFrame: 0 });
    const { code, stderr } = await rig.camtool(scratch.folder, "still -o photo.jpg");
    assert.equal(code, 4, stderr);
    assert.match(stderr, /cable/);
    assert.deepEqual(names(scratch.folder), []);
  });
  await test.step("memory for three buffers is enough, and for one is not", async () => {
    // A frame of this mode takes 9.7 MiB.
    const options = "--mode 3280:2464:10 --framerate 10 --frames 3";
    await rig.plugIn({ memoryMib: 32 });
    assertRecordingTrue(await recordRaw(rig, options));
    await rig.set({ memoryMib: 12 });
    const { code, stderr } = await rig.camtool(scratch.folder, `raw ${options} -o frames.raw`);
    assert.equal(code, 3, stderr);
    assert.match(stderr, /no memory for the buffers/);
  });
});
