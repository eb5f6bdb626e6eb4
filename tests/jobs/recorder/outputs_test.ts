import assert from "node:assert/strict";
import { WideningWriter } from "../../../jobs/raw/widening_writer.ts";
import { FrameLog } from "../../../jobs/recorder/frame_log.ts";
import { CircularOutput, pathFor, SegmentedOutput } from "../../../jobs/recorder/packet_output.ts";
import { WriteQueue } from "../../../jobs/recorder/write_queue.ts";
import { scratchFolder } from "../../support/needs.ts";

/** Ten frames a second of 10 bytes each. `K` is a keyframe, and `s` asks for a split. */
function packetsOf(kinds) {
  return [...kinds].map((kind, number) => ({
    ...{ number, data: new Uint8Array(10), isKey: kind === "K", splits: kind === "s" },
    ...{ timestampUs: 5e6 + number * 1e5, durationUs: 1e5, metadata: {} },
  }));
}

async function writeAll(output, kinds) {
  for (const packet of packetsOf(kinds)) await output.write(packet);
  await output.close();
}

/** Each file as its counter and its frames' numbers. */
async function filesOf(kinds, destination) {
  using scratch = scratchFolder();
  const files = [];
  const openSink = (name) => {
    const at = files.push(`${name.at(-1)}:`) - 1;
    return { write: (number) => files[at] += number, close() {} };
  };
  const output = new SegmentedOutput({
    ...{ target: scratch.path("%d"), openSink, log: new FrameLog({}), ...destination },
    makeMuxer: () => ({ frame: (packet) => packet.number }),
  });
  await writeAll(output, kinds);
  return files.join(" ");
}

Deno.test("a segment ends at the first keyframe whose middle is past its time", async () => {
  assert.equal(await filesOf("KKKKK", { segmentUs: 250_000 }), "0:01 1:23 2:4");
  assert.equal(await filesOf("KKKKK", { segmentUs: 250_001 }), "0:012 1:34");
  assert.equal(await filesOf("K...KK.K", { segmentUs: 200_000, wrap: 2 }), "0:0123 1:456 0:7");
  assert.equal(await filesOf("Ks.KK"), "0:012 1:34");
  assert.equal(await filesOf("Ks.KK", { hasOneFile: true }), "0:01234");
  await assert.rejects(filesOf(".K"), /did not begin with a keyframe/);
});

Deno.test("a circular buffer keeps the newest groups that fit, and always one", async () => {
  const kept = async (capacityBytes) => {
    let numbers = "";
    const file = { write: ({ number }) => numbers += number, close() {} };
    await writeAll(new CircularOutput(file, capacityBytes), "K..K.K..");
    return numbers;
  };
  assert.deepEqual(
    await Promise.all([80, 79, 50, 49, 1].map(kept)),
    ["01234567", "34567", "34567", "567", "567"],
  );
});

Deno.test("timestamps are milliseconds from the first frame", async () => {
  using scratch = scratchFolder();
  const timestampsPath = scratch.path("times.txt");
  const log = new FrameLog({ timestampsPath });
  for (const timeUs of [500_000, 533_333, 1_500_001]) await log.write({}, timeUs);
  await log.close();
  assert.equal(
    Deno.readTextFileSync(timestampsPath),
    "# timecode format v2\n0.000\n33.333\n1000.001\n",
  );
});

Deno.test("the backlog is what is ready and unwritten, and writes keep their order", async () => {
  const queue = new WriteQueue();
  const [seen, first] = [[], Promise.withResolvers()];
  const write = (size) => seen.push([size, queue.backlogBytes]);
  for (const ready of [first.promise, Promise.resolve(20), Promise.resolve(300)]) {
    queue.add(ready, (size) => size, write);
  }
  first.resolve(1);
  await queue.drain();
  assert.deepEqual([seen, queue.backlogBytes], [[[1, 321], [20, 320], [300, 300]], 0]);
});

Deno.test("widened samples lie at the top of 16 bits, in rows of 64 bytes", async () => {
  const format = {
    order: "RGGB",
    bitDepth: 12,
    packing: "none",
    width: 2,
    height: 2,
    strideBytes: 4,
  };
  let words;
  const output = {
    frameCount: 0,
    write: ({ data }) => words = new Uint16Array(data.buffer),
    close() {},
  };
  const writer = new WideningWriter(output, false, format);
  writer.write({ bytes: new Uint8Array(Uint16Array.of(1, 0xfff, 0x123, 0x800).buffer) }, {});
  await writer.finish();
  assert.deepEqual([words.length, words[0], words[1], words[32], words[33]], [
    64,
    0x10,
    0xfff0,
    0x1230,
    0x8000,
  ]);
  assert.deepEqual(writer.unwritten(), {});
});

Deno.test("an index is added only to a file, and only if its last frame is whole", async () => {
  const endingOf = async (isFile, failsAt) => {
    let ending;
    const write = (number) => assert.notEqual(number, failsAt);
    const output = new SegmentedOutput({
      target: { isFile, write, close: (given) => ending = given },
      makeMuxer: () => ({ frame: (packet) => packet.number, ending: () => "index" }),
      log: new FrameLog({}),
    });
    await writeAll(output, "K..").catch(() => output.close());
    return ending;
  };
  assert.deepEqual([await endingOf(true), await endingOf(false), await endingOf(true, 2)], [
    "index",
    undefined,
    undefined,
  ]);
});

Deno.test("a dated name that is taken gets a number, unless its counter wraps", () => {
  using scratch = scratchFolder();
  // It is in September 2001 in every time zone.
  const wallClockNs = 10n ** 18n;
  for (const name of ["2001.ts", "0.ts"]) Deno.writeTextFileSync(scratch.path(name), "");
  const pathOf = (name, wraps) => pathFor(scratch.path(name), 0, wallClockNs, wraps);
  assert.equal(pathOf("%Y.ts", false), scratch.path("2001-2.ts"));
  assert.equal(pathOf("%Y.ts", true), scratch.path("2001.ts"));
  assert.equal(pathOf("%d.ts", false), scratch.path("0.ts"));
});
