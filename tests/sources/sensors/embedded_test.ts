import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readHdrMeanLevel, readPhaseGrid } from "../../../sources/sensors/imx708.ts";
import { readRegisters, readSensorRegisters } from "../../../sources/sensors/smia.ts";
import { writeEmbeddedData } from "../../models/embedded_data.ts";

const LAYOUT = { width: 1536, bitDepth: 10 };
const LINE_BYTES = 1920;

Deno.test("filler, skipped registers and a second line are passed over", () => {
  const data = Uint8Array.of(
    ...[
      0x0a,
      0xaa,
      0x02,
      0xa5,
      0x55,
      0x01,
      0x55,
      0x99,
      0x5a,
      0x55,
      0x0a,
      0x07,
      0x07,
      0x07,
      0x55,
      0x07,
    ],
    ...[0x0a, 0x5a, 0x55, 0x07, 0x55, 0x07],
  );
  const read = (...addresses) => readRegisters(data, 10, new Set(addresses));
  assert.deepEqual([...read(0x0202, 0x0203)], [[0x0202, 0x0a], [0x0203, 0x55]]);
  assert.equal(read(0x0201), undefined);
  assert.equal(readRegisters(data.with(6, 0x33), 10, new Set([0x0202])), undefined);
});

Deno.test("registers are read at every depth, and the temperature is clamped", () => {
  const word = fc.integer({ min: 0, max: 0xffff });
  const registers = fc.record({ exposure: word, gain: word, frameLength: word, lineLength: word });
  const property = fc.property(registers, fc.constantFrom(8, 10, 12, 14), (registers, bits) => {
    const data = new Uint8Array(16384);
    writeEmbeddedData(data, { width: 640, bits }, { registers, temperatureC: -100 });
    const { exposure, gain, frameLength, lineLength } = registers;
    const read = readSensorRegisters(data, bits, true);
    assert.deepEqual(Object.values(read), [exposure, gain, frameLength, lineLength, -20]);
  });
  fc.assert(property, { seed: 1 });
});

Deno.test("garbage gives no registers and never hangs", () => {
  const bytes = fc.array(fc.constantFrom(0x0a, 0x07, 0x55, 0x5a, 0xaa, 0xa5), { maxLength: 60 });
  const property = fc.property(bytes, (rest) => {
    const data = Uint8Array.of(0x0a, ...rest);
    assert.equal(readSensorRegisters(data, 10, true), undefined);
    assert.equal(readPhaseGrid(data, LAYOUT) ?? readHdrMeanLevel(data, LAYOUT), undefined);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("a phase is signed, and zero where there is no confidence", () => {
  const data = new Uint8Array(28800);
  const cells = [[0x01, 0x3f, 0xfc], [0xff, 0xef, 0xfc], [0x00, 0x30, 0x00], [0x00, 0x01, 0x00]];
  cells.forEach((cell, index) => data.set(cell, 2 * LINE_BYTES + 5 * (2 + index)));
  const { phase, confidence } = readPhaseGrid(data, LAYOUT);
  assert.deepEqual([...confidence.slice(0, 4)], [9, 2047, 1, 0]);
  assert.deepEqual([...phase.slice(0, 4)], [-1, 1023, -1024, 0]);
  assert.equal(readPhaseGrid(data.with(2 * LINE_BYTES + 1, 0x40), LAYOUT), undefined);
});

Deno.test("the HDR mean takes dark pixels from the logarithmic bins", () => {
  const data = new Uint8Array(28800);
  const registers = { exposure: 1, gain: 1, frameLength: 1, lineLength: 1 };
  writeEmbeddedData(data, { width: 1536, bits: 10 }, { registers, levels: [20, 600, 5200] });
  assert.equal(readHdrMeanLevel(data, LAYOUT), 4 * (24 + 768 + 5376) / 3);
  assert.equal(readHdrMeanLevel(data.with(3 * LINE_BYTES + 5 * 137, 9), LAYOUT), undefined);
  assert.equal(readHdrMeanLevel(data.with(3 * LINE_BYTES + 3, 0), LAYOUT), undefined);
});
