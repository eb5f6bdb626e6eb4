// What reaches a sensor's driver, through the model of the kernel's control framework.

import assert from "node:assert/strict";
import { SystemError } from "../../../ffi/errno.ts";
import { SensorWriter } from "../../../sources/v4l2/sensor_writer.ts";
import { Controls } from "../../models/controls.ts";

const CODES = { exposureLines: 100, gainCode: 5, vblankLines: 200, hblankPixels: 50 };
const TIMING = {
  ...{ height: 1000, minExposureLines: 4, exposureStepLines: 2, shiftAboveLines: 5000 },
  ...{ vblankLines: { min: 20, max: 9000 }, hblankPixels: { min: 10, max: 90 } },
};

/** A started sensor. `seen` gives the changes since it was last called, by their initials. */
function sensorOf(description, codes) {
  const [changes, failures, handlers] = [[], [], new Map()];
  const controls = new Controls((name, value) => {
    if (failures.length) throw new SystemError(failures.shift(), "VIDIOC_S_EXT_CTRLS", "sensor");
    changes.push(name[0] + value);
  });
  for (const name of ["EXPOSURE", "ANALOGUE_GAIN", "VBLANK", "HBLANK"]) {
    controls.add(name, 0, 1e4, 0);
  }
  controls.serveOn({ on: (ioctl, handler) => handlers.set(ioctl, handler) });
  const call = (ioctl, values) => handlers.get(ioctl)(values);
  const delays = { exposure: 2, vblank: 2 };
  const writer = new SensorWriter({ call, attempt: call }, { delays, ...description }, TIMING);
  writer.writeBeforeStart({ ...CODES, ...codes });
  const seen = () => changes.splice(0).join(" ");
  const write = (others) => {
    writer.writeAtFrameStart({ ...CODES, ...codes, ...others });
    return seen();
  };
  return { writer, failures, seen, write, atStart: seen() };
}

Deno.test("the frame's length is written first, unless it takes longer to act than the exposure", () => {
  const change = { exposureLines: 300, vblankLines: 400 };
  const even = sensorOf();
  assert.deepEqual([even.atStart, even.write(), even.write(change)], [
    "V200 E100 A5 H50",
    "",
    "V400 E300",
  ]);
  assert.deepEqual(even.writer.register, { exposureLines: 300, frameLines: 1400 });
  const slow = sensorOf({ delays: { exposure: 2, vblank: 3 } });
  assert.equal(slow.write(change), "E300 V400");
  assert.deepEqual(slow.writer.register, { exposureLines: 300, frameLines: 1200 });
});

Deno.test("an exposure that counts from the frame's end is sent again when the length changes", () => {
  assert.equal(sensorOf().write({ vblankLines: 400 }), "V400");
  assert.equal(
    sensorOf({ exposureCountsFromEnd: true }).write({ vblankLines: 400 }),
    "V400 E98 E100",
  );
});

Deno.test("a length in doubt is sent again once, by way of one a quarter longer if there is room", () => {
  for (const [vblankLines, nudged] of [[200, 500], [8000, 9000], [9000, 8999]]) {
    const { writer, write } = sensorOf({}, { vblankLines });
    writer.distrustFrameLength();
    assert.deepEqual([write(), write()], [`V${nudged} V${vblankLines}`, ""]);
  }
});

Deno.test("a failed transfer is tried three times, and any other failure once", () => {
  const writeThrough = (...errnos) => {
    const { failures, write } = sensorOf();
    failures.push(...errnos);
    return write({ gainCode: 6 });
  };
  assert.equal(writeThrough("EIO", "EREMOTEIO"), "A6");
  assert.throws(() => writeThrough("EIO", "EIO", "EIO"), { code: "EIO" });
  assert.throws(() => writeThrough("EINVAL"), { code: "EINVAL" });
});

Deno.test("a sensor is asked with an exposure one step shorter, or longer where it must be", () => {
  for (const [exposureLines, asked] of [[6, "E4"], [4, "E6"]]) {
    const { writer, seen, failures } = sensorOf({}, { exposureLines });
    assert.deepEqual([writer.answers(), seen()], [true, asked]);
    failures.push("EREMOTEIO", "ENODEV");
    assert.equal(writer.answers(), false);
    assert.throws(() => writer.answers(), { code: "ENODEV" });
  }
});

Deno.test("a register means another exposure in a frame of another length", () => {
  const linesOf = (exposureCountsFromEnd, exposureLines, writtenForLines, frameLines) =>
    sensorOf({ exposureCountsFromEnd }).writer
      .exposureLinesOf({ exposureLines, frameLines: writtenForLines }, frameLines);
  assert.deepEqual([101, 1, 1300].map((lines) => linesOf(false, lines, 1500, 1200)), [
    100,
    2,
    1200,
  ]);
  // Above 5000 lines it counts in twos, and above 10 000 in fours.
  assert.deepEqual([linesOf(false, 100, 5000, 5001), linesOf(false, 102, 10_001, 5000)], [200, 25]);
  assert.deepEqual([1500, 1150, 1050].map((lines) => linesOf(true, 100, 1200, lines)), [
    400,
    50,
    0,
  ]);
});
