import assert from "node:assert/strict";
import { ExposureSettings, isExposureFrozen } from "../../../algorithms/agc/settings.ts";
import { FROZEN_MODE, ROUND_MODE } from "../parts.ts";

function noticesOf(controls, mode = ROUND_MODE) {
  const notices = [];
  const settings = new ExposureSettings((message) => notices.push(message));
  settings.update(controls);
  settings.reportLimits(mode, 4);
  return notices.join("\n");
}

const TIME = { ExposureTimeMode: "manual" };
const GAIN = { AnalogueGainMode: "manual" };
const first = (own) => ({ AeChannelSettings: [{ channel: 0, ...own }] });

Deno.test("exposure is frozen only where both time and gain have one value", () => {
  const { exposureUs, analogueGain } = FROZEN_MODE;
  const modes = [FROZEN_MODE, { ...ROUND_MODE, exposureUs }, { ...ROUND_MODE, analogueGain }];
  assert.deepEqual(modes.map(isExposureFrozen), [true, false, false]);
});

Deno.test("a value out of reach is told of, with what limits it", () => {
  const frames = (longestUs) => ({ ...TIME, FrameDurationLimits: [0, longestUs] });
  const cases = [
    [{ ...TIME, ExposureTime: 12.3456 }, "ExposureTime 12.35 is limited to 100 by the sensor mode"],
    [{ ...TIME, ExposureTime: 123_456.7 }, "123457 is limited to 99000 by the sensor mode"],
    [{ ...frames(99_500), ExposureTime: 1e6 }, "limited to 98500 by FrameDurationLimits"],
    [{ ...frames(20_000), ExposureTime: 50 }, "limited to 100 by the sensor mode"],
    [
      { ...GAIN, AnalogueGain: 33 },
      "33 is limited to 32 by the sensor mode, with max_digital_gain",
    ],
    [first({ AnalogueGain: 33 }), "Channel 0's AnalogueGain 33 is limited to 32"],
    [first({ ExposureTime: 1e6 }), "99000 by the sensor mode or FrameDurationLimits"],
    [{ FrameDurationLimits: [2000, 5000] }, "FrameDurationLimits 5000 is limited to 10000"],
    [{ FrameDurationLimits: [2e5, 3e5] }, "FrameDurationLimits 200000 is limited to 100000"],
  ];
  for (const [controls, text] of cases) assert.ok(noticesOf(controls).includes(text), text);
  assert.equal(
    noticesOf({ ...frames(5000), ExposureTime: 1e6 }, FROZEN_MODE),
    "ExposureTime 1000000 is limited to 200000 by the exposure that the frames already have",
  );
});

Deno.test("a value within a thousandth of its limit, or a wide range of frames, is not told of", () => {
  assert.equal(noticesOf({ ...TIME, ExposureTime: 99_090, FrameDurationLimits: [1, 1e9] }), "");
});

Deno.test("a control is said to have no effect only where it has none", () => {
  const [flicker, stops] = [{ AeFlickerPeriod: 10_000 }, { ExposureValue: 1 }];
  const own = { ExposureTime: 500, AnalogueGain: 2, ExposureValue: 1 };
  const told = [
    [{ ...flicker, ...TIME }],
    [{ ...flicker, ...GAIN }],
    [flicker, FROZEN_MODE],
    [{ ...stops, ...TIME, ...GAIN }],
    [{ ...stops, ...GAIN }, FROZEN_MODE],
    [first(own)],
  ];
  for (const one of told) assert.match(noticesOf(...one), /^[^\n]* has no effect[^\n]*$/);
  const silent = [
    [flicker],
    [{ ...TIME, ...GAIN }],
    [{ ...stops, ...TIME }],
    [{ ...stops, ...GAIN }],
    [stops, FROZEN_MODE],
    ...Object.keys(own).map((name) => [first({ ...own, [name]: 0 })]),
  ];
  for (const one of silent) assert.equal(noticesOf(...one), "");
});

Deno.test("channel 0's settings are said to replace only controls of the same name", () => {
  const values = Object.entries({ ExposureTime: 500, AnalogueGain: 2, ExposureValue: 1 });
  for (const [name, value] of values) {
    for (const [ownName, ownValue] of values) {
      const text = noticesOf({ AeEnable: false, [name]: value, ...first({ [ownName]: ownValue }) });
      assert.equal(text.includes("take the place"), name === ownName, `${name}, ${ownName}`);
    }
  }
});
