import assert from "node:assert/strict";
import { ServerChoice } from "../../../algorithms/sync/server_choice.ts";

const NOW_US = 1e15;
const YEAR_US = 365 * 86_400e6;

/** A client at 25 fps. `hear` takes the seconds since the start, on both cameras' clocks. */
function listener() {
  const notices = [];
  const choice = new ServerChoice(40_000, (message) => notices.push(message));
  const hear = (seconds, { address = "a", port = 1, isAnswer = false, ...message } = {}) => {
    const wallClockUs = NOW_US + seconds * 1e6;
    return choice.screen(
      { frameDurationUs: 40_000, frameTimeUs: wallClockUs, readyTimeUs: NOW_US, ...message },
      { sender: { address, port }, wallClockUs, steadyUs: 50e6 + seconds * 1e6, isAnswer },
    );
  };
  return { choice, hear, notices };
}

Deno.test("a first message is screened by each of its fields, up to the limits", () => {
  const cases = [
    [{ frameDurationUs: 99 }, "absurd"],
    [{ frameDurationUs: 100 }, "other frame rate"],
    [{ frameDurationUs: 1000e6 }, "other frame rate"],
    [{ frameDurationUs: 1000e6 + 1 }, "absurd"],
    [{ frameTimeUs: 0, readyTimeUs: 0 }, "absurd"],
    [{ frameTimeUs: 201 * YEAR_US, readyTimeUs: 201 * YEAR_US }, "absurd"],
    [{ readyTimeUs: NOW_US - 11 * YEAR_US }, "absurd"],
    [{ readyTimeUs: NOW_US + 9 * YEAR_US }, "fresh"],
    // Clocks may differ by 10 s and four frames, and rates by 0.3% and 30 µs.
    [{ frameTimeUs: NOW_US + 10_160_000 }, "fresh"],
    [{ frameTimeUs: NOW_US - 10_160_001 }, "other clock"],
    [{ frameDurationUs: 40_150 }, "fresh"],
    [{ frameDurationUs: 39_849 }, "other frame rate"],
  ];
  for (const [message, screening] of cases) {
    assert.equal(listener().hear(0, message), screening, JSON.stringify(message));
  }
});

Deno.test("an obstacle says which way a clock is off, and is forgotten once a server is followed", () => {
  const { choice, hear } = listener();
  hear(0, { frameTimeUs: NOW_US + 60e6 });
  assert.match(choice.obstacle, /of a is 60 s ahead/);
  hear(0);
  assert.equal(choice.obstacle, undefined);
});

Deno.test("a frame's timing is news once, and a repeat unless it came the other way", () => {
  const { hear } = listener();
  const answer = { isAnswer: true };
  assert.deepEqual([hear(0), hear(0.019), hear(0, answer), hear(0)], [
    "fresh",
    "repeated",
    "known",
    "repeated",
  ]);
  assert.deepEqual([hear(0.021, answer), hear(0.021), hear(0.021)], [
    "follow",
    "known",
    "repeated",
  ]);
  assert.deepEqual([hear(-1.9), hear(-2)], ["repeated", "fresh"]);
});

Deno.test("silence is counted in the shortest interval between messages, and at least in seconds", () => {
  const limitsS = (...timesS) => {
    const { choice, hear } = listener();
    for (const seconds of timesS) hear(seconds);
    return ["restarted", "quiet", "gone"].map((degree) => {
      let tenths = 0;
      while (!choice.isSilent(degree, 50e6 + timesS.at(-1) * 1e6 + (tenths + 1) * 1e5)) tenths++;
      return tenths / 10;
    });
  };
  assert.deepEqual(limitsS(0), [2.4, 3.6, 12]);
  assert.deepEqual(limitsS(0, 2, 7), [4, 6, 20]);
  assert.deepEqual(limitsS(0, 0.5), [2, 3, 10]);
  assert.ok(listener().choice.isSilent("gone", 0));
});

Deno.test("a new port is the same server if it names the same start, within an eighth of a frame", () => {
  const second = (more) => {
    const { hear } = listener();
    hear(0);
    return hear(1, more);
  };
  assert.equal(second({ port: 2, readyTimeUs: NOW_US + 4999 }), "follow");
  assert.equal(second({ port: 2, readyTimeUs: NOW_US - 5001 }), "other sender");
  assert.equal(second({ readyTimeUs: NOW_US + 1e6 }), "follow");
  assert.equal(second({ address: "b" }), "other sender");
});

Deno.test("a restarted server is followed sooner than a stranger, and a rival is named once", () => {
  const { hear, notices } = listener();
  hear(0);
  assert.equal(hear(3, { address: "b" }), "other sender");
  assert.equal(hear(3, { port: 2, readyTimeUs: NOW_US + 9e6 }), "fresh");
  assert.equal(hear(16, { address: "b" }), "fresh");
  hear(16.5);
  hear(17, { address: "b" });
  hear(18, { address: "b" });
  assert.deepEqual(notices, [
    "Following the server at a",
    "The server at a has restarted",
    "Following the server at b",
    "Two servers are sending: following b:1 and ignoring a:1",
  ]);
});
