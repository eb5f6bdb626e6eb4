import assert from "node:assert/strict";
import {
  FRONT_END_CONFIG_BYTES,
  writeFrontEndConfig,
} from "../../../isp/hardware/pisp/front_end.ts";
import { completed, testEachCase, withStride } from "./reference.ts";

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
    const options = { yuvEncoding, isBeforeFirstFrame: index === 0 };
    const actual = configOf(withStride(input), { ...frame.params, meteringWeights }, options);
    const expected = bytes.subarray(index * actual.length, (index + 1) * actual.length);
    assert.deepEqual(actual.subarray(0, 624), expected.subarray(0, 624));
    for (let at = 624; at < 632; at++) assert.equal(actual[at] & expected[at], expected[at]);
  });
});
