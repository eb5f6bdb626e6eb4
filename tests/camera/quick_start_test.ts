import assert from "node:assert/strict";
import { frameLimitsOf, meteringLimits, QuickStart } from "../../camera/quick_start.ts";

const QUICK_US = 1e6 / 30;

function planOf(options, mode, knowsExposure = true) {
  const frameDurationUs = { min: 20_000, max: 60e6 };
  return { options, stream: { knowsExposure, mode: { frameDurationUs, ...mode } } };
}

/** The controls that it begins with and those that it ends with, if it starts quickly at all. */
function controlsOf(plan, isInGroup = false) {
  const sent = [];
  const start = QuickStart.of(plan, isInGroup, (controls) => sent.push(controls));
  start?.slowDown();
  start?.slowDown();
  return start && [start.controls, ...sent];
}

Deno.test("a rate fixes the frame's length, and a top rate only its least", () => {
  assert.deepEqual(
    [{}, { fps: 10 }, { topFps: 25 }, { topFps: 100 }].map((one) => frameLimitsOf(planOf(one))),
    [[20_000, 60e6], [1e5, 1e5], [40_000, 60e6], [20_000, 60e6]],
  );
  const fixed = { frameDurationUs: { min: 5, max: 5 } };
  assert.deepEqual(frameLimitsOf(planOf({ fps: 10 }, fixed)), [5, 5]);
});

Deno.test("metering takes at most a quarter of a second, or nine tenths of its frame", () => {
  const limits = { AeMaxExposureTime: 5e6, AeMaxGain: 4 };
  assert.deepEqual(meteringLimits(limits), { AeMaxExposureTime: 250_000, AeMaxGain: 0 });
  assert.equal(meteringLimits(limits, 100_000).AeMaxExposureTime, 90_000);
  assert.deepEqual(meteringLimits({ AeMaxExposureTime: 500 }), { AeMaxExposureTime: 500 });
});

Deno.test("a stream starts quickly below 10 fps, a group below 4, or for over a quarter second", () => {
  const starts = (options, isInGroup, ...more) => !!controlsOf(planOf(options, ...more), isInGroup);
  assert.deepEqual([10, 9.8].map((fps) => starts({ fps })), [false, true]);
  assert.deepEqual([4, 3.9].map((fps) => starts({ fps }, true)), [false, true]);
  for (const name of ["ExposureTime", "AeMaxExposureTime"]) {
    const startsAt = (timeUs, fps) => starts({ fps, controls: { [name]: timeUs } });
    assert.deepEqual([startsAt(250_000), startsAt(250_001), startsAt(1e6, 30)], [
      false,
      true,
      false,
    ]);
  }
  const slowMode = { frameDurationUs: { min: 200_000, max: 60e6 } };
  assert.ok(!starts({}, false, slowMode), "its frames can be no quicker");
  assert.deepEqual([false, true].map((group) => starts({ fps: 1 }, group, slowMode)), [
    true,
    false,
  ]);
  assert.ok(!starts({ fps: 1 }, false, {}, false), "its exposure is not controlled");
  assert.ok(!starts({ fps: 1, controls: { FrameDurationLimits: [1e6, 1e6] } }));

  const fixed = { ExposureTime: 1e6, AnalogueGain: 2, ColourGains: [2, 2] };
  assert.ok(!starts({ controls: fixed }));
  assert.ok(!starts({ controls: { ...fixed, ColourGains: undefined } }, false, { isMono: true }));
  for (const free of [{ ColourGains: undefined }, { AnalogueGain: 0 }, { AfMode: "auto" }]) {
    assert.ok(starts({ controls: { ...fixed, ...free } }));
  }
});

Deno.test("a long exposure is automatic on the quick frames, and is asked for once afterwards", () => {
  const controls = { ExposureTime: 2e6, AnalogueGain: 3 };
  assert.deepEqual(controlsOf(planOf({ controls })), [
    { FrameDurationLimits: [QUICK_US, 250_000], ExposureTime: 0, AnalogueGain: 0 },
    {
      ...{ FrameDurationLimits: [20_000, 60e6], ...controls },
      ...{ ExposureTimeMode: "manual", AnalogueGainMode: "manual" },
    },
  ]);
  assert.deepEqual(controlsOf(planOf({ fps: 1, controls: { ExposureTime: 200_000 } })), [
    { FrameDurationLimits: [QUICK_US, 1e6] },
    { FrameDurationLimits: [1e6, 1e6] },
  ]);
  const inGroup = (ExposureTime) =>
    controlsOf(planOf({ fps: 1, controls: { ExposureTime } }), true);
  assert.deepEqual(inGroup(98_000)[0], { FrameDurationLimits: [110_000, 110_000] });
  assert.equal(inGroup(100_000)[0].ExposureTime, 0);
});

Deno.test("quick frames wait 45 frames to settle, 150 to focus and 10 to slow down", () => {
  const newStart = () => QuickStart.of(planOf({ fps: 1 }), false, () => 7);
  const analysisOf = (changes, RequestId) => ({
    settled: { exposure: true, colour: true, focus: true, ...changes },
    metadata: { RequestId },
  });
  const framesToReady = (changes) => {
    const start = newStart();
    let count = 0;
    for (; !start.isReady && count < 999; count++) assert.ok(start.isQuick(analysisOf(changes)));
    return count;
  };
  assert.deepEqual(
    [{}, { exposure: false }, { colour: false }, { focus: false }].map(framesToReady),
    [1, 45, 45, 150],
  );
  const firstSlowOf = (ids) => {
    const start = newStart();
    start.isQuick(analysisOf({}));
    assert.ok(!start.isSlowing);
    start.slowDown();
    assert.ok(start.isSlowing);
    const at = ids.findIndex((id) => !start.isQuick(analysisOf({}, id)));
    assert.ok(!start.isSlowing && !start.isQuick(analysisOf({}, 0)));
    return at;
  };
  assert.deepEqual([firstSlowOf([5, 6, 7, 8]), firstSlowOf(Array(20).fill(6))], [2, 9]);
});
