import assert from "node:assert/strict";
import { LibraryFrame } from "../../../jobs/library/frame.ts";

Deno.test("samples that a Pi 5 moved to the top of 16 bits come back at the sensor's depth", async () => {
  const format = {
    order: "RGGB",
    bitDepth: 16,
    packing: "none",
    width: 2,
    height: 2,
    strideBytes: 4,
  };
  const bytes = new Uint8Array(Uint16Array.of(0x0100, 0x1000, 0x8000, 0xff00).buffer);
  const describe = () => ({ blackLevels: [4096, 4096, 4096, 4096] });
  const expected = [[8, 16, [1, 16, 128, 255]], [10, 64, [4, 64, 512, 1020]], [16, 4096, [
    256,
    4096,
    32_768,
    65_280,
  ]]];
  for (const [sensorBitDepth, black, values] of expected) {
    const analysis = { raw: { format, sensorBitDepth, describe } };
    const frame = { bytes, analysis, hold: () => frame, [Symbol.dispose]() {} };
    const { bitDepth, blackLevels, samples } = await new LibraryFrame(frame).rawSamples();
    assert.deepEqual([bitDepth, blackLevels[0], [...samples]], [sensorBitDepth, black, values]);
  }
});
