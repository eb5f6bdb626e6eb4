import assert from "node:assert/strict";
import { TimingCheck } from "../../../sources/v4l2/timing_check.ts";
import { assertTruthful, lossesOf, openRig, request, VIDEO_RATE } from "./model_camera.ts";

const VIDEO = request(0, 10_000, 2, VIDEO_RATE);

function assertWithin(actual, expected, share) {
  assert.ok(Math.abs(actual / expected - 1) < share, `${actual} is not ${expected}`);
}

/** Gives a check the intervals of a sensor that is believed to take 10 ms. */
function judged(intervalsUs, mayBeTriggered = false) {
  const [factors, notices] = [[], []];
  const listener = {
    onCorrection: (factor) => factors.push(factor),
    onNotice: (text) => notices.push(text),
  };
  const check = new TimingCheck(listener, mayBeTriggered);
  let believedUs = check.begin(10_000) ?? 10_000;
  const verdicts = intervalsUs.map((measuredUs) => {
    const verdict = check.judge(measuredUs && { measuredUs, believedUs });
    if (verdict === "restart") believedUs = check.begin(10_000) ?? 10_000;
    return verdict[0];
  }).join("");
  return { verdicts, factors, notices, frameTimer: check.frameTimer };
}

Deno.test("one interval that agrees ends the check, and jitter is not taken for an error", () => {
  const right = { factors: [], notices: [], frameTimer: "sensor" };
  assert.deepEqual(judged([undefined, 10_040]), { verdicts: "wd", ...right });
  assert.deepEqual(judged([undefined, 10_900, 9100, 10_000]), { verdicts: "wwwd", ...right });
  assert.deepEqual(judged([undefined, 10_900, 9400, 10_300, 10_000]), {
    verdicts: "wwwdd",
    ...right,
  });
  assert.equal(judged(Array(9).fill(undefined)).verdicts, "wwwwwwwdd");
});

Deno.test("a factor that holds at a second length is corrected, and one that does not is a trigger", () => {
  const slow = judged([17_000, 17_000, 17_000, 21_250, 21_250, 21_250]);
  assert.deepEqual([slow.verdicts, slow.factors, slow.frameTimer], ["wwrwwr", [1.7], "sensor"]);
  assert.match(slow.notices.join(), /every 17.00 ms, where its controls imply 10.00 ms.*corrected/);
  const triggered = judged(Array(6).fill(17_000));
  assert.deepEqual([triggered.factors, triggered.frameTimer], [[], "trigger"]);
});

Deno.test("an error that sets in later is corrected if small, and measured afresh if large", () => {
  const small = judged([10_000, ...Array(16).fill(10_100)]);
  assert.deepEqual([small.verdicts, small.factors], ["d".repeat(17), [1.01]]);
  const large = judged([10_000, ...Array(16).fill(15_000), 10_000]);
  assert.deepEqual([large.verdicts, large.factors], [`${"d".repeat(16)}rd`, []]);
});

Deno.test("mainline imx296's binned mode is right from the start, without a word", async () => {
  using rig = await openRig({ board: "pi4-mainline", sensors: "imx296" });
  assert.equal(rig.configure().mode.width, 728);
  assert.equal(rig.camera.info.modes[0].maxFps.toFixed(1), "117.6");
  const { frames } = await rig.stream(6, { first: VIDEO });
  frames.forEach(assertTruthful);
  assertWithin(frames[0].truth.frameDurationUs, 33_333, 0.001);
  assert.deepEqual([lossesOf(frames), rig.notices], [[], []]);
});

for (const clock of [0.4, 0.97, 1.06, 2]) {
  Deno.test(`a clock at ${clock} of its stated rate is said once, and no frame is false`, async () => {
    for (const sensors of ["imx219", "imx477", "ov5647"]) {
      using rig = await openRig({ board: "pi4", sensors, clock });
      const long = request(0, 0.9e6);
      for (const first of clock < 1 ? [VIDEO, long] : [long, VIDEO]) {
        const { frames } = await rig.stream(20, { first });
        for (const { report, truth } of frames) {
          assertWithin(report.exposureUs, truth.exposureUs, 1e-4);
          assertWithin(report.frameDurationUs, truth.frameDurationUs, 1e-4);
          assertWithin(truth.exposureUs, first.exposureUs, 0.01);
        }
        assert.deepEqual(lossesOf(frames), []);
      }
      assert.equal(rig.notices.length, 1);
      assert.match(rig.notices[0], /gives a frame every.*corrected/);
    }
  });
}

Deno.test("a steady trigger is not taken for a wrong clock, nor its gaps for lost frames", async () => {
  using rig = await openRig({ sensors: "imx477", trigger: 100 });
  const { frames } = await rig.stream(6, { first: VIDEO });
  for (const { report, truth } of frames) assertWithin(report.exposureUs, truth.exposureUs, 1e-9);
  assert.equal(frames.at(-1).report.frameDurationUs, 100_000);
  assert.deepEqual(lossesOf(frames), []);
  assert.match(rig.notices.join(), /external trigger/);
});

Deno.test("with a timeout of 0, every pulse of a slow trigger gives a frame", async () => {
  using rig = await openRig({ sensors: "imx296", trigger: 20_000 }, { timeoutMs: 0 });
  const { frames, failure } = await rig.stream(5, { first: VIDEO });
  assert.deepEqual([failure, lossesOf(frames)], [undefined, []]);
  assert.deepEqual(frames.map(({ truth, trusted }) => trusted && truth.number), [0, 1, 2, 3, 4]);
  assert.doesNotMatch(rig.notices.join(), /Restarting/);
});

Deno.test("a timeout that is given replaces the usual second", async () => {
  for (const [timeoutMs, kind] of [[2500, undefined], [500, "timeout"]]) {
    using rig = await openRig({ sensors: "imx296", trigger: 2400 }, { timeoutMs });
    assert.equal((await rig.stream(4, { first: VIDEO })).failure?.kind, kind);
  }
});
