import assert from "node:assert/strict";
import { readStatistics, STATISTICS_BYTES } from "../../../isp/hardware/bcm2835/statistics.ts";
import {
  FRONT_END_STATISTICS_BYTES,
  readFrontEndStatistics,
} from "../../../isp/hardware/pisp/front_end.ts";
import { testNeeding } from "../../support/needs.ts";
import { NEEDS, readGzipped } from "./reference.ts";

const plain = (value) =>
  JSON.parse(JSON.stringify(value, (_, each) => ArrayBuffer.isView(each) ? [...each] : each));

for (const [target, read] of [["bcm2835", readStatistics], ["pisp", readFrontEndStatistics]]) {
  testNeeding(NEEDS, `${target} statistics read as libcamera reads them`, () => {
    const expected = new TextDecoder().decode(readGzipped(`statistics/${target}.json.gz`));
    assert.deepEqual(plain(read(readGzipped(`statistics/${target}.bin.gz`))), JSON.parse(expected));
  });
}

/** At an odd address, as a part of a larger mapping may be. */
function buffer(length) {
  const bytes = new Uint8Array(length + 1).subarray(1);
  return [bytes, new DataView(bytes.buffer, 1)];
}

Deno.test("a Pi 4's sums are raised from 13 to 16 bits, and its focus figures divided by 1000", () => {
  const [bytes, view] = buffer(STATISTICS_BYTES);
  view.setUint32(3080 + 32, 10, true);
  view.setBigUint64(3080 + 32 + 16, 2n ** 32n + 1n, true);
  view.setBigUint64(10248 + 48 * 11 + 24, 7999n, true);
  const { zones, focus } = readStatistics(bytes);
  assert.deepEqual([zones.count[1], zones.g[1], focus.contrast[11]], [10, 2 ** 35 + 8, 7]);
});

Deno.test("a Pi 5's sums are unsigned, its focus figures lose 20 bits, and both outlive the buffer", () => {
  const [bytes, view] = buffer(FRONT_END_STATISTICS_BYTES);
  view.setUint32(16 * 1023 + 8, 0xffffffff, true);
  view.setBigUint64(22656, 2n ** 63n + 2n ** 21n - 1n, true);
  const { zones, focus } = readFrontEndStatistics(bytes);
  bytes.fill(0);
  assert.deepEqual([zones.b[1023], focus.contrast[0]], [2 ** 32 - 1, 2 ** 43 + 1]);
});
