import assert from "node:assert/strict";
import {
  FRONT_END_CONFIG_BYTES,
  writeFrontEndConfig,
} from "../../../isp/hardware/pisp/front_end.ts";
import { completed, testEachCase, withStride } from "./reference.ts";
import { fieldsOf, image, PLAIN, spoiltParams } from "./support.ts";

function configOf(format, request, options) {
  const bytes = new Uint8Array(FRONT_END_CONFIG_BYTES).fill(0xaa);
  writeFrontEndConfig(bytes, format, completed(request), options);
  return bytes;
}

testEachCase("front-end", "the front end's config is libpisp's", (given, bytes) => {
  const { input, yuvEncoding, start, frames } = given;
  assert.equal(bytes.length, (frames.length + 1) * FRONT_END_CONFIG_BYTES);
  let { meteringWeights } = start;
  [{ params: start }, ...frames].forEach((frame, index) => {
    meteringWeights = frame.meteringWeights ?? meteringWeights;
    const options = { yuvEncoding, isBeforeFirstFrame: index === 0, followsLibcamera: true };
    const actual = configOf(withStride(input), { ...frame.params, meteringWeights }, options);
    const expected = bytes.subarray(index * actual.length, (index + 1) * actual.length);
    assert.deepEqual(actual.subarray(0, 624), expected.subarray(0, 624));
    for (let at = 624; at < 632; at++) assert.equal(actual[at] & expected[at], expected[at]);
  });
});

const FORMAT = image("RG16", 1920, 1080);
const fields = (request, options) => fieldsOf(configOf(FORMAT, { ...PLAIN, ...request }, options));

Deno.test("without weights every cell counts once, and without noise the slope is 3", () => {
  const { bytes, u16s } = fields({});
  assert.equal(bytes.subarray(304, 432).toHex(), "1111111111111101".repeat(15) + "00".repeat(8));
  assert.deepEqual([u16s(296, 4), u16s(468, 2)], [[0, 0, 128, 72], [0, 3]]);
});

Deno.test("luma's weights are the same whether or not the gains have been raised", () => {
  for (const colourGains of [{ r: 0.5, g: 1, b: 2 }, { r: 1, g: 2, b: 4 }]) {
    assert.deepEqual(fields({ colourGains }).u16s(248, 3), [306, 2 * 601, 4 * 117]);
  }
});

Deno.test("a mono sensor's luma is its level, as in the software ISP", () => {
  const { u16s } = fieldsOf(configOf(image("Y16 ", 1280, 800), PLAIN));
  assert.deepEqual(u16s(248, 3), [306, 601, 117]);
});

Deno.test("black levels can stay in the raw frame and still come off the statistics", () => {
  const { u16s } = fields({ blackLevels: [40, 30, 20, 50] }, { keepsBlackLevels: true });
  assert.deepEqual([u16s(208, 5), u16s(236, 5)], [[20, 20, 20, 20, 20], [40, 30, 20, 50, 0]]);
});

Deno.test("wild requests leave the formats and regions alone", () => {
  const { bytes: sane } = fields({});
  for (const params of spoiltParams()) {
    const { bytes, u16s } = fields({ ...params, meteringWeights: params.chromaticAberration.rx });
    assert.ok(u16s(248, 3).every((weight) => weight < 16384));
    for (const [from, to] of [[40, 76], [296, 304], [424, 468], [472, 624]]) {
      assert.deepEqual(bytes.subarray(from, to), sane.subarray(from, to));
    }
  }
});
