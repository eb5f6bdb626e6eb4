import assert from "node:assert/strict";
import { RawStreamWriter, VideoWriter } from "../../../jobs/video/stream_writers.ts";

const TIME = { timestampUs: 0, durationUs: 1, resumes: false };
const FRAME = {
  bytes: new Uint8Array(4),
  metadata: {},
  develop: () => Promise.resolve({ images: [{ format: "yuv420" }], [Symbol.dispose]() {} }),
};

/** The disk fills at the third frame: before its picture, or between that and its metadata. */
async function outcomeOfFullDisk(keepsThird) {
  const output = {
    frameCount: 0,
    close: () => Promise.resolve(),
    write() {
      const isFull = this.frameCount === 2;
      if (!isFull || keepsThird) this.frameCount++;
      if (isFull) throw new Error("full");
    },
  };
  const writer = new RawStreamWriter(output, false);
  for (let count = 0; count < 6; count++) writer.write(FRAME, TIME);
  await assert.rejects(writer.finish(), /full/);
  return [writer.frameCount, writer.unwritten()];
}

Deno.test("when the disk fills, each frame is counted once, as written or as lost", async () => {
  assert.deepEqual(await outcomeOfFullDisk(false), [2, { disk: 4 }]);
  assert.deepEqual(await outcomeOfFullDisk(true), [3, { disk: 3 }]);
});

Deno.test("a split that falls on a frame which the encoder skipped goes to the next", async () => {
  const splits = [];
  const output = {
    frameCount: 0,
    write: (packet) => splits.push(packet.splits),
    close: () => Promise.resolve(),
  };
  const coded = { data: new Uint8Array(1), isKey: true };
  const answers = [coded, undefined, coded, coded];
  const first = { encode: () => Promise.resolve(answers.shift()), finish() {} };
  const writer = new VideoWriter(output, true, { first });
  for (const resumes of [false, true, false, false]) writer.write(FRAME, { ...TIME, resumes });
  await writer.finish();
  assert.deepEqual([splits, writer.unwritten()], [[false, true, false], { encoder: 1 }]);
});
