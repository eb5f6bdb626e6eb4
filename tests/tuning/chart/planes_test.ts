import assert from "node:assert/strict";
import { parseRawFormat } from "../../../formats/raw_format.ts";
import { bayerPlanes } from "../../../tuning/calibrate/planes.ts";

function frameOf(width, height, sampleAt) {
  const samples = Uint16Array.from(
    { length: width * height },
    (_, at) => sampleAt(at % width, Math.floor(at / width)),
  );
  return new Uint8Array(samples.buffer);
}

Deno.test("bayerPlanes sorts the sites of every order, and removes each one's black", () => {
  const orders = {
    RGGB: [100, 200, 300, 1],
    GRBG: [200, 100, 1, 300],
    GBRG: [300, 1, 100, 200],
    BGGR: [1, 300, 200, 100],
  };
  for (const [order, sites] of Object.entries(orders)) {
    const data = frameOf(4, 4, (x, y) => sites[2 * (y & 1) + (x & 1)]);
    const planes = bayerPlanes(parseRawFormat(`S${order}10:4x4`), data, [10, 20, 30, 100]);
    const { r, gr, gb, b, scale, isMono } = planes;
    assert.deepEqual([r[3], gr[3], gb[3], b[3], scale, isMono], [
      6390,
      12_780,
      19_170,
      -36,
      2,
      false,
    ]);
  }
});

Deno.test("bayerPlanes averages whole boxes and leaves out the remainder", () => {
  const data = frameOf(15, 9, (x, y) => x + 100 * y);
  const planes = bayerPlanes(parseRawFormat("R16:15x9"), data, [0, 0, 0, 0], 4);
  assert.deepEqual([planes.width, planes.height, planes.scale, planes.isMono], [3, 2, 4, true]);
  assert.deepEqual([...planes.r], [101, 105, 109, 501, 505, 509]);
  assert.deepEqual([...planes.b], [202, 206, 210, 602, 606, 610]);
});
