// A client at 25 fps on clocks without noise, so that each number can be worked out by hand.
import assert from "node:assert/strict";
import { SyncClient } from "../../../algorithms/sync/client.ts";
import { DriftCancellingLaw } from "../../../algorithms/sync/control_law.ts";
import { OneStepLaw } from "../../../algorithms/sync/libcamera.ts";
import { assertClose } from "../../support/close.ts";

const timeOf = (sequence) => 1e9 + sequence * 40_000;
const message = (sequence, more) => ({
  frameDurationUs: 40_000,
  frameTimeUs: timeOf(sequence),
  readyTimeUs: timeOf(105),
  ...more,
});
/** A frame that would have come `lateUs` after the server's, and has been moved by `totalUs`. */
const frame = (sequence, lateUs, totalUs = 0, roomUs = 30_000) => ({
  sequence,
  wallClockUs: timeOf(sequence) + lateUs + totalUs,
  durationUs: 40_000,
  shift: { ownUs: 0, totalUs },
  roomUs,
});

function lawAfter(first = message(0), onNotice = assert.fail) {
  const law = new DriftCancellingLaw(50, onNotice);
  law.hear(first, true);
  return law;
}

Deno.test("a late camera shortens its frames if eight can do it, and otherwise goes round", () => {
  const shiftFor = (lateUs, roomUs) => lawAfter().decide(frame(1, lateUs, 0, roomUs)).shift.totalUs;
  assertClose([shiftFor(8000, 1000), shiftFor(8001, 1000)], [-8000, 31_999]);
  assertClose([shiftFor(2500, 0), shiftFor(2501, 0)], [-2500, 37_499]);
  assertClose([shiftFor(19_000, 30_000), shiftFor(-3000, 0)], [-19_000, 3000]);
});

Deno.test("a correction keeps its direction until the other is clearly shorter", () => {
  const secondShift = (lateUs, firstRoomUs, roomUs, movedUs) => {
    const law = lawAfter();
    law.decide(frame(1, lateUs, 0, firstRoomUs));
    return law.decide(frame(2, lateUs, movedUs, roomUs)).shift.totalUs;
  };
  // Room of 1000 µs allows 8000. It then shortens by up to 10000, and goes round from 4000.
  assertClose(secondShift(10_900, 2000, 1000, -1000), -10_900);
  assertClose(secondShift(11_100, 2000, 1000, -1000), 28_900);
  assertClose(secondShift(3100, 0, 1000, 1000), 36_900);
  assertClose(secondShift(2900, 0, 1000, 1000), -2900);
  assertClose(secondShift(19_000, 0, 30_000, 15_000), 21_000);
});

Deno.test("a sensor whose shifts show a frame late is asked for one more frame of drift", () => {
  const law = lawAfter(message(0, { frameDurationUs: 40_010 }));
  law.decide(frame(0, 0));
  const { shift, errorUs } = law.decide({ ...frame(1, 0), shift: { ownUs: 500, totalUs: 500 } });
  assertClose([errorUs, shift], [-10, { sequence: 1, totalUs: 20, perFrameUs: 10, leastUs: 50 }]);
});

Deno.test("a server's line starts afresh when it is fresh, or states a period 0.2% away", () => {
  const errorAfter = (frameDurationUs, isFresh) => {
    const law = lawAfter();
    law.hear(message(1, { frameDurationUs, frameTimeUs: timeOf(1) + 5000 }), isFresh);
    return law.decide(frame(1, 0)).errorUs;
  };
  assertClose([errorAfter(40_070, false), errorAfter(40_090, false)], [0, -5000]);
  assertClose(errorAfter(40_000, true), -5000);
});

Deno.test("three later messages off the line are a jump, and repeats of one are not", () => {
  const notices = [];
  const law = lawAfter(message(0), (notice) => notices.push(notice));
  const hear = (at) => law.hear(message(at, { frameTimeUs: timeOf(at) + 5000 }), false);
  [1, 1, 1, 2].forEach(hear);
  assert.deepEqual(notices, []);
  hear(3);
  assert.match(notices.join(), /timing jumped/);
});

Deno.test("libcamera's law corrects from the least offset on, and tells the error that is left", () => {
  const law = new OneStepLaw(50);
  law.hear(message(0));
  assertClose(law.decide(frame(1, -250, 300)), { errorUs: 50, shift: { totalUs: 250 } });
  assertClose(law.decide(frame(2, -250, 30_250)), { errorUs: -10_000, serverPeriodUs: 40_000 });
});

function client(compat = false) {
  const notices = [];
  const onNotice = (notice) => notices.push(notice);
  const own = new SyncClient({ nominalUs: 40_000, leastUs: 50, compat, onNotice });
  const hear = (at, isAnswer = false, more = {}) =>
    own.hear(message(at, more), {
      sender: { address: "a", port: 1 },
      wallClockUs: timeOf(at),
      isAnswer,
    });
  const status = (at, errorUs) => own.onFrame(frame(at, 0, errorUs)).status;
  return { hear, status, notices };
}

Deno.test("lock comes within 100 µs of the least adjustment, goes past 500, and fades in silence", () => {
  const { hear, status, notices } = client();
  assert.deepEqual(status(100, 0), { state: "searching", isReady: false });
  hear(100);
  // Until a second message, one is expected every 30 frames: quiet after 90, and gone after 300.
  const steps = [[101, 151], [102, -150], [103, 550], [104, -551], [105, 0], [190, 0], [191, 0]];
  assert.deepEqual(
    [...steps, [400, 550], [401, 0]].map((step) => status(...step).state).join(" "),
    "adjusting locked locked adjusting locked locked holding holding searching",
  );
  assert.deepEqual(notices.slice(1), [
    "Locked to the server",
    "Lost lock: -551 µs from the server",
    "Locked to the server",
    "Lost lock: the server has gone silent",
  ]);
});

Deno.test("an unlocked client starts only from a countdown, and within a quarter of a frame", () => {
  const isReady = (first, errorUs, compat) => {
    const { hear, status } = client(compat);
    hear(100);
    status(first, errorUs);
    return status(106, errorUs).isReady;
  };
  assert.deepEqual([isReady(104, 9999), isReady(104, -10_001)], [true, false]);
  assert.deepEqual([isReady(105, 9999), isReady(105, 9999, true)], [false, true]);
});

Deno.test("only a client that missed the countdown says that it joins late", () => {
  const lateNotices = (...sequences) => {
    const { hear, status, notices } = client();
    hear(100);
    const last = sequences.map((at) => status(at, 0)).at(-1);
    const frameNumber = sequences.at(-1) - 105;
    assertClose(last, { isReady: true, frameNumber, timerUs: -40_000 * frameNumber });
    return notices.filter((notice) => notice.startsWith("Joining"));
  };
  assert.deepEqual(lateNotices(108), ["Joining late, 3 frames after the agreed one"]);
  assert.deepEqual([lateNotices(105), lateNotices(104, 108)], [[], []]);
});

Deno.test("under libcamera's law only the group's messages count, even those already answered", () => {
  const { hear, status } = client(true);
  hear(100, true);
  assert.equal(status(101, 0).errorUs, undefined);
  assert.equal(hear(100), "known");
  assert.equal(status(102, 70).errorUs, 70);
  assert.equal(hear(100, false, { frameTimeUs: timeOf(100) + 900 }), "repeated");
  assert.equal(status(103, 70).errorUs, 70);
});
