import assert from "node:assert/strict";
import { checkOption, checkPositive, checkWhole } from "../../common/check_option.ts";
import { liesInUnitSquare } from "../../common/geometry.ts";
import { encodeBmp } from "../../formats/bmp.ts";
import { hasCounter, nameForCamera, numberedName } from "../../formats/file_name.ts";
import { checkFrameSize, parseRawFormat, shiftOrder } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import { resample } from "../../formats/resample.ts";
import { assertClose } from "../support/close.ts";

function isRefused(check) {
  try {
    check();
    return false;
  } catch (error) {
    assert.ok(error.kind, error.stack);
    return true;
  }
}

Deno.test("a frame has 2 to 32768 pixels a side, 300 million in all, and at most 1 GiB", () => {
  const refuses = ([width, height]) =>
    isRefused(() => checkFrameSize({ width, height }, "It", "input"));
  assert.ok(![[2, 32_768], [20_000, 15_000]].some(refuses));
  assert.ok([[1, 9], [9, 32_769], [2.5, 9], [20_000, 15_001]].every(refuses));
  const strides = [3, 4, 2 ** 29, 2 ** 29 + 1].map((stride) =>
    isRefused(() => parseRawFormat(`R8:4x2:${stride}`))
  );
  assert.deepEqual(strides, [true, false, false, true]);
  assert.ok(
    ["R8_CSI2P:4x2", "R16_CSI2P:4x2"].every((text) => isRefused(() => parseRawFormat(text))),
  );
  assert.deepEqual([shiftOrder("RGGB", 3, 0), shiftOrder("RGGB", 0, 1)], ["GRBG", "GBRG"]);
});

Deno.test("a raw frame needs no padding after its last row", () => {
  const unpack = (length) => unpackRaw(parseRawFormat("R8:4x3:10"), new Uint8Array(length));
  assert.deepEqual([23, 24].map((length) => isRefused(() => unpack(length))), [true, false]);
});

Deno.test("a library's numbers are checked at both ends, and a part of a picture on each side", () => {
  assert.deepEqual(
    [1, 2, 2.5, 5, 6].map((value) => isRefused(() => checkWhole("n", value, 2, 5))),
    [true, false, true, false, true],
  );
  assert.deepEqual(
    [0, 0.1, Infinity, undefined].map((value) => isRefused(() => checkPositive("n", value))),
    [true, false, true, false],
  );
  assert.ok(isRefused(() => checkOption("n", null, () => true, "anything")));
  const part = { x: 0.667, y: 0.5, width: 0.3335, height: 0.5 };
  assert.ok(liesInUnitSquare(part));
  for (
    const side of [{ x: -0.1 }, { y: -0.1 }, { width: 0 }, { height: 0 }, { x: 0.67 }, { y: 0.51 }]
  ) {
    assert.ok(!liesInUnitSquare({ ...part, ...side }), JSON.stringify(side));
  }
});

Deno.test("counters are written as printf writes them, and %c is a camera except in an escape", () => {
  assert.equal(numberedName("%04d %3u %x %X %% %s", 171), "0171 171 ab AB % %s");
  assert.deepEqual(["a%%d", "a%%%d"].map(hasCounter), [false, true]);
  assert.deepEqual(["%c3%%c", "udp://a/%c3/%c"].map((name) => nameForCamera(name, 1)), [
    "13%%c",
    "udp://a/%c3/1",
  ]);
});

Deno.test("a BMP's header gives the size of the file and of its padded rows", () => {
  const [header, pixels] = encodeBmp({ width: 1, height: 2, data: [1, 2, 3, 4, 5, 6] });
  const view = new DataView(header.buffer);
  assert.deepEqual([2, 10, 34].map((at) => view.getUint32(at, true)), [62, 54, 8]);
  assert.deepEqual([...pixels], [6, 5, 4, 0, 3, 2, 1, 0]);
});

Deno.test("resampling keeps a ramp in place at any scale, mirrored or past the edge", () => {
  const data = new Uint8Array(40 * 40).map((_, at) => 2 * (at % 40) + 4 * Math.floor(at / 40));
  const plane = { data, width: 40, height: 40, stepBytes: 1, strideBytes: 40 };
  const axes = [[3, 1], [37, -1], [4, 2], [36, -2], [2.5, 1], [5, 0.5], [1, 2.5], [2, 12]];
  for (const [across, down] of axes.flatMap((one) => axes.map((other) => [one, other]))) {
    const output = new Uint8Array(9);
    resample(
      plane,
      ...[across, down].map(([start, scale]) => ({ start, scale, count: 3 })),
      output,
    );
    const middle = ([start, scale], at) => start + (at + 0.5) * scale - 0.5;
    const truth = Array.from(
      output,
      (_, at) => 2 * middle(across, at % 3) + 4 * middle(down, Math.floor(at / 3)),
    );
    assertClose(output, truth, down[1] === 12 ? 2.5 : 1);
  }
  const row = (start, scale) => {
    const output = new Uint8Array(3);
    resample(plane, { start, scale, count: 3 }, { start: 1, scale: 1, count: 1 }, output);
    return [...output];
  };
  assert.deepEqual([row(38, 1), row(2, -1)], [[80, 82, 82], [6, 4, 4]]);
});
