import assert from "node:assert/strict";
import { CornerGains } from "../../../isp/hardware/corner_gains.ts";
import { signed, unsigned } from "../../../isp/hardware/fixed_point.ts";
import { shadingWord } from "../../../isp/hardware/pisp/blocks.ts";
import { configFault } from "../../../isp/hardware/pisp/check_config.ts";
import { bufferBytes, preferredStrideBytes } from "../../../isp/hardware/pisp/formats.ts";
import { fullParams } from "../full_params.ts";
import { judgeTiles } from "./judge.ts";
import { image, rectangle, setupOf, spoiltParams, streamOf } from "./support.ts";

const SETUP = setupOf(image("RG16", 2028, 1520), [image("YU12", 1280, 720)]);

Deno.test("fixed-point fields round halves away from zero, and clamp", () => {
  assert.deepEqual([1.5, 16, -1, NaN].map((v) => unsigned(v, 14, 10)), [1536, 16383, 0, 0]);
  assert.deepEqual([1 / 64, -1 / 64, 2, -9, NaN].map((v) => signed(v, 7, 5)), [1, -1, 63, -64, 0]);
});

Deno.test("strides and buffer lengths follow the format", () => {
  const strides = ["YU12", "NV12", "RGB3", "RGB6", "RG16", "PC1M"]
    .map((fourcc) => preferredStrideBytes(fourcc, 130));
  assert.deepEqual(strides, [256, 192, 448, 832, 320, 192]);
  assert.deepEqual([image("YU12", 130, 10), image("YUYV", 32, 10)].map(bufferBytes), [3840, 640]);
});

Deno.test("corners lie between the cells' centres, and repeat the outermost", () => {
  assert.deepEqual([...new CornerGains(3, 3).of([1, 2, 3, 4], 2, 2)], [
    ...[1, 1.5, 2],
    ...[2, 2.5, 3],
    ...[3, 3.5, 4],
  ]);
});

Deno.test("a corner's gains take the finest range that holds all three", () => {
  const parts = (word) => [word & 1023, word >> 10 & 1023, word >> 20 & 1023, word >>> 30];
  assert.deepEqual(parts(shadingWord(0.5, 1, 1.25)), [1, 513, 769, 0]);
  assert.deepEqual(parts(shadingWord(0.25, 1, 1.25)), [129, 513, 641, 1]);
  assert.deepEqual(parts(shadingWord(1, 2, 3)), [257, 513, 769, 2]);
  assert.deepEqual(parts(shadingWord(1, 4, 100)), [129, 513, 1023, 3]);
});

Deno.test("gains are the same whether or not they have been raised, and ignore the green ratio", () => {
  const gains = (params) => streamOf(SETUP)({ digitalGain: 1.5, ...params }).u16s(4640, 3);
  assert.deepEqual(gains({ colourGains: { r: 0.5, g: 1, b: 2 } }), [1536, 3072, 6144]);
  assert.deepEqual(gains({ colourGains: { r: 1, g: 2, b: 4 }, greenRatio: 1.1 }), [
    1536,
    3072,
    6144,
  ]);
});

Deno.test("saturation shifts lower the gains by as much", () => {
  const { u16s, bytes } = streamOf(SETUP)({ saturationShifts: { r: 1, g: 0, b: 7 } });
  assert.deepEqual([u16s(4640, 3), [...bytes.subarray(5288, 5291)]], [[512, 1024, 256], [1, 0, 2]]);
});

Deno.test("black is the least level, unless the front end has left each channel its own", () => {
  const blacks = (keepsBlackLevels) =>
    streamOf({ ...SETUP, keepsBlackLevels })({ blackLevels: [40, 30, 20, 50] }).u16s(220, 5);
  assert.deepEqual(blacks(false), [20, 20, 20, 20, 0]);
  assert.deepEqual(blacks(true), [40, 30, 20, 50, 0]);
});

Deno.test("a curve that is too steep catches up, and one that falls stays level", () => {
  const table = (x, y) => streamOf(SETUP)({ gamma: { x, y } }).u16s(5596, 6);
  assert.deepEqual(table([0, 512, 65535], [0, 2e4, 2e4]), [0, 16383, 16383, 3617, 20000, 0]);
  assert.deepEqual(table([0, 512, 1024, 65535], [0, 900, 100, 100]), [0, 900, 900, 0, 900, 0]);
});

Deno.test("a block that goes away is off in the next config", () => {
  const next = streamOf(SETUP);
  next({ ...fullParams(0), defectStrength: 1 });
  assert.deepEqual(next({ defectStrength: 0 }).bytes, streamOf(SETUP)().bytes);
});

Deno.test("the resampler's taps follow the crop", () => {
  const next = streamOf(setupOf(SETUP.input, [image("YU12", 500, 376, { branch: 0 })]));
  // 2027 / 499 pixels share 1024.
  assert.deepEqual(next().u16s(5936, 6), [252, 252, 252, 252, 15, 0]);
  assert.equal(next({}, { crops: [rectangle(0, 0, 600, 450)] }).u16(5940), 979);
});

Deno.test("no parameter, however wild, changes a tile or leaves a curve or a field out of range", () => {
  const sane = streamOf(SETUP)(fullParams(0));
  const next = streamOf(SETUP);
  for (const params of spoiltParams()) {
    const { bytes, u16, u16s } = next(params);
    assert.equal(configFault(bytes), undefined);
    judgeTiles(bytes, SETUP);
    assert.deepEqual(bytes.subarray(5852), sane.bytes.subarray(5852));
    for (const table of [u16s(4996, 128), u16s(5596, 128)]) {
      for (let at = 0; at < 126; at += 2) {
        assert.ok(table[at + 1] < 16384 && table[at] + table[at + 1] === table[at + 2]);
      }
    }
    assert.ok(u16s(4640, 3).every((gain) => gain < 16384) && u16(150) < 1024 && bytes[274] < 16);
    assert.ok(bytes.subarray(5288, 5291).every((shift) => shift <= 2));
  }
});
