import assert from "node:assert/strict";
import {
  ExposureRemarks,
  isNearlyBalanced,
  isNearlyExposed,
  isTooDarkForColour,
} from "../../camera/exposure_remarks.ts";

/** A frame of 10 ms at gain 2. Unless changed, that is what metering wants. */
function frameOf(changes = {}, { metadata = {}, settled, exposureUs = 10_000, ...result } = {}) {
  const agc = {
    ...{ mean: 0.16, gain: 1, wantedUs: 20_000, limitedUs: 20_000, flickerPeriodUs: 0 },
    exposureUs: { min: 10, max: 33_000 },
    ...changes,
  };
  return {
    source: { report: { exposureUs, analogueGain: 2 } },
    analysis: {
      settled: { exposure: true, ...settled },
      metadata,
      raw: { result: { ...result, reasons: { agc, ...result.reasons } } },
    },
  };
}

function remarksOn(...frames) {
  const said = [];
  const remarks = new ExposureRemarks((text) => said.push(text));
  for (const frame of frames) remarks.noteKept(frame);
  return said.join("\n");
}
const remark = (changes, more) => remarksOn(frameOf(changes, more));
const UNSETTLED = { settled: { exposure: false } };

Deno.test("a frame is nearly exposed within a quarter of a stop, digital gain included", () => {
  const isNear = (reasons, more) => isNearlyExposed(frameOf(reasons, { ...UNSETTLED, ...more }));
  assert.deepEqual(
    [-0.26, -0.24, 0.24, 0.26].map((stops) => isNear({ limitedUs: 20_000 * 2 ** stops })),
    [false, true, true, false],
  );
  assert.ok(isNear({ limitedUs: 60_000 }, { metadata: { DigitalGain: 3 } }));
  assert.ok(!isNear({}, { metadata: { HdrChannel: 1 } }));
  // A fixed time is the least that the frame can have.
  const fixed = { sensorRequest: { exposureUs: 20_000 } };
  assert.ok(isNear({ limitedUs: 100, fixesTime: true }, fixed));
  assert.ok(!isNear({ limitedUs: 100 }, fixed));
});

Deno.test("colour is given up below a level of 0.02, when over twice the light is wanted", () => {
  const isDark = (mean, gain, more) =>
    isTooDarkForColour(frameOf({ mean, gain }, { metadata: { DigitalGain: 4 }, ...more }));
  assert.deepEqual(
    [isDark(0.0049, 8.1), isDark(0.005, 8.1), isDark(0.0049, 8), isDark(0.0049, 9, UNSETTLED)],
    [true, false, false, false],
  );
});

Deno.test("colour is nearly balanced when red and blue are both within 5% of their goal", () => {
  const isNear = (r, b) =>
    isNearlyBalanced(frameOf({}, {
      reasons: { awb: { goal: { gains: { r: 2, b: 1 } } } },
      ispParams: { colourGains: { r: 3 * r, g: 3, b: 3 * b } },
    }));
  assert.deepEqual([isNear(2.09, 0.96), isNear(2.11, 1), isNear(2, 0.95)], [true, false, false]);
  assert.ok(!isNearlyBalanced(frameOf()));
  assert.ok(isNearlyBalanced(frameOf({}, { settled: { colour: true } })));
});

Deno.test("a very dark picture is remarked on once, with what would brighten it", () => {
  const dark = { mean: 0.019, gain: 8, wantedUs: 160_000 };
  const advice = (changes) => remark({ ...dark, ...changes });
  assert.equal(
    remarksOn(frameOf(dark), frameOf(dark)),
    "The picture is very dark at 10 ms and gain 2. " +
      "The exposure mode's limit was reached: give a longer --shutter or --max-shutter",
  );
  assert.match(advice({ fixesTime: true, fixesGain: true }), /Both are fixed/);
  assert.match(advice({ fixesTime: true }), /no more gain/);
  assert.match(advice({ wantedUs: 20_000 }), /Metering asks for no more/);
  assert.match(advice({ exposureUs: { max: 10_200 } }), /frame rate/);
  assert.match(advice({ exposureUs: { max: 10_300 } }), /mode's limit/);
  assert.deepEqual([{ mean: 0.02 }, { gain: 2 }, { isFrozen: true }].map(advice), ["", "", ""]);
  assert.equal(remark({ ...dark, limitedUs: 160_000 }, UNSETTLED), "");
  assert.match(remark(dark, { exposureUs: 999_600 }), / at 1 s /);
  assert.match(remark({ ...dark, mean: 0.009 }, { metadata: { DigitalGain: 2 } }), /gain 4\./);
  assert.equal(remark({ ...dark, mean: 0.011 }, { metadata: { DigitalGain: 2 } }), "");
});

Deno.test("a black picture is remarked on even if it was asked for, except under HDR", () => {
  assert.match(remark({ mean: 0.0019 }), /very dark/);
  assert.equal(remark({ mean: 0.002 }), "");
  assert.equal(remark({ mean: 0.0019 }, { metadata: { HdrMode: 2 } }), "");
});

Deno.test("a limit is named once the picture needs 15% more, by what truly holds it", () => {
  const limits = { maxUs: 33_000, maxGain: 8, sensorMaxUs: 1e6, sensorMaxGain: 8 };
  const named = (changes, more) =>
    remark({ wantedUs: 23_100, limits: { ...limits, ...changes }, ...more })
      .match(/limited by (.*), and the gain by (.*)/)?.slice(1);
  assert.deepEqual(named(), ["--max-shutter", "--max-gain"]);
  assert.equal(named({}, { wantedUs: 22_900 }), undefined);
  assert.deepEqual(named({ maxUs: 34_000, maxGain: 9 }), ["the frame rate", "the sensor"]);
  assert.equal(named({ maxUs: 34_000, sensorMaxUs: 33_500 })[0], "the sensor");
  assert.deepEqual(named({}, { fixesTime: true, fixesGain: true }), ["--shutter", "--gain"]);
  assert.deepEqual(
    named({ maxUs: 0, maxGain: 0 }),
    ["the tuning (see --max-shutter)", "the tuning (see --max-gain)"],
  );
  // In a group the need is the frame's 20 ms times the gain that it lacks.
  assert.ok(named({}, { isByGroup: true, wantedUs: 0, gain: 1.2 }));
  assert.ok(!named({}, { isByGroup: true, gain: 1.1 }));
});

Deno.test("an almost white picture names the settings that are fixed", () => {
  const advice = (changes) => remark({ mean: 0.86, gain: 0.2, ...changes }).split(". ")[1];
  assert.equal(advice(), "The sensor can expose no less");
  assert.equal(advice({ fixesTime: true }), "Shorten --shutter");
  assert.equal(advice({ fixesGain: true }), "Lower --gain");
  assert.equal(advice({ fixesTime: true, fixesGain: true }), "Lower --shutter or --gain");
  assert.deepEqual([advice({ mean: 0.85 }), advice({ gain: 1 })], [undefined, undefined]);
});

Deno.test("an automatic exposure over 3% short of the flicker period may leave bands", () => {
  const said = (changes) => remark({ flickerPeriodUs: 10_400, ...changes });
  assert.match(said(), /^The scene is too bright .* 10.4 ms: the exposure is 10 ms/);
  assert.match(said({ exposureUs: { max: 10_000 } }), /^The frame rate is too high/);
  const quiet = [{ flickerPeriodUs: 10_300 }, { fixesTime: true }, { fixesGain: true }];
  assert.deepEqual(quiet.map(said), ["", "", ""]);
});
