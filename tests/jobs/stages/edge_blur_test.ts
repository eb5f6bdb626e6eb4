import assert from "node:assert/strict";
import { blurWithinEdges } from "../../../jobs/stages/hdr/edge_blur.ts";

const SIDE = 41;
const MIDDLE = 20;

/** A flat plane with one line across or down its middle, blurred, and read at right angles to that. */
function blurredLine(isAcross, rise) {
  const samples = Uint16Array.from(
    { length: SIDE * SIDE },
    (_, at) => 10_000 + ((isAcross ? Math.floor(at / SIDE) : at % SIDE) === MIDDLE ? rise : 0),
  );
  // An edge is a step of 500 levels, which is 8000 in samples.
  const thresholds = new Float32Array(4096).fill(500);
  const blurred = blurWithinEdges({ samples, width: SIDE, height: SIDE }, 3, thresholds);
  return (offset) => blurred[MIDDLE * (SIDE + 1) + offset * (isAcross ? SIDE : 1)] - 10_000;
}

Deno.test("a faint line is spread evenly to both sides, across and down alike", () => {
  for (const isAcross of [true, false]) {
    const at = blurredLine(isAcross, 240);
    assert.ok(at(0) < 60 && at(2) > 15, `${at(0)} and ${at(2)}`);
    for (const offset of [1, 2, 4]) assert.ok(Math.abs(at(offset) - at(-offset)) <= 2);
  }
});

Deno.test("a line that is an edge is not blurred", () => {
  for (const isAcross of [true, false]) {
    const [before, line, after] = [-1, 0, 1].map(blurredLine(isAcross, 30_000));
    // The bell curve ends at e to the -9, which lets 3 of the 30,000 through in each of four passes.
    assert.ok(before <= 12 && line >= 30_000 - 12 && after <= 12, `${[before, line, after]}`);
  }
});
