import assert from "node:assert/strict";
import { DriftCancellingLaw } from "../../../algorithms/sync/control_law.ts";
import { assertClose } from "../../support/close.ts";

const PERIOD_US = 32_000;

/** The total shift asked for after each frame, as the server's frames move to be this much earlier. */
function shiftsFor(roomUs, ...errorsUs) {
  const law = new DriftCancellingLaw(0, assert.fail);
  return errorsUs.map((errorUs, sequence) => {
    const wallClockUs = 1e9 + sequence * PERIOD_US;
    law.hear({ frameTimeUs: wallClockUs - errorUs, frameDurationUs: PERIOD_US }, true);
    const frame = { sequence, wallClockUs, durationUs: PERIOD_US, roomUs };
    return law.decide({ ...frame, shift: { ownUs: 0, totalUs: 0 } }).shift.totalUs;
  });
}

Deno.test("frames are shortened by what eight have room for, from a sixteenth to half a frame", () => {
  const cases = [[1000, 7990, -7990], [1000, 8010, 23_990], [0, 1990, -1990], [0, 2010, 29_990]];
  for (const [roomUs, errorUs, totalUs] of [...cases, [9000, 15_990, -15_990], [0, -500, 500]]) {
    assertClose(shiftsFor(roomUs, errorUs), [totalUs], 1);
  }
});

Deno.test("a correction keeps its way round until the other is clearly better", () => {
  assertClose(shiftsFor(1000, 7000, 9900, 10_100), [-7000, -9900, 21_900], 1);
  assertClose(shiftsFor(1000, 15_000, 4100, 3900), [17_000, 27_900, -3900], 1);
  assertClose(shiftsFor(9000, 15_000, -15_000), [-15_000, -17_000], 1);
});
