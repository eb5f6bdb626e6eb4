// Sensors whose frames do not come at the pace that their controls imply.

import assert from "node:assert/strict";
import { assertNear } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { assertAllMoved, assertRecordingTrue, CHANGING_LIGHT, recordRaw } from "./raw_frames.ts";
import { assertFramesAccountedFor, RIG_NEEDS, startRig } from "./rig.ts";

const WRONG_CLOCKS = [
  { sensor: "imx219", pixelClockScale: 0.5 },
  { sensor: "imx219", pixelClockScale: 1.01, receiver: "rkisp1" },
  { sensor: "ov5647", pixelClockScale: 1.06 },
  { sensor: "imx296", pixelClockScale: 0.9 },
  { sensor: "imx290", pixelClockScale: 2 },
];
const EXPOSURE_AND_GAIN = ["ExposureTime", "AnalogueGain"];

function assertSaidOnce({ stderr }) {
  assert.equal(stderr.match(/controls imply/g)?.length, 1, stderr);
}

testNeeding(
  RIG_NEEDS,
  "a wrong pixel clock is said once, and no frame's metadata is false",
  async (test) => {
    await using rig = await startRig();
    for (const board of WRONG_CLOCKS) {
      await test.step(`${board.sensor} at ${board.pixelClockScale} times its clock`, async () => {
        await rig.plugIn({ ...board, ...CHANGING_LIGHT });
        const recording = await recordRaw(rig, "--framerate 25 --frames 24");
        assert.equal(assertRecordingTrue(recording), 0);
        assertSaidOnce(recording);
        assertAllMoved(recording.written, EXPOSURE_AND_GAIN);
        for (const { durationUs, frameLines } of recording.written) {
          assertNear(durationUs, 40_000, durationUs / frameLines, "the true frame time");
        }
      });
    }
    await test.step("and while the frame length moves", async () => {
      await rig.plugIn({ pixelClockScale: 0.8, ...CHANGING_LIGHT });
      const recording = await recordRaw(rig, "--framerate 0 --frames 24");
      // The clock can be known only to a timestamp's microsecond in the first frames' 12 ms.
      assert.equal(assertRecordingTrue(recording, { timeShare: 1 / 12_000 }), 0);
      assertSaidOnce(recording);
      assertAllMoved(recording.written);
    });
  },
);

/** A trigger decides how long a frame lasts, but not how it is exposed. */
async function recordTriggered(rig, triggerPeriodsMs, options) {
  await rig.plugIn({ sensor: "imx296", triggerPeriodsMs, ...CHANGING_LIGHT });
  const recording = await recordRaw(rig, `--mode 1456:1088 --frames 16 ${options}`);
  assert.equal(assertRecordingTrue(recording, { fields: EXPOSURE_AND_GAIN }), 0);
  assert.doesNotMatch(recording.stderr, /Restarting/);
  assertAllMoved(recording.written, EXPOSURE_AND_GAIN);
  return recording;
}

testNeeding(RIG_NEEDS, "a triggered camera gives a frame for each pulse", async (test) => {
  await using rig = await startRig();
  await test.step("with --camera-timeout 0, however long the pulses take", async () => {
    await recordTriggered(rig, [5000, 40, 300, 60_000, 75, 1500], "--camera-timeout 0");
  });
  await test.step("steady pulses are not taken for a wrong clock", async () => {
    for (const options of ["--camera-timeout 0", ""]) {
      const { metadata } = await recordTriggered(rig, 50, options);
      assertNear(metadata.at(-1).FrameDuration, 50_000, 1, "the frame time");
    }
  });
  await test.step("a limit that the pulses exceed ends the command", async () => {
    await rig.plugIn({ sensor: "imx296", triggerPeriodsMs: [...Array(20).fill(50), 60_000] });
    const recording = await recordRaw(rig, "--mode 1456:1088 -t 0 --camera-timeout 3s", 4);
    assert.match(recording.stderr, /timed out: no whole frame came for 3\.\d s/);
    assert.equal(recording.written.at(-1).index, 19);
  });
});

testNeeding(RIG_NEEDS, "a blanking delay that the timestamps contradict is said", async (test) => {
  using scratch = scratchFolder();
  await using rig = await startRig();
  for (const [believed, frameLengthDelay] of [[2, 3], [4, 2]]) {
    await test.step(`${believed} frames for ${frameLengthDelay}`, async () => {
      const file = scratch.path("sensor.json");
      Deno.writeTextFileSync(file, JSON.stringify({ delays: { vblank: believed } }));
      await rig.plugIn({ ...CHANGING_LIGHT, frameLengthDelay });
      const options = `--mode 640:480:10 --sensor-file ${file} --framerate 0 --frames 40`;
      const recording = await recordRaw(rig, options);
      assert.equal(recording.stderr.match(/another length.*camtool check/g)?.length, 1);
      assertFramesAccountedFor(recording.metadata, recording);
      // The first change of over 2% is what gives the delay away, so one such frame escapes.
      const falseLines = recording.metadata.filter(({ FrameDuration }, at) =>
        Math.abs(FrameDuration / recording.written[at].durationUs - 1) > 0.025
      );
      assert.ok(falseLines.length <= 1, JSON.stringify(falseLines.map((line) => line.Sequence)));
    });
  }
});
