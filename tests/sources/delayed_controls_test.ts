import assert from "node:assert/strict";
import * as fc from "fast-check";
import { DelayedControls } from "../../sources/delayed_controls.ts";

const NAMES = ["exposureLines", "gainCode", "vblankLines", "hblankPixels"];
const IMX219 = { exposureLines: 2, gainCode: 1, vblankLines: 2, hblankPixels: 2 };

const settings = (id) => ({
  requestId: id,
  codes: Object.fromEntries(NAMES.map((name, index) => [name, id * 10 + index])),
});

Deno.test("controls with different delays land on one frame", () => {
  const controls = new DelayedControls(IMX219, settings(0));
  controls.onFrameStart(0);
  controls.queue(settings(1));
  assert.deepEqual(controls.onFrameStart(1), { ...settings(1).codes, gainCode: 1 });
  assert.deepEqual(controls.onFrameStart(2), settings(1).codes);
  assert.deepEqual(controls.settingsOf(2), settings(0));
  assert.deepEqual(controls.settingsOf(3), settings(1));
});

Deno.test("a frame that missed its gain write reports the old gain and answers no request", () => {
  const controls = new DelayedControls(IMX219, settings(0));
  controls.queue(settings(1));
  controls.onFrameStart(0);
  controls.onFrameStart(2);
  assert.deepEqual(controls.settingsOf(2), {
    requestId: undefined,
    codes: { ...settings(1).codes, gainCode: 1 },
  });
  assert.deepEqual(controls.settingsOf(3), settings(1));
});

Deno.test("a burst of requests adds no lasting lag", () => {
  const controls = new DelayedControls(IMX219, settings(0));
  for (let id = 1; id <= 9; id++) controls.queue(settings(id));
  for (let sequence = 0; sequence < 4; sequence++) controls.onFrameStart(sequence);
  assert.equal(controls.settingsOf(3).requestId, 9);
});

Deno.test("the history equals what a sensor latches, whatever events are missed", () => {
  const delay = fc.integer({ min: 1, max: 3 });
  const delays = fc.record(Object.fromEntries(NAMES.map((name) => [name, delay])));
  const steps = fc.array(fc.record({ requests: fc.nat(3), missed: fc.boolean() }), {
    maxLength: 200,
  });
  const property = fc.property(delays, steps, (delays, steps) => {
    const controls = new DelayedControls(delays, settings(0));
    const registers = [];
    let id = 0;
    steps.forEach(({ requests, missed }, sequence) => {
      for (let count = 0; count < requests; count++) controls.queue(settings(++id));
      const before = registers.at(-1) ?? settings(0).codes;
      registers.push(missed ? before : controls.onFrameStart(sequence));
      for (const name of NAMES) {
        const latched = (registers[sequence - delays[name]] ?? settings(0).codes)[name];
        assert.equal(controls.settingsOf(sequence).codes[name], latched);
      }
    });
  });
  fc.assert(property, { seed: 1 });
});
