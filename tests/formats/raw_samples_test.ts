import assert from "node:assert/strict";
import { encodingName, parseRawFormat } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";

const fixture = (name) => Deno.readFileSync(new URL(`../fixtures/raw/${name}`, import.meta.url));

Deno.test("PISP_COMP1 has libcamera's five names, and a Pi 5's stride unless one is given", () => {
  for (const order of ["RGGB", "GRBG", "GBRG", "BGGR", "MONO"]) {
    const format = parseRawFormat(`${order.toLowerCase()}_pisp_comp1:4056x3040`);
    const size = { width: 4056, height: 3040, strideBytes: 4096 };
    assert.deepEqual(format, { order, bitDepth: 16, packing: "comp1", ...size });
    assert.equal(encodingName(format), `${order}_PISP_COMP1`);
  }
  assert.equal(parseRawFormat("BGGR_PISP_COMP1:62x64:64").strideBytes, 64);
  assert.throws(() => parseRawFormat("BGGR_PISP_COMP1:62x64:62"), /at least 64 bytes/);
});

Deno.test("PISP_COMP1 decodes to the samples that picamera2 gives", () => {
  const samples = unpackRaw(parseRawFormat("BGGR_PISP_COMP1:200x64"), fixture("pisp-comp1.raw"));
  assert.deepEqual(new Uint8Array(samples.buffer), fixture("pisp-comp1.expected.raw"));
});

Deno.test("PISP_COMP1 words at the edges of each mode", () => {
  const relative = (mode, lesser, gap, first, last) =>
    mode | lesser << 2 | gap << 11 | first << 18 | last << 25;
  const paired = (left, right) => 3 | left << 2 | right << 17;
  const cases = [
    [0, [2048, 3072, 2048, 2048]],
    // Codes 319, 319, 321 and 320, on both sides of the knee.
    [relative(0, 319, 66, 64, 63), [7152, 7152, 7200, 7168]],
    // Codes 46, 110, 100 and 163.
    [relative(1, 100, 54, 0, 127), [4992, 9088, 8448, 12480]],
    // Codes 385, 500, 394 and 330.
    [relative(2, 500, 10, 1, 0), [51328, 65535, 52480, 44288]],
    // Codes 93, 94, 191 and 111.
    [paired(5 * 2816 + 94 * 16 + 13, 0x7fff), [25856, 26112, 65535, 34816]],
    [paired(175 * 16, 0), [2048, 65535, 2048, 2048]],
  ];
  for (const [word, expected] of cases) {
    const bytes = new Uint8Array(new Uint32Array([word, 0, 0, word]).buffer);
    const samples = unpackRaw(parseRawFormat("MONO_PISP_COMP1:8x2:8"), bytes);
    assert.deepEqual([0, 2, 4, 6].map((x) => samples[x]), expected);
    assert.deepEqual([9, 11, 13, 15].map((x) => samples[x]), expected);
  }
});
