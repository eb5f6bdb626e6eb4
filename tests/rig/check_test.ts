// `camtool check` on the real drivers: it finds what the board's silicon truly does, and the sensor
// file that it writes makes the metadata true.

import assert from "node:assert/strict";
import { assertNear, jsonLines } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { assertMetadataTrue, RIG_NEEDS, startRig } from "./rig.ts";

/** The smallest mode of each sensor. */
const SMALL = "--mode 640:480:10";
const RECIPROCAL_256 = { type: "reciprocal", base: 256 };

/** For each sensor: a file that is wrong in every way, and the truth. */
const SENSORS = {
  imx219: {
    wrong: { delays: { exposure: 1, gain: 2, vblank: 3 }, gain: { type: "reciprocal", base: 128 } },
    delays: { exposure: 2, gain: 1, vblank: 2 },
    gain: RECIPROCAL_256,
    linePixels: 3448,
  },
  ov5647: {
    wrong: { delays: { exposure: 3, gain: 1, vblank: 1 }, gain: RECIPROCAL_256, maxGainCode: 255 },
    delays: { exposure: 2, gain: 2, vblank: 2 },
    gain: { type: "linear", unityCode: 16 },
    linePixels: 1852,
  },
  imx296: {
    wrong: { delays: { exposure: 1, gain: 2, vblank: 3 }, gain: { type: "decibel", stepDb: 0.3 } },
    delays: { exposure: 2, gain: 1, vblank: 2 },
    gain: { type: "decibel", stepDb: 0.1 },
    linePixels: 1760,
  },
  imx290: {
    wrong: { delays: { exposure: 4, gain: 3, vblank: 4 }, gain: { type: "linear", unityCode: 16 } },
    delays: { exposure: 2, gain: 2, vblank: 2 },
    gain: { type: "decibel", stepDb: 0.3 },
    linePixels: 3300,
  },
};

function differences({ findings }) {
  return Object.fromEntries(
    Object.entries(findings).filter(([, { verdict }]) => verdict === "differs")
      .map(([name, { measured }]) => [name, measured]),
  );
}

