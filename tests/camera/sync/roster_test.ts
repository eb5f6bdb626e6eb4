import assert from "node:assert/strict";
import * as fc from "fast-check";
import { limitNotices } from "../../../camera/sync/notice_limit.ts";
import { MAX_CLIENTS, Roster } from "../../../camera/sync/roster.ts";
import { decodeAnswer, decodeReport, encodeReport } from "../../../camera/sync/status_packets.ts";

const report = (clientId, more) => ({ token: 1, clientId, state: "locked", name: "a", ...more });

Deno.test("the roster is bounded, and silent clients give up their places and their count", () => {
  const roster = new Roster(() => {});
  for (let id = 0; id < 1000; id++) roster.admit(report(id), `host${id}`, 0);
  assert.equal(roster.entries.length, MAX_CLIENTS);
  assert.equal(roster.lockedCount(100), MAX_CLIENTS);
  assert.ok(roster.admit(report(5000), "new", 5000));
  assert.equal(roster.entries.length, MAX_CLIENTS);
  assert.equal(roster.lockedCount(5000), 1);
});

Deno.test("one address cannot use up the answers of the others", () => {
  const roster = new Roster(() => {});
  const answered = Array.from({ length: 5000 }, () => roster.admit(report(1), "loud", 0));
  assert.equal(answered.filter(Boolean).length, 256);
  assert.ok(roster.admit(report(2), "quiet", 0));
  assert.ok(roster.admit(report(1), "loud", 1000));
});

Deno.test("a clock is called wrong only when the round trip proves it", () => {
  const notices = [];
  const roster = new Roster((message) => notices.push(message));
  const check = (roundTripUs) =>
    report(1, { state: "adjusting", clock: { aheadUs: -2000, roundTripUs } });
  roster.admit(check(5000), "host", 0);
  assert.deepEqual(notices, []);
  roster.admit(check(400), "host", 0);
  assert.match(notices.join(), /2.00 ± 0.20 ms behind.*chrony or PTP/);
});

Deno.test("names stay on one line of plain text, and any bytes can be read safely", () => {
  const name = "é\n\x1b[2J\u202e\u2028<b>";
  assert.equal(decodeReport(encodeReport(report(1, { name }))).name, "é??[2J??<b>");
  const property = fc.property(fc.uint8Array({ maxLength: 120, size: "max" }), (bytes) => {
    assert.equal(decodeAnswer(bytes), undefined);
    const valid = encodeReport(report(1));
    const read = decodeReport(Uint8Array.from([...valid.subarray(0, 16), ...bytes]));
    assert.equal(read !== undefined, bytes.length >= 24 && bytes.length <= 88);
    assert.ok(Number.isFinite(read?.errorUs ?? 0) && Number.isFinite(read?.clock?.aheadUs ?? 0));
  });
  fc.assert(property, { seed: 1 });
});

Deno.test("packets cannot fill a log with notices", () => {
  const notices = [];
  const onNotice = limitNotices((message) => notices.push(message));
  for (let count = 0; count < 100; count++) onNotice(`Lost lock: ${count} µs from the server`);
  assert.equal(notices.length, 1);
  for (let count = 0; count < 1000; count++) onNotice(`Client c${count}x is locked`);
  assert.equal(notices.length, 50);
});

Deno.test("a new client takes over only a row of its name and address, silent for 3 s", () => {
  const idsAfter = (name, address, nowMs) => {
    const roster = new Roster(() => {});
    roster.admit(report(1), "host", 1000);
    assert.ok(roster.admit(report(2, { name }), address, nowMs));
    return roster.entries.map(({ clientId }) => clientId);
  };
  assert.deepEqual(idsAfter("a", "host", 4000), [2]);
  assert.deepEqual(idsAfter("a", "host", 3999), [1, 2]);
  assert.deepEqual(idsAfter("b", "host", 4000), [1, 2]);
  assert.deepEqual(idsAfter("a", "other", 4000), [1, 2]);
});
