// The rig itself: its settings do what they say, and its checks can fail.

import assert from "node:assert/strict";
import { assertNear } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { CORNER_NEEDS, CORNERS, cornersOf } from "./corners.ts";
import { assertRecordingTrue, CHANGING_LIGHT, recordRaw } from "./raw_frames.ts";
import { assertFramesAccountedFor, assertMetadataTrue, RIG_NEEDS, startRig } from "./rig.ts";

const FRAMES = [0, 1, 2].map((index) => ({
  index,
  ...{ startNs: 10_000_000 * index + 500, endNs: 10_000_000 * index + 8_000_000 },
  ...{ exposureUs: 1000.4, gain: 2, durationUs: 10_000 },
}));

function lineFor(index, changes = {}) {
  const values = { ExposureTime: 1000, AnalogueGain: 2, FrameDuration: 10_000 };
  return { Sequence: 7 + index, SensorTimestamp: 10_000_000 * index, ...values, ...changes };
}

Deno.test("assertMetadataTrue refuses small errors, gaps in a line, and stale timestamps", () => {
  assertMetadataTrue([lineFor(0), lineFor(2)], FRAMES);
  const refuses = (lines, message) =>
    assert.throws(() => assertMetadataTrue(lines, FRAMES), message);
  refuses([], /no metadata/);
  refuses([lineFor(0, { ExposureTime: 1003 })], /ExposureTime is 1003, but was truly 1000.4/);
  refuses([lineFor(0, { AnalogueGain: 2.0001 })], /AnalogueGain/);
  refuses([lineFor(0, { FrameDuration: undefined })], /FrameDuration is undefined/);
  refuses([lineFor(0, { SensorTimestamp: 2000 })], /made no frame at 2000 ns/);
  refuses([lineFor(1), lineFor(0)], /comes after frame 1/);
});

Deno.test("assertFramesAccountedFor refuses a wrong count and a Sequence that strays", () => {
  const account = (lines, stderr) => assertFramesAccountedFor(lines, { frames: FRAMES, stderr });
  const lines = [lineFor(0), lineFor(2)];
  assert.equal(account(lines, "2 frames written, 1 dropped"), 1);
  assert.throws(() => account(lines, "2 frames written, 0 dropped"), /made 3 frames/);
  const straying = [lineFor(0), lineFor(2, { Sequence: 8 })];
  assert.throws(() => account(straying, "2 frames written, 1 dropped"), /strays/);
});

/** The green samples in the middle of one 8-bit frame, whose exposure is fixed. */
async function wallSamples(rig, scratch) {
  const options = "--mode 640:480:8 --shutter 10000 --gain 1 --frames 1";
  const { frames } = await rig.camtool(scratch.folder, `raw ${options} -o wall.raw`);
  const middle = Deno.readFileSync(scratch.path("wall.raw")).subarray(640 * 120, 640 * 360);
  const greens = [...middle].filter((_, place) => (place + Math.floor(place / 640)) % 2 === 1);
  return { greens, trueLevel: (frames[0].blackLevel + frames[0].wallLevel) / 256 };
}

testNeeding([...RIG_NEEDS, ...CORNER_NEEDS], "the board follows its settings", async (test) => {
  using scratch = scratchFolder();
  await using rig = await startRig();

  await test.step("other delays make the metadata false, until a sensor file has them", async () => {
    const delays = { exposure: 3, gain: 2, vblank: 3, hblank: 3 };
    await rig.plugIn({ exposureDelay: 3, gainDelay: 2, frameLengthDelay: 3, ...CHANGING_LIGHT });
    const options = "--framerate 0 --frames 20";
    // At a changing rate, the timestamps would betray the false frames, and they would be dropped.
    const { metadata, frames } = await recordRaw(rig, "--framerate 10 --frames 40");
    for (const field of ["ExposureTime", "AnalogueGain"]) {
      assert.throws(() => assertMetadataTrue(metadata, frames, { fields: [field] }), /was truly/);
    }
    Deno.writeTextFileSync(scratch.path("sensor.json"), JSON.stringify({ delays }));
    assertRecordingTrue(
      await recordRaw(rig, `${options} --sensor-file ${scratch.path("sensor.json")}`),
    );
  });

  await test.step("noise has its deviation, and follows its seed", async () => {
    await rig.plugIn({ noise: 1024 });
    const { greens, trueLevel } = await wallSamples(rig, scratch);
    const meanOf = (values) => values.reduce((sum, value) => sum + value) / values.length;
    assertNear(meanOf(greens), trueLevel, 0.3, "the mean");
    const variance = meanOf(greens.map((green) => (green - trueLevel) ** 2));
    assertNear(Math.sqrt(variance), 4, 0.2, "the deviation");
    assert.equal(`${(await wallSamples(rig, scratch)).greens}`, `${greens}`);
    await rig.set({ noiseSeed: 2 });
    assert.notEqual(`${(await wallSamples(rig, scratch)).greens}`, `${greens}`);
  });

  await test.step("a filter that the driver misstates swaps red and blue", async () => {
    const cornersWith = async (options) => {
      await rig.camtool(scratch.folder, `still --mode 640:480 ${options} -o photo.jpg`);
      return cornersOf(scratch.path("photo.jpg"));
    };
    const swapped = (corners) =>
      corners.map((name) => ({ red: "blue", blue: "red" })[name] ?? name);
    await rig.plugIn({ order: "BGGR" });
    assert.deepEqual(await cornersWith(""), swapped(CORNERS.upright));
    await rig.set({ order: undefined, flipsMoveOrder: false });
    assert.deepEqual(await cornersWith("--rotation 180"), swapped(CORNERS.turned));
  });

  await test.step("a misspelt setting is refused", async () => {
    await assert.rejects(rig.set({ ligth: 1 }), /ligth is none of/);
    await assert.rejects(rig.set({ gainDelay: 0 }), /gainDelay cannot be 0/);
  });

  await test.step("a crash of the guest's kernel fails the call, with the kernel's words", async () => {
    await assert.rejects(rig.shell("echo c > /proc/sysrq-trigger"), /guest ended[^]*Kernel panic/);
  });
});
