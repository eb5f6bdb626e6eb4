import assert from "node:assert/strict";
import { readInterval } from "../../../sources/v4l2/interval_reading.ts";

/** Frames last 10 ms, and 50 ms from the one that a write during frame 1 reaches. */
function read(side, counted, elapsedMs, writes = []) {
  const lengthUs = (position) => position < 3 ? 10_000 : 50_000;
  const timed = writes.map(([position, ms]) => {
    return { position, leastPosition: position, timeUs: 1000 * ms, endUs: 1000 * ms + 500 };
  });
  const { position, fits, writePositions } = readInterval(
    { from: 0, counted, elapsedUs: 1000 * elapsedMs, writes: timed },
    { delayFrames: 2, side, lengthUs },
  );
  return [position, fits, writePositions];
}

Deno.test("a longer frame shows before its start or after it, by the side of its blanking", () => {
  assert.deepEqual(read("before", 3, 70), [3, true, []]);
  assert.deepEqual(read("after", 3, 30), [3, true, []]);
  assert.deepEqual(read("after", 3, 80), [4, true, []]);
});

Deno.test("a write that came after an unseen frame acts a frame later", () => {
  // The driver missed frame 1, so the write that was taken for its own fell in frame 2.
  const writes = [[0, 0.1], [1, 20.1]];
  assert.deepEqual(read("after", 3, 40, writes), [4, true, [0, 2]]);
  assert.deepEqual(read("before", 3, 80, writes), [4, true, [0, 2]]);
});

Deno.test("a late interrupt invents no frame", () => {
  assert.deepEqual(read("after", 1, 14), [1, false, []]);
  assert.deepEqual(read("after", 1, 20), [2, true, []]);
});

Deno.test("a write that is under way as a frame starts is borderline, unless that start caused it", () => {
  const borderline = (position, timeUs) => {
    const writes = [{ position, leastPosition: position, timeUs, endUs: timeUs + 500 }];
    const model = { delayFrames: 2, side: "after", lengthUs: () => 10_000 };
    return readInterval({ from: 0, counted: 1, elapsedUs: 10_000, writes }, model)
      .borderlinePositions;
  };
  assert.deepEqual([borderline(0, 9000), borderline(0, 9700), borderline(1, 10_010)], [
    [],
    [0],
    [],
  ]);
});
