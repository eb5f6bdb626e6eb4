import assert from "node:assert/strict";
import { Reporter } from "../../../camera/sync/reporter.ts";
import { decodeReport, encodeAnswer } from "../../../camera/sync/status_packets.ts";

Deno.test("an answer counts once, and only with the report's token and from its address", () => {
  const sent = [], answers = [], ignored = [];
  const socket = { send: (packet) => sent.push(decodeReport(packet)) };
  const setup = { statusPort: 1, wallClockUs: () => 1000, onIgnored: (why) => ignored.push(why) };
  const reporter = new Reporter(socket, setup, "left", ({ token }) => answers.push(token));
  reporter.offer({ state: "adjusting", isReady: false }, "server");
  const [{ token }] = sent;
  const timing = { frameDurationUs: 33_333, frameTimeUs: 900, readyTimeUs: 5000 };
  const answer = (token, address) =>
    socket.onPacket(encodeAnswer({ token, timingPort: 2, wallClockUs: 1000, timing }), { address });

  answer(token ^ 1, "server");
  answer(token, "other");
  assert.deepEqual([answers, ignored.length], [[], 2]);
  answer(token, "server");
  answer(token, "server");
  assert.deepEqual([answers, ignored.length], [[token], 3]);
});
