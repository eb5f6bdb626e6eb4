// The control law on simulated sensors, judged by frame times that it cannot see.

import assert from "node:assert/strict";
import { MeanClock, OneStepLaw } from "../../../algorithms/sync/libcamera.ts";
import { quantile } from "../../../bench/report.ts";
import { runClient, runServer } from "../../../bench/sync/rig.ts";
import { LINE_TIME_US } from "../../../sources/sim/sensor.ts";

const TARGET_US = LINE_TIME_US + 10;
const SERVER = runServer({ seed: 0, ppm: 50, startUs: 0 }, 1200);

function follow(setup, server = SERVER) {
  const notices = [];
  const frames = [...runClient({ seed: 1, ...setup, onNotice: (n) => notices.push(n) }, server)];
  return { frames, notices: notices.join("\n"), ready: frames.filter((frame) => frame.isReady) };
}

const sizes = (frames) => frames.map((frame) => Math.abs(frame.trueErrorUs));
const worstUs = (frames) => Math.max(...sizes(frames)) + (frames.length ? 0 : NaN);
const withPackets = (packets, server = SERVER) => ({ ...server, packets });

const CONDITIONS = {
  "in bright light": {},
  "when the exposure fills the frame": { exposureUs: 1e6 },
  "when frames are dropped": {
    isDropped: (sequence) => sequence % 50 > 20 && sequence % 50 < 45 && sequence % 3 === 0,
  },
  "at 29.97 against 30 fps": { fps: 29.97 },
};

for (const [name, setup] of Object.entries(CONDITIONS)) {
  Deno.test(`clients start on the agreed frame and stay within a line plus 10 µs ${name}`, () => {
    const errors = Array.from({ length: 16 }, (_, index) => {
      const startUs = index * 33_333 / 16;
      const { ready } = follow({ ...setup, seed: index + 1, startUs, blanksBefore: index % 2 });
      assert.equal(ready[0].serverFrame, 100);
      for (const frame of ready) assert.equal(frame.frameNumber, frame.serverFrame - 100);
      return sizes(ready);
    }).flat();
    assert.ok(quantile(errors, 0.99) < TARGET_US, `${quantile(errors, 0.99)} µs`);
  });
}

Deno.test("SyncError tells the true error, and libcamera's law drifts between messages", () => {
  const { ready } = follow({ ppm: -50 });
  assert.ok(ready.every((frame) => Math.abs(frame.errorUs - frame.trueErrorUs) < 15));
  assert.ok(quantile(sizes(follow({ ppm: -50, compat: true }).ready), 0.9) > 80);
});

Deno.test("nothing is corrected below the least adjustment", () => {
  const { ready } = follow({ ppm: -50, leastUs: 300 });
  assert.ok(worstUs(ready) > 280 && worstUs(ready) < 320, `${worstUs(ready)} µs`);
});

Deno.test("drift is cancelled through a 5 s silence, and a longer one is reported", () => {
  const without = (seconds) =>
    withPackets(
      SERVER.packets.filter(({ sentUs }) => sentUs < 15e6 || sentUs > 15e6 + seconds * 1e6),
    );
  const short = follow({ ppm: -50 }, without(5));
  assert.ok(worstUs(short.ready) < TARGET_US);
  assert.ok(short.ready.some(({ state }) => state === "holding"));
  assert.doesNotMatch(short.notices, /Lost/);
  const long = follow({ ppm: -50 }, without(15));
  assert.match(long.notices, /Lost lock: the server has gone silent\nLocked/);
  assert.ok(worstUs(long.ready) < 50);
});

Deno.test("a late client locks first, and numbers its frames as the others do", () => {
  const { ready, notices } = follow({ startUs: 10.01e6 });
  assert.match(notices, /Joining late/);
  assert.ok(worstUs(ready) < 100);
  for (const frame of ready) assert.equal(frame.frameNumber, frame.serverFrame - 100);
});

for (const stepUs of [-3e6, -12_000, 5000, 7e6]) {
  Deno.test(`a client recovers when its clock is put right by ${stepUs / 1000} ms`, () => {
    for (const exposureUs of [5000, 1e6]) {
      const clockUs = (timeUs) => timeUs < 10e6 ? -stepUs - 4000 : 0;
      const { frames, notices } = follow({ clockUs, exposureUs });
      assert.match(notices, /Frame times jumped[^]*Lost lock[^]*Locked/);
      assert.ok(worstUs(frames.slice(450)) < TARGET_US, `${worstUs(frames.slice(450))} µs`);
    }
  });
}

