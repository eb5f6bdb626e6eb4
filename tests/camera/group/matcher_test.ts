import assert from "node:assert/strict";
import { Matcher } from "../../../camera/group/matcher.ts";
import { CamtoolError } from "../../../common/errors.ts";

const PERIOD_US = 1000;

/** Each camera's script has times in frames, `[time, lostBefore]`, errors, or promises of those. */
function matcherOf(...scripts) {
  const [released, failures] = [[], []];
  const feeds = scripts.map((script, camera) => async () => {
    const step = await script.shift();
    if (step instanceof Error) throw step;
    if (step === undefined) return undefined;
    const [time, lostBefore = {}] = [step].flat();
    return {
      time,
      lostBefore,
      timestampNs: BigInt(Math.round(time * PERIOD_US * 1000)),
      report: { frameDurationUs: PERIOD_US },
      release: () => released.push([camera, time]),
    };
  });
  const onFailure = (camera) => failures.push(camera);
  const matcher = new Matcher({ feeds, isUnpaced: false, isPatient: false, onFailure });
  const next = async () => {
    const instant = await matcher.next();
    if (!instant) return undefined;
    return instant.frames.map((frame) => frame?.time ?? "-").join(" ") +
      (instant.isLate ? " late" : "");
  };
  const rest = async () => {
    const all = [];
    for (let one; (one = await next());) all.push(one);
    return all;
  };
  return { matcher, next, rest, released, failures };
}

Deno.test("frames are matched by time, from the first instant that all cameras have", async () => {
  const { rest, released } = matcherOf([0, 1, 2, 3], [2.4, 3.4], [0.7, 1.7, 2.7]);
  assert.deepEqual(await rest(), ["2 2.4 1.7", "3 3.4 2.7"]);
  assert.deepEqual(released.toSorted(), [[0, 0], [0, 1], [2, 0.7]]);
});

Deno.test("a dropped frame leaves a gap, and the others keep theirs", async () => {
  const lost = { driver: 1 };
  const { rest, released } = matcherOf([0, [2, lost], 3], [0, 1, 2, 3], [0, 1, [3, lost]]);
  assert.deepEqual(await rest(), ["0 0 0", "- 1 1", "2 2 -", "3 3 3"]);
  assert.deepEqual(released, []);
});

Deno.test("a camera that drifts a whole frame never shares an instant more than half a frame off", async () => {
  const times = (period) => Array.from({ length: 200 }, (_, frame) => frame * period);
  const { matcher } = matcherOf(times(1), times(1.0137));
  const counts = [0, 0];
  for (let instant; (instant = await matcher.next());) {
    const [first, second] = instant.frames;
    instant.frames.forEach((frame, at) => counts[at] += Number(Boolean(frame)));
    if (first && second) assert.ok(Math.abs(first.time - second.time) <= 0.5);
  }
  assert.deepEqual(counts, [200, 200]);
});

Deno.test("a silent camera holds nobody up; its frames come alone, and then it rejoins", async () => {
  const [slow, fifth] = [Promise.withResolvers(), Promise.withResolvers()];
  const { next, rest } = matcherOf([0, 1, 2, 3, fifth.promise, 5], [0, slow.promise, 2, 3, 4, 5]);
  for (const expected of ["0 0", "1 -", "2 -", "3 -"]) assert.equal(await next(), expected);
  slow.resolve(1);
  for (const expected of ["- 1 late", "- 2 late", "- 3 late"]) assert.equal(await next(), expected);
  fifth.resolve(4);
  assert.deepEqual(await rest(), ["4 4", "5 5"]);
});

Deno.test("the others go on when the first camera fails, but not after a fault of ours", async () => {
  const { rest, failures } = matcherOf([0, new CamtoolError("timeout", "gone")], [0, 1, 2]);
  assert.deepEqual(await rest(), ["0 0", "- 1", "- 2"]);
  assert.deepEqual(failures, [0]);
  await assert.rejects(matcherOf([0, new TypeError("bug")], [0, 1]).rest(), /bug/);
});

Deno.test("on a machine that is too slow the cameras drop the same frames, and count them", async () => {
  const { matcher } = matcherOf([0, [2, { processing: 1 }], 3], [0, [3, { processing: 2 }]]);
  await matcher.next();
  const { frames } = await matcher.next();
  assert.deepEqual(frames.map(({ time, lostBefore }) => [time, lostBefore]), [
    [3, { processing: 2 }],
    [3, { processing: 2 }],
  ]);
});

Deno.test("closing ends a wait, and gives back every frame", async () => {
  const slow = Promise.withResolvers();
  const { matcher, next, released } = matcherOf([0], [slow.promise]);
  const waiting = next();
  await new Promise((resolve) => setTimeout(resolve));
  matcher.close();
  assert.equal(await waiting, undefined);
  slow.resolve(0);
  await new Promise((resolve) => setTimeout(resolve));
  assert.deepEqual(released, [[0, 0], [1, 0]]);
});

/** How long `action` takes on a made-up clock, an hour old, that moves only when a timer fires. */
async function waitedMs(action) {
  const [realTimeout, realNow] = [setTimeout, performance.now];
  const startMs = 3_600_000;
  let nowMs = startMs;
  performance.now = () => nowMs;
  globalThis.setTimeout = (callback, delayMs) =>
    realTimeout(() => {
      nowMs += delayMs;
      callback();
    });
  try {
    await action();
    return nowMs - startMs;
  } finally {
    [globalThis.setTimeout, performance.now] = [realTimeout, realNow];
  }
}

Deno.test("a silent camera gets three frames and 1 ms, once, and 3 s more for its first", async () => {
  const silence = new Promise(() => {});
  assert.equal(await waitedMs(matcherOf([0], [silence]).next), 3004);
  const { next } = matcherOf([0, 1, 2], [0, silence]);
  assert.deepEqual([await waitedMs(next), await waitedMs(next), await waitedMs(next)], [0, 4, 0]);
});

Deno.test("a frame that comes during the wait for a silent camera does not lengthen it", async () => {
  const slow = Promise.withResolvers();
  const { next } = matcherOf([0, 1], [0, slow.promise], [0, new Promise(() => {})]);
  await next();
  const elapsedMs = await waitedMs(async () => {
    setTimeout(() => slow.resolve(1), 2);
    assert.equal(await next(), "1 1 -");
  });
  assert.equal(elapsedMs, 4);
});
