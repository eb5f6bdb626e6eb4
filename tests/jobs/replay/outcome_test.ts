import assert from "node:assert/strict";
import { parseRawFormat } from "../../../formats/raw_format.ts";
import { sensorFrameOf } from "../../../jobs/raw/frame_dng.ts";
import { checksum, firstDifference } from "../../../jobs/raw/outcome.ts";
import { ReplayAssessment } from "../../../jobs/replay/verdict.ts";

Deno.test("a checksum sees values and their order, but not what JSON loses", () => {
  const typed = { b: Float64Array.of(-0, 1.5), a: "x", c: undefined };
  assert.equal(checksum(typed), checksum({ a: "x", b: [0, 1.5] }));
  const others = [[0, 1], [1, 0], [0, 1 + 2 ** -52], [0, 1, 0], "ab", "ba", true, false, null];
  assert.equal(new Set(others.map(checksum)).size, others.length);
});

Deno.test("the first difference is of statistics only where they were measured alike", () => {
  const live = {
    metadata: { Gains: [1, 2], SyncError: 1 },
    request: { id: 1 },
    checksums: { measuredAs: 1, statistics: 1 },
  };
  const after = (part, change) =>
    firstDifference(live, { ...structuredClone(live), [part]: { ...live[part], ...change } });
  assert.equal(
    after("metadata", { SyncError: 2, Lux: 5 }) ?? after("request", { id: 2 }),
    undefined,
  );
  assert.equal(after("metadata", { Gains: undefined }), "metadata.Gains was [1,2] and is absent");
  assert.match(after("checksums", { statistics: 2 }), /statistics are not those/);
  assert.equal(after("checksums", { statistics: 2, measuredAs: 2 }), "measuredAs differs");
});

Deno.test("a frame is compared with the live one if its pixels or its statistics were kept", () => {
  const live = { metadata: { Lux: 1 }, request: {}, checksums: {} };
  const result = { sensorRequest: {}, ispParams: {} };
  const frame = { metadata: { Lux: 2 }, analysis: { raw: { result } } };
  const entries = [{ live, file: "a" }, { live, statistics: {} }, { live }, { file: "a" }];
  const doubts = entries.map((entry) => new ReplayAssessment({}).judge(entry, frame, []));
  assert.deepEqual(doubts, [["differs"], ["differs"], [], []]);
});

Deno.test("samples at the top of 16 bits are saved at the sensor's own depth", async () => {
  const format = parseRawFormat("SRGGB16:2x2:4");
  const bytes = new Uint8Array(Uint16Array.of(0x100, 0x200, 0x4000, 0xff00).buffer);
  const saved = async (sensorBitDepth) => {
    const raw = { format, sensorBitDepth, describe: () => ({}) };
    const frame = await sensorFrameOf({ bytes, analysis: { raw } });
    return [frame.format.bitDepth, frame.format.strideBytes, ...frame.data];
  };
  assert.deepEqual(await saved(16), [16, 4, ...bytes]);
  assert.deepEqual(await saved(10), [10, 4, 4, 0, 8, 0, 0, 1, 0xfc, 3]);
  assert.deepEqual(await saved(8), [8, 2, 1, 2, 0x40, 0xff]);
});