testNeeding(RIG_NEEDS, "check measures sensors on the real drivers", async (t) => {
  await using rig = await startRig();
  using scratch = scratchFolder();

  async function check(args, status) {
    const run = await rig.camtool(scratch.folder, `check --json ${args}`);
    assert.equal(run.code, status, run.stdout + run.stderr);
    return { ...run, report: JSON.parse(run.stdout) };
  }

  const writtenFile = () => JSON.parse(Deno.readTextFileSync(scratch.path("out.json")));

  /** Steps of the light make the exposure, the gain and the frame's length all move. */
  async function assertFileMakesMetadataTrue() {
    await rig.set({ light: [1500, 40], lightStepFrames: 14 });
    const { code, stderr, frames } = await rig.camtool(
      scratch.folder,
      `raw ${SMALL} --sensor-file out.json --framerate 0 --frames 36 -o /dev/null ` +
        "--metadata frames.jsonl --metadata-format jsonl",
    );
    assert.equal(code, 0, stderr);
    const lines = jsonLines(scratch.path("frames.jsonl"));
    for (const key of ["ExposureTime", "AnalogueGain", "FrameDuration"]) {
      assert.ok(new Set(lines.map((line) => line[key])).size > 2, `${key} hardly moved`);
    }
    assertMetadataTrue(lines, frames);
  }

  for (const [sensor, { wrong, delays, gain, linePixels }] of Object.entries(SENSORS)) {
    await t.step(`${sensor} agrees in every mode, in under a minute of its own time`, async () => {
      await rig.plugIn({ sensor });
      const { report, frames } = await check("", 0);
      assert.equal(report.verdict, "agrees");
      assert.equal(report.system.receiver, "Unicam (mainline)");
      assert.deepEqual(report.untriedModes, []);
      for (const { findings } of report.modes) {
        assert.deepEqual(findings.gainLaw.measured, gain);
        const { exposureDelay, gainDelay, vblankDelay } = findings;
        const measured = [exposureDelay, gainDelay, vblankDelay].map((one) => one.measured);
        assert.deepEqual(measured, Object.values(delays));
      }
      assert.ok(frames.at(-1).endNs - frames[0].startNs < 30e9);
    });

    await t.step(`${sensor}'s wrong sensor file is corrected`, async () => {
      const given = { comment: "mine", ...wrong, modes: [{ linePixels: 2500 }] };
      Deno.writeTextFileSync(scratch.path("in.json"), JSON.stringify(given));
      await check(`${SMALL} --sensor-file in.json --sensor-file-out out.json`, 1);
      const { modes, ...rest } = writtenFile();
      assert.deepEqual({ ...rest, modes: modes.slice(0, -1) }, { ...given, delays, gain });
      assert.equal(modes.at(-1).linePixels, linePixels);
      await assertFileMakesMetadataTrue();
    });
  }

  await t.step("silicon that differs from the table is described", async () => {
    await rig.plugIn({
      ...{ exposureDelay: 3, gainDelay: 2, frameLengthDelay: 3 },
      ...{ pixelClockScale: 1.03, flipsMoveOrder: false, rotation: 180, noise: 300 },
    });
    await check(`${SMALL} --sensor-file-out out.json`, 1);
    const { delays, flipsMoveBayerOrder, modes } = writtenFile();
    assert.deepEqual(delays, { exposure: 3, gain: 2, vblank: 3 });
    assert.equal(flipsMoveBayerOrder, false);
    assertNear(modes.at(-1).linePixels, 3448 / 1.03, 0.05);
    assert.equal(modes[0].frameStepLines, 2, "the table's own rule is kept");
    await rig.set({ noise: 0 });
    await check(`${SMALL} --sensor-file out.json`, 0);
    await assertFileMakesMetadataTrue();
  });

  await t.step(
    "an exposure that counts from the frame's end shows the blanking's delay",
    async () => {
      await rig.plugIn({ sensor: "imx296", frameLengthDelay: 1 });
      Deno.writeTextFileSync(scratch.path("in.json"), '{"exposureCountsFromEnd": false}');
      const { report } = await check(`${SMALL} --sensor-file in.json`, 1);
      assert.deepEqual(differences(report.modes[0]), {
        vblankDelay: 1,
        exposureCountsFromEnd: true,
      });
    },
  );

  await t.step("a scene that is unfit is named, and nothing is guessed", async () => {
    await rig.plugIn({ gainDelay: 3 });
    const scenes = {
      dark: { light: 5 },
      clipped: { light: 1e6 },
      changing: { light: [1000, 1200], lightStepFrames: 3 },
    };
    for (const [trouble, conditions] of Object.entries(scenes)) {
      await rig.set(conditions);
      const { report, stderr } = await check(`${SMALL} --sensor-file-out unwritten.json`, 1);
      const [{ findings, troubles }] = report.modes;
      assert.deepEqual([report.verdict, troubles], ["inconclusive", [trouble]]);
      assert.deepEqual(findings.gainDelay, { verdict: "unmeasured", believed: 1 });
      assert.equal(findings.lineTimeUs.verdict, "agrees");
      assert.match(stderr, new RegExp(`incomplete, because .*${trouble}`));
      assert.throws(() => Deno.statSync(scratch.path("unwritten.json")));
    }
  });

  await t.step("an outside trigger is not taken for a long line", async () => {
    await rig.plugIn({ triggerPeriodsMs: [100] });
    const { report, stderr } = await check(`${SMALL} --sensor-file-out out.json`, 1);
    const { frameTimeUs, lineTimeUs } = report.modes[0].findings;
    assertNear(frameTimeUs.measured, 100_000, 1);
    assert.match(lineTimeUs.note, /outside trigger/);
    assert.match(stderr, /Line time: a sensor file cannot describe/);
    assert.deepEqual(writtenFile(), {});
  });

  await t.step("lost frames, late writes and bus errors change no result", async () => {
    await rig.plugIn({ lostStartFrames: [12], readerLagFrames: [30, 45, 64], readerLagMs: 30 });
    await check(SMALL, 0);
    await rig.plugIn({ receiver: "rkisp1", i2cErrorFrames: [11], readerLagFrames: [25, 44] });
    await check(SMALL, 0);
  });

  await t.step("a camera that dies ends the check, with what was found", async () => {
    await rig.plugIn({ deadFromFrame: 120 });
    const { report } = await check("", 4);
    assert.deepEqual([report.verdict, report.modes.length], ["failed", 1]);
    assert.equal(report.untriedModes.length, 6);
  });
});
