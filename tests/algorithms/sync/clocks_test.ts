import assert from "node:assert/strict";
import { BeatTracker } from "../../../algorithms/sync/beat_tracker.ts";
import { FrameClock } from "../../../algorithms/sync/frame_clock.ts";
import { MeanClock } from "../../../algorithms/sync/libcamera.ts";
import { SyncServer } from "../../../algorithms/sync/server.ts";
import { assertClose } from "../../support/close.ts";

const frame = (sequence, lateUs = 0, ownUs = 0, totalUs = ownUs) => ({
  sequence,
  wallClockUs: 1e6 + sequence * 40_000 + lateUs,
  durationUs: 40_000,
  shift: { ownUs, totalUs },
});

Deno.test("the beat tracker is the textbook Kalman filter for a time and a period", () => {
  // A period of 10 s makes the crystal's wander, 0.3 ppm in a second, count.
  const periodUs = 10e6;
  const tracker = new BeatTracker(5, { timeUs: 100, periodUs }, 3);
  const product = (a, b) => a.map(([x, y]) => [0, 1].map((at) => x * b[0][at] + y * b[1][at]));
  let [state, noise, last] = [[100, periodUs], 30 ** 2, 5];
  let spread = [[noise, 0], [0, (200e-6 * periodUs) ** 2]];
  for (const [index, lateUs] of [[7, 900], [8, 1400], [11, 2700], [13, 3650], [14, 4080]]) {
    const steps = index - last;
    const timeUs = 100 + (index - 5) * periodUs + lateUs;
    const walk = (0.3e-6 * state[1]) ** 2 * steps * state[1] / 1e6;
    const wander = [[steps ** 2 / 3, steps / 2], [steps / 2, 1]];
    spread = product(product([[1, steps], [0, 1]], spread), [[1, 0], [steps, 1]])
      .map((row, y) => row.map((value, x) => value + walk * wander[y][x]));
    state = [state[0] + steps * state[1], state[1]];
    const [miss, total] = [timeUs - state[0], spread[0][0] + noise];
    const gains = spread.map(([value]) => value / total);
    state = state.map((value, at) => value + gains[at] * miss);
    spread = product([[1 - gains[0], 0], [-gains[1], 1]], spread);
    noise *= 0.96 + 0.04 * miss ** 2 / total;
    last = index;
    assert.equal(tracker.add(index, timeUs), "fits");
    assertClose([tracker.timeUs, tracker.periodUs], state, 1e-4);
  }
});

Deno.test("a sample is left out beyond 3.5 deviations, or 50 µs on a quiet clock", () => {
  const fitAfter = (count, lateUs) => {
    const tracker = new BeatTracker(0, { timeUs: 0, periodUs: 40_000 }, 3);
    for (let index = 1; index < count; index++) tracker.add(index, index * 40_000);
    return tracker.add(count, count * 40_000 + lateUs);
  };
  // At first the deviation is the root of 30² + 30² + 8², which is 43.2 µs.
  assert.deepEqual([fitAfter(1, 151), fitAfter(1, -152)], ["fits", "outlier"]);
  assert.deepEqual([fitAfter(300, 49), fitAfter(300, 51)], ["fits", "outlier"]);
});

Deno.test("only outliers in a row are a step, and the tracker starts again from the last", () => {
  const tracker = new BeatTracker(0, { timeUs: 0, periodUs: 1000 }, 2);
  const fits = [400, 0, 400, 400].map((lateUs, at) => tracker.add(at + 1, at * 1e3 + 1e3 + lateUs));
  assert.deepEqual(fits, ["outlier", "fits", "outlier", "stepped"]);
  assert.deepEqual([tracker.timeUs, tracker.timeOf(6)], [4400, 6400]);
  assert.deepEqual([6899, 6901].map((us) => tracker.frameNearest(us)), [6, 7]);
});

Deno.test("the frame clock learns whether a longer frame itself begins later", () => {
  const after = (...frames) => {
    const clock = new FrameClock(assert.fail);
    return [frame(0), ...frames].map((one) => clock.update(one)).at(-1);
  };
  assertClose(after(frame(1, 500, 500)), { timeUs: 1_040_500, shiftedUs: 500, shiftLagFrames: 0 });
  assertClose(after(frame(1, 0, 500)), { timeUs: 1_040_000, shiftedUs: 0, shiftLagFrames: 1 });
  assertClose(after(frame(1, 0, 500), frame(2, 500, 300, 800)), {
    timeUs: 1_080_500,
    periodUs: 40_000,
    shiftedUs: 500,
    shiftLagFrames: 1,
  });
  assert.equal(after(frame(1, 200, 500)).shiftLagFrames, 1);
  assert.equal(after(frame(1, 300, 500)).shiftLagFrames, 0);
  // Two shifts of 200 µs outvote one of any size, and two of 100 µs do not.
  const lagAfter = (us) =>
    after(frame(1, 0, 9000), frame(2, 9000 + us, us, 9000 + us), {
      ...frame(3, 9000 + 2 * us, us, 9000 + 2 * us),
    }).shiftLagFrames;
  assert.deepEqual([lagAfter(200), lagAfter(100)], [0, 1]);
});

Deno.test("a step of the clock is reported from 1 ms, on its fifth frame", () => {
  const noticesOf = (stepUs, count) => {
    const notices = [];
    const clock = new FrameClock((message) => notices.push(message.split(":")[0]));
    for (let at = 0; at <= count; at++) clock.update(frame(at, at && stepUs));
    return notices;
  };
  assert.deepEqual(noticesOf(-2500, 5), ["Frame times jumped by -2.5 ms"]);
  assert.deepEqual([noticesOf(1000, 5).length, noticesOf(999, 5), noticesOf(2500, 4)], [1, [], []]);
});

Deno.test("libcamera's mean period takes at least half a frame for a gap, and forgets after 99", () => {
  const clock = new MeanClock(40_000);
  clock.update(frame(10));
  assert.equal(clock.update(frame(11, -90_000)).periodUs, 20_000);
  const steady = new MeanClock(40_000);
  for (let at = 10; at < 200; at++) steady.update(frame(at));
  assert.equal(steady.update(frame(200, 1000)).periodUs, 40_010);
});

Deno.test("a server counts down from its first frame that is not held, and sends each period", () => {
  const options = { nominalUs: 40_000, periodFrames: 2, readyFrame: 2, compat: false };
  const server = new SyncServer(options);
  const steps = [10, 11, 12, 13, 14].map((at) => server.onFrame(frame(at), at !== 11));
  assert.deepEqual(steps.map(({ isDue }) => isDue), [false, false, true, false, true]);
  assert.deepEqual(steps.map(({ status }) => [status.frameNumber, status.isReady]), [
    [undefined, false],
    [-2, false],
    [-1, false],
    [0, true],
    [1, true],
  ]);
  assert.equal(steps[0].message.readyTimeUs, 1_400_000 + 3600e6);
  assertClose(steps[1], {
    status: { timerUs: 80_000 },
    message: { frameDurationUs: 40_000, frameTimeUs: 1_440_000, readyTimeUs: 1_520_000 },
  });
});
