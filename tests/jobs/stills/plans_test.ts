import assert from "node:assert/strict";
import { runsDayToNight } from "../../../jobs/stills/day_to_night.ts";
import { keepChange, keepChangesOf } from "../../../jobs/stills/live_changes.ts";
import { meteringStreamOf } from "../../../jobs/stills/still_plan.ts";

Deno.test("only an exposure of over a quarter of a second is metered automatically", () => {
  const metered = (controls, isInGroup, metering) =>
    meteringStreamOf({ stream: { controls }, metering }, isInGroup).controls;
  const short = { ExposureTime: 250_000, AnalogueGain: 2 };
  assert.deepEqual(metered(short), short);
  assert.deepEqual(
    metered({ ...short, ExposureTime: 250_001 }),
    { ExposureTimeMode: "auto", AnalogueGainMode: "auto" },
  );
  const longestUs = (...more) =>
    Math.round(metered({ AeMaxExposureTime: 9e6 }, ...more).AeMaxExposureTime);
  assert.deepEqual(
    [longestUs(false), longestUs(true), longestUs(true, { fps: 10 })],
    [250_000, 30_000, 90_000],
  );
  const { keepsHistory, startsQuickly } = meteringStreamOf({ stream: { keepsHistory: true } });
  assert.deepEqual([keepsHistory, startsQuickly], [false, true]);
});

Deno.test("a change drops the fixed values that it takes back, and a trigger is not kept", () => {
  const fixed = {
    ...{ ExposureTime: 1, ExposureTimeMode: "manual", AnalogueGain: 2, AnalogueGainMode: "manual" },
    ...{ ColourGains: [1, 1], ColourTemperature: 3000, ColourCorrectionMatrix: [] },
  };
  const dropped = (change) => {
    const controls = { ...fixed };
    keepChange(controls, change);
    return Object.keys(fixed).filter((name) => !(name in controls)).join(" ");
  };
  assert.equal(dropped({ Contrast: 2, AwbEnable: false }), "");
  assert.equal(dropped({ AeEnable: false }), "ExposureTimeMode AnalogueGainMode");
  assert.equal(
    dropped({ AeEnable: true }),
    "ExposureTime ExposureTimeMode AnalogueGain AnalogueGainMode",
  );
  assert.equal(dropped({ AnalogueGainMode: "auto" }), "AnalogueGain");
  assert.equal(dropped({ ColourTemperature: 5000 }), "ColourGains");
  assert.equal(dropped({ ColourGains: [2, 2] }), "ColourTemperature");
  assert.equal(
    dropped({ AwbEnable: true }),
    "ColourGains ColourTemperature ColourCorrectionMatrix",
  );

  const stream = {};
  keepChangesOf({ controls: [{ Contrast: 2, AfTrigger: "start", AfPause: "resume" }] }, stream);
  keepChangesOf({ controls: [{ ExposureTime: 0 }], isQuick: true }, stream);
  assert.deepEqual(stream, { controls: { Contrast: 2 } });
});

Deno.test("a timelapse rests its sensor only with a limit, on one raw camera that is free to", () => {
  const camera = {
    ...{ options: {}, source: { restUntil() {} }, info: { modes: [{}, { raw: {} }] } },
    plugins: { host: { notes: [] } },
  };
  const exposed = (controls) => ({ stream: { controls } });
  const plan = { timelapseUs: 1e6, ...exposed({ AeMaxGain: 4 }) };
  const runs = (changes, cameras = [camera]) =>
    runsDayToNight({ cameras }, { ...plan, ...changes });
  assert.ok(runs() && runs(exposed({ AeMaxExposureTime: 9e6, AnalogueGain: 2 })));
  const fixed = exposed({ AeMaxGain: 4, ExposureTime: 1, AnalogueGain: 2 });
  const plans = [{ timelapseUs: 0 }, { immediate: true }, { accumulates: true }, exposed(), fixed];
  for (const changes of plans) assert.ok(!runs(changes), Deno.inspect(changes));
  assert.ok(!runs({}, [camera, camera]));
  const others = [
    ...[{ options: { compat: true } }, { source: {} }, { info: { modes: [{}] } }],
    { plugins: { host: { notes: [{}] } } },
  ];
  for (const other of others) assert.ok(!runs({}, [{ ...camera, ...other }]), Deno.inspect(other));
});
