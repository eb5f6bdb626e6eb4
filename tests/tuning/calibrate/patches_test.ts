import assert from "node:assert/strict";
import { readPatch } from "../../../tuning/calibrate/measure/patches.ts";

Deno.test("a patch that reaches over any edge of the frame is left out", () => {
  const frame = {
    format: { width: 40, height: 40 },
    samples: new Uint16Array(1600).fill(300),
    ...{ unit: 16, clipSample: 4095 },
    sites: [0, 1, 2, 3].map((at) => ({ x: at & 1, y: at >> 1 })),
  };
  const read = (x, y) => readPatch(frame, { x, y, radius: 4 }, [800, 800, 800, 800]);
  for (const [x, y] of [[4, 4], [36, 36]]) {
    assert.deepEqual(read(x, y).levels, [4000, 4000, 4000, 4000]);
  }
  for (const [x, y] of [[2, 20], [38, 20], [20, 2], [20, 38]]) {
    assert.equal(read(x, y).fault, "covered");
  }
});
