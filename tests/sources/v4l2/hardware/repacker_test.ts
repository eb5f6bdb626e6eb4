import assert from "node:assert/strict";
import { Repacker } from "../../../../sources/v4l2/front_end/repacker.ts";

const SAMPLES = [0xabc0, 0x1270, 0xfe90, 0x8410];
const PACKED = {
  8: [0xab, 0x12, 0xfe, 0x84],
  10: [0xab, 0x12, 0xfe, 0x84, 0b00_10_01_11],
  12: [0xab, 0x12, 0x7c, 0xfe, 0x84, 0x19],
};

Deno.test("16-bit samples are packed as a sensor packs them, row by row", () => {
  for (const [bitDepth, four] of Object.entries(PACKED)) {
    // Enough rows for several bands, each with two groups of samples and then padding.
    const size = { width: 8, height: 5000 };
    const wide = new Uint16Array(32 * size.height).fill(0xffff);
    for (let row = 0; row < size.height; row++) {
      wide.set([...SAMPLES, row << 8, 0, 0, 0], 32 * row);
    }
    const target = new Uint8Array(16 * size.height);
    new Repacker({ ...size, strideBytes: 64 }, { ...size, bitDepth, strideBytes: 16 })
      .repack(new Uint8Array(wide.buffer), target, () => {});
    for (let row = 0; row < size.height; row++) {
      const wanted = [...four, row & 255, ...Array(15 - four.length).fill(0)];
      assert.deepEqual([...target.subarray(16 * row, 16 * row + 16)], wanted);
    }
  }
});
