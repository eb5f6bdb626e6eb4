import assert from "node:assert/strict";
import { FrameLengthWatch } from "../../../sources/v4l2/frame_length_watch.ts";

const FITS = { fits: true, missUs: 0, writePositions: [], borderlinePositions: [] };
const WRONG = { ...FITS, hasWrongLength: true };
const ns = (timeUs) => 9_000_000_000n + BigInt(timeUs * 1000);
const stamp = (position, timeUs = position * 50_000) => ({ position, timestampNs: ns(timeUs) });

/** Frames last 50 ms, unless `lengthUs` says otherwise. */
function watchOf({ lengthUs = () => 50_000, stampsFrameEnd = false, ...changes } = {}) {
  const [rewrites, moves] = [[], []];
  let latest;
  const watch = new FrameLengthWatch({ frameDurationUs: lengthUs }, {
    delayFrames: 2,
    mayFailSilently: false,
    moveWrites: (moved) => moves.push(...moved),
    framesAtStake: (position) => [position + 2, position + 3],
    writeAgain: () => rewrites.push(latest),
    ...changes,
  }, stampsFrameEnd);
  const settle = (position, reading) => {
    latest = position;
    watch.settle(stamp(position), stamp(position - 1), reading);
    return watch.isInDoubt;
  };
  return { watch, settle, rewrites, moves };
}

Deno.test("a wrong length is written again every 10 frames, and doubted for at most 32", () => {
  const { settle, rewrites } = watchOf();
  const doubts = Array.from({ length: 35 }, (_, at) => settle(at + 1, WRONG));
  assert.deepEqual(doubts, [...Array(32).fill(true), false, false, false]);
  assert.deepEqual(rewrites, [1, 11, 21, 31]);
  assert.deepEqual([settle(36, FITS), settle(37, WRONG), settle(38)], [false, true, false]);
});

Deno.test("a length is not written again while a new one is on its way", () => {
  const { settle, rewrites } = watchOf({ lengthUs: (position) => position < 5 ? 50_000 : 60_000 });
  for (const position of [3, 4, 5, 6]) settle(position, WRONG);
  assert.deepEqual(rewrites, [6]);
});

Deno.test("an odd interval raises doubt only where writes fail silently, but keeps it up anywhere", () => {
  const odd = { ...FITS, fits: false, missUs: 20_000 };
  assert.equal(watchOf().settle(1, odd), false);
  assert.equal(watchOf({ mayFailSilently: true }).settle(1, odd), true);
  assert.equal(watchOf({ mayFailSilently: true }).settle(1, { ...odd, missUs: 100 }), false);
  const { watch, settle } = watchOf();
  assert.deepEqual([settle(1, WRONG), settle(2, odd)], [true, true]);
  watch.reset();
  assert.equal(watch.isInDoubt, false);
});

Deno.test("a frame waits for the next timestamp at a change that may have failed or come late", () => {
  const lengthUs = (position) => position < 10 ? 50_000 : 60_000;
  const waiting = ({ watch }) =>
    Array.from({ length: 20 }, (_, at) => at).filter((at) => watch.needsNextTimestamp(at));
  assert.deepEqual(waiting(watchOf({ lengthUs })), []);
  assert.deepEqual(waiting(watchOf({ lengthUs, mayFailSilently: true })), [10]);
  const wary = watchOf({ lengthUs });
  wary.settle(1, WRONG);
  // Those with both frame 9 and frame 10 within four frames.
  assert.deepEqual(waiting(wary), [6, 7, 8, 9, 10, 11, 12, 13]);
});

Deno.test("the frames that a borderline write decides are remembered until they have passed", () => {
  const { watch, settle } = watchOf();
  const raced = () => [2, 3, 4, 5].filter((position) => watch.hasRacedWrite(position));
  settle(2, { ...FITS, borderlinePositions: [1] });
  assert.deepEqual(raced(), [3, 4]);
  settle(4, FITS);
  assert.deepEqual(raced(), [4]);
});

Deno.test("unannounced frames are found from the starts, even where timestamps mark the ends", () => {
  const read = ({ watch }, timeUs) => {
    const { position, fits } = watch.read(stamp(0), stamp(1, timeUs));
    return [position, fits];
  };
  assert.deepEqual([50_000, 150_000].map((us) => read(watchOf(), us)), [[1, true], [3, true]]);
  const readoutUs = (position) => position === 0 ? 10_000 : 30_000;
  assert.deepEqual(read(watchOf({ stampsFrameEnd: true, readoutUs }), 70_000), [1, true]);
});

Deno.test("after unannounced frames, earlier writes are placed and later ones get a frame each", () => {
  const { watch, moves } = watchOf();
  for (const [position, timeUs] of [[0, 60_000], [1, 260_000], [2, 270_000]]) {
    watch.noteWrite(position, ns(timeUs), ns(timeUs + 100));
  }
  watch.settle(stamp(5), stamp(0), { ...FITS, writePositions: [1] });
  assert.deepEqual([moves, watch.writtenPosition], [[[0, 1], [1, 5], [2, 6]], 6]);
});

Deno.test("a write within the timestamps' jitter of a frame's start counts as in that frame", () => {
  for (const [timeUs, position] of [[249_940, 4], [249_960, 5]]) {
    const { watch, moves } = watchOf();
    watch.noteWrite(0, ns(timeUs), ns(timeUs));
    watch.settle(stamp(5), stamp(0), FITS);
    assert.deepEqual(moves, [[0, position]]);
  }
});

/** How a watch reads the time from a frame to the next that the driver counted. */
function readingOf({ watch }, from, elapsedUs) {
  const { position, fits, hasWrongLength } = watch.read(stamp(from, 0), stamp(from + 1, elapsedUs));
  return `${position} ${hasWrongLength ? "wrong length" : fits ? "fits" : "odd"}`;
}

Deno.test("the side of the blanking is learnt at one change of length, and held to at the next", () => {
  const lengthUs = (position) => position < 10 ? 50_000 : position < 20 ? 60_000 : 70_000;
  const readingsAfter = (intervalsUs) => {
    const rig = watchOf({ lengthUs });
    let last = stamp(8);
    for (const intervalUs of intervalsUs) {
      const timestampNs = last.timestampNs + BigInt(1000 * intervalUs);
      const frame = { position: last.position + 1, timestampNs };
      rig.watch.settle(frame, last, rig.watch.read(last, frame));
      last = frame;
    }
    return [60_000, 70_000].map((elapsedUs) => readingOf(rig, 19, elapsedUs));
  };
  assert.deepEqual(readingsAfter([]), ["20 fits", "20 fits"]);
  // The first longer frame is number 10, so these show its blanking before its start and after.
  assert.deepEqual(readingsAfter([50_000, 60_000]), ["20 wrong length", "20 fits"]);
  assert.deepEqual(readingsAfter([50_000, 50_000, 60_000]), ["20 fits", "20 wrong length"]);
});

Deno.test("a lost write is the likelier account only where writes are known to get lost", () => {
  const readings = (beforeUs, afterUs) =>
    [false, true].map((mayFailSilently) => {
      const lengthUs = (position) => position < 10 ? beforeUs : afterUs;
      return readingOf(watchOf({ lengthUs, mayFailSilently }), 11, beforeUs);
    });
  assert.deepEqual(readings(50_000, 60_000), ["12 wrong length", "12 wrong length"]);
  // One frame of the old length is two of the new.
  assert.deepEqual(readings(100_000, 50_000), ["13 fits", "12 wrong length"]);
  // A late interrupt could explain 1%.
  assert.deepEqual(readings(50_000, 50_500), ["12 odd", "12 wrong length"]);
});
