import assert from "node:assert/strict";
import { limitNotices } from "../../../camera/sync/notice_limit.ts";
import { Reporter } from "../../../camera/sync/reporter.ts";
import { isClockOff, Roster } from "../../../camera/sync/roster.ts";
import * as packets from "../../../camera/sync/status_packets.ts";
import { microseconds, syncFrameOf } from "../../../camera/sync/sync_frame.ts";
import { madeUpClock } from "../../support/clock.ts";

const TIMING = { frameDurationUs: 33_333, frameTimeUs: 900, readyTimeUs: 5000 };

function reporterOn(clock) {
  let sent;
  const socket = {
    send: (packet, { address }) => sent = { ...packets.decodeReport(packet), address },
  };
  const setup = { statusPort: 1, wallClockUs: () => 5e6 + clock.elapsedMs * 1000 };
  const reporter = new Reporter(socket, setup, "left", () => {});
  const offer = (atMs, tiedAddress, isReady = false) => {
    [clock.elapsedMs, sent] = [atMs, undefined];
    reporter.offer({ state: "locked", isReady }, tiedAddress);
    return sent;
  };
  const answer = ({ token, address }, atMs, wallClockUs = 0) => {
    clock.elapsedMs = atMs;
    const packet = packets.encodeAnswer({ token, timingPort: 2, wallClockUs, timing: TIMING });
    socket.onPacket(packet, { address });
  };
  return { reporter, offer, answer };
}

Deno.test("a client reports four times a second until the start, and then once", () => {
  using clock = madeUpClock();
  const { offer } = reporterOn(clock);
  const times = [[0], [249], [250], [1249, true], [1250, true]];
  const wasSent = times.map(([atMs, isReady]) => Boolean(offer(atMs, "a", isReady)));
  assert.deepEqual(wasSent, [true, false, true, false, true]);
});

Deno.test("a message invites one nameless report, and an answer named ones for 10 s", () => {
  using clock = madeUpClock();
  const { reporter, offer, answer } = reporterOn(clock);
  assert.equal(offer(0), undefined);
  reporter.noteMessageFrom("a");
  const first = offer(0);
  assert.deepEqual([first.address, first.name, offer(500)], ["a", "", undefined]);
  answer(first, 1000);
  assert.equal(offer(11_000).name, "left");
  assert.equal(offer(11_250), undefined);
});

Deno.test("the clock check is the quickest trip to this server, taken at its middle", () => {
  using clock = madeUpClock();
  const { offer, answer } = reporterOn(clock);
  answer(offer(0, "a"), 8, 5_000_000);
  answer(offer(1000, "a"), 1002, 6_000_700);
  answer(offer(2000, "a"), 2006, 7_000_000);
  answer(offer(3000, "a"), 2999, 8_000_000);
  assert.deepEqual(offer(4000, "a").clock, { aheadUs: 300, roundTripUs: 2000 });
  const toOther = offer(5000, "b");
  assert.equal(toOther.clock, undefined);
  answer(toOther, 5010, 10_006_000);
  assert.deepEqual(offer(6000, "b").clock, { aheadUs: -1000, roundTripUs: 10_000 });
});

Deno.test("the status packets keep every field, and refuse what is not theirs", () => {
  const clock = { aheadUs: -3, roundTripUs: 0 };
  const report = { token: 7, clientId: 9, state: "holding", errorUs: -2.5, clock, name: "left" };
  const again = (more) => packets.decodeReport(packets.encodeReport({ ...report, ...more }));
  assert.deepEqual(again(), report);
  for (const bad of [{ roundTripUs: -1 }, { roundTripUs: 1e300 }, { aheadUs: NaN }]) {
    assert.equal(again({ clock: { ...clock, ...bad } }).clock, undefined);
  }
  assert.equal(again({ state: "unheard of" }), undefined);
  assert.equal(packets.decodeReport(packets.encodeReport(report).fill(0, 0, 1)), undefined);
  const answer = { token: 7, timingPort: 8, wallClockUs: 1000.5, timing: TIMING };
  const packet = packets.encodeAnswer(answer);
  assert.deepEqual(packets.decodeAnswer(packet), answer);
  assert.equal(packets.decodeAnswer(Uint8Array.of(...packet, 0)), undefined);
  assert.equal(packets.decodeAnswer(packet.fill(0, 0, 1)), undefined);
});

Deno.test("the roster tells of a lock gained or lost, and of a wrong clock, once each", () => {
  const notices = [];
  const roster = new Roster((message) => notices.push(message.split(",")[0]));
  const clock = { aheadUs: 3000, roundTripUs: 500 };
  for (const state of ["searching", "locked", "holding", "adjusting"]) {
    roster.admit({ clientId: 1, name: "left", state, clock }, "a", 5000);
    assert.equal(roster.lockedCount(7999), Number(state === "locked"));
    assert.equal(roster.lockedCount(8000), 0);
  }
  assert.deepEqual(notices, [
    "Client left (a) has a wall clock 3.00 ± 0.25 ms ahead",
    "Client left (a) is locked",
    "Client left (a) has lost lock",
  ]);
  const isOff = (aheadUs) => isClockOff({ aheadUs, roundTripUs: 400 });
  assert.deepEqual([300, 301, -301].map(isOff), [false, true, true]);
});

Deno.test("the roster answers 1280 reports in each second, and lists none without a name", () => {
  const roster = new Roster(assert.fail);
  const answered = (nowMs) =>
    Array.from({ length: 1300 }, (_, at) => roster.admit({ name: "" }, `host${at}`, nowMs))
      .filter(Boolean).length;
  assert.deepEqual([5000, 5999, 6000].map(answered), [1280, 0, 1280]);
  assert.deepEqual(roster.entries, []);
});

Deno.test("a notice may come again after ten seconds", () => {
  using clock = madeUpClock();
  const times = [];
  const onNotice = limitNotices(() => times.push(clock.elapsedMs));
  for (clock.elapsedMs of [0, 10_000, 10_001, 20_000]) onNotice("Locked");
  assert.deepEqual(times, [0, 10_001]);
});

Deno.test("sync counts a stall's frames, and sees a frame's length and room without its shift", () => {
  const mode = { frameDurationUs: { min: 20_000 }, exposureMarginUs: 100 };
  const shift = { ownUs: 500, totalUs: 700 };
  const report = { frameDurationUs: 40_500, exposureUs: 1000 };
  assert.deepEqual(syncFrameOf({ sequence: 7, idleFrames: 3, report, shift }, mode, 1_234_500n), {
    sequence: 10,
    wallClockUs: 1234.5,
    durationUs: 40_000,
    shift,
    roomUs: 20_000,
  });
  assert.equal(microseconds(1_800_000_000_000_000_250n), 1_800_000_000_000_000.25);
});