Deno.test("frame numbers stay the server's when a correction goes the long way round", () => {
  const clockUs = (timeUs) => timeUs < 10e6 ? -6000 : 0;
  for (const sign of [1, -1]) {
    const { ready } = follow({ clockUs: (timeUs) => sign * clockUs(timeUs), exposureUs: 1e6 });
    assert.equal(ready.at(-1).frameNumber, ready.at(-1).serverFrame - 100);
  }
});

Deno.test("a client follows when the server's clock is set, either way", () => {
  for (const stepUs of [-5.01e6, -9000, 9000, 5.01e6]) {
    const clockUs = (timeUs) => timeUs < 10e6 ? stepUs : 0;
    const { frames } = follow({}, runServer({ seed: 0, clockUs }, 1200));
    assert.ok(worstUs(frames.slice(0, 290).slice(-50)) > 1000);
    assert.ok(worstUs(frames.slice(700)) < TARGET_US, `${stepUs}: ${worstUs(frames.slice(700))}`);
  }
});

Deno.test("a restarted server is reported and followed", () => {
  const first = runServer({ seed: 0, startUs: 0 }, 300);
  const second = runServer({ seed: 1, startUs: 12.01e6 }, 600);
  const { frames, notices } = follow({}, {
    timesUs: [...first.timesUs, ...second.timesUs],
    packets: [...first.packets, ...second.packets],
  });
  assert.match(notices, /has restarted[^]*Locked/);
  assert.ok(worstUs(frames.slice(-300)) < TARGET_US);
  assert.ok(frames.slice(110).every((frame) => frame.isReady));
});

Deno.test("of two servers the first is kept, even through losses, and both are named", () => {
  const rival = runServer({ seed: 1, startUs: 5.01e6 }, 1000).packets
    .map((packet) => ({ ...packet, sender: { address: "192.0.2.9", port: 7 } }));
  const packets = [...SERVER.packets, ...rival].sort((a, b) => a.sentUs - b.sentUs);
  const { ready, notices } = follow({ loss: 0.3 }, withPackets(packets));
  assert.match(
    notices,
    /Two servers are sending: following 192.0.2.1:40000 and ignoring 192.0.2.9:7/,
  );
  assert.ok(worstUs(ready) < 50);
});

Deno.test("a server at another rate, or on another day, is reported and never followed", () => {
  for (
    const [setup, complaint] of [
      [{ fps: 25 }, /192.0.2.1 runs at 30.00 fps and this camera at 25.00/],
      [{ clockUs: () => 86_400e6 }, /86400 s behind.*chrony or PTP/],
    ]
  ) {
    const { frames, notices } = follow(setup);
    assert.match(notices, complaint);
    assert.ok(frames.every(({ state, isReady }) => state === "searching" && !isReady));
  }
});

Deno.test("repeated and stray messages from the server itself move nothing", () => {
  const packets = SERVER.packets.flatMap((packet, index) => {
    if (index % 5 !== 4) return [packet, packet, SERVER.packets[Math.max(0, index - 1)]];
    const bytes = packet.bytes.slice();
    const view = new DataView(bytes.buffer);
    view.setBigUint64(16, view.getBigUint64(16, true) + 9000n, true);
    return [{ ...packet, bytes }];
  });
  assert.ok(worstUs(follow({}, withPackets(packets)).ready) < TARGET_US);
});

Deno.test("libcamera's law gives the numbers worked out from its rules", () => {
  const frame = (sequence, wallClockUs) => ({ sequence, wallClockUs, shift: { totalUs: 0 } });
  const correction = (sinceUs) => {
    const law = new OneStepLaw(50);
    law.hear({ frameDurationUs: 30_000, frameTimeUs: 1e9 });
    const { shift } = law.decide(frame(0, 1e9 + sinceUs));
    assert.equal(law.decide(frame(1, 1e9 + sinceUs + 30_000)).shift, undefined);
    return shift?.totalUs;
  };
  // The last is the fault of truncating towards zero: a correction of over half a frame.
  assert.deepEqual(
    [61_000, 89_000, 30_049, -20_000].map(correction),
    [-1000, 1000, undefined, 20_000],
  );
  const clock = new MeanClock(30_000.7);
  const periods = [[0, 0], [1, 30_010], [3, 90_090]]
    .map(([sequence, timeUs]) => clock.update(frame(sequence, timeUs)).periodUs);
  assert.deepEqual(periods, [30_000, 30_010, (3 * 30_010 + 30_040) / 4]);
});
