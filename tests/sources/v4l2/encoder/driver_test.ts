// The encoder's driver on its model, in the test's own thread. ffmpeg judges what comes out.

import assert from "node:assert/strict";
import { concatenate } from "../../../../formats/bytes.ts";
import { bufferInMemory, imageIn } from "../../../../formats/frame_buffer.ts";
import { openEncoders } from "../../../../formats/video/encoders.ts";
import { DriverHost } from "../../../../sources/v4l2/drivers/host.ts";
import { DriverLink } from "../../../../sources/v4l2/drivers/link.ts";
import { findBoardEncoder } from "../../../../sources/v4l2/encoder/board_encoder.ts";
import { DmaHeap } from "../../../../sources/v4l2/memory/allocate.ts";
import { BorrowedBuffer } from "../../../../sources/v4l2/memory/borrowed_buffer.ts";
import { makeBoard } from "../../../models/boards.ts";
import { jsonLines } from "../../../support/cli.ts";
import { scratchFolder, testNeeding } from "../../../support/needs.ts";
import { decode, digests, keyframesOf } from "../../../support/video.ts";

const test = (name, body) => testNeeding(["ffmpeg", "ffprobe"], name, body);
const SMALL = { width: 200, height: 120 };
const range = (count) => [...Array(count).keys()];

/** No two rows, planes or pictures are alike. The padding is white. */
function pixels({ width, height }, number, strideBytes = width) {
  const bytes = new Uint8Array(strideBytes * height * 1.5).fill(255);
  for (let plane = 0, at = 0; plane < 3; plane++) {
    const shift = plane ? 1 : 0;
    for (let y = 0; y < height >> shift; y++, at += strideBytes >> shift) {
      for (let x = 0; x < width >> shift; x++) {
        bytes[at + x] = (x + 3 * y + 50 * plane + (x < 40 ? 7 * number : 0)) % 251;
      }
    }
  }
  return bytes;
}

async function openBench(size, { fps = 30, options, ...boardOptions } = {}) {
  const scratch = scratchFolder();
  const kernel = makeBoard({ board: "pi4", codecLog: scratch.path("log"), ...boardOptions });
  const counts = { messages: 0, polls: 0, held: 0 };
  const deliver = (receiver) => (message) => {
    counts.messages++;
    const clone = structuredClone(message);
    queueMicrotask(() => receiver().receive(clone));
  };
  const link = new DriverLink(deliver(() => host));
  const host = new DriverHost({
    loadSystem: () => kernel,
    capturePlan() {},
    post: deliver(() => link),
  });
  const poll = kernel.poll.bind(kernel);
  kernel.poll = (...args) => (counts.polls++, poll(...args));
  const notices = [];
  const layout = { ...size, format: "yuv420", yuvEncoding: "rec709" };
  const series = await openEncoders(
    { ...layout, codec: "h264", fps },
    { findBoardEncoder: () => findBoardEncoder(link), ...options },
    (notice) => notices.push(notice),
  );
  const lend = host.lender.newPool();
  const makers = {
    plain: (number) => ({ ...layout, data: pixels(size, number) }),
    padded: (number, stride) =>
      imageIn(bufferInMemory(pixels(size, number, stride), stride), layout),
    /** As an ISP's picture, which the main thread must not read. */
    dma(number, stride) {
      const bytes = pixels(size, number, stride);
      const [own] = new DmaHeap(kernel, "/dev/dma_heap/linux,cma").allocate(1, bytes.length);
      kernel.deviceOf(own.fd).memory.bytes.set(bytes);
      using lent = lend(own);
      const buffer = new BorrowedBuffer(lent.lend(), stride, link);
      buffer.view = () => assert.fail("the picture was read");
      return imageIn(buffer, layout);
    },
  };
  const frames = [];
  return {
    ...{ kernel, counts, notices, series, frames, encoder: series.first },
    log: () => jsonLines(scratch.path("log")),
    /** Resolves when the picture is released, and then spoils it. */
    add(kind = "plain", stride = size.width) {
      const image = makers[kind](frames.length, stride);
      const released = Promise.withResolvers();
      counts.held++;
      frames.push(this.encoder.encode(image, () => {
        counts.held--;
        if (kind === "dma") {
          kernel.deviceOf(image.buffer.fd).memory.bytes.fill(0);
          image.buffer.giveBack();
        }
        released.resolve();
      }));
      frames.at(-1).catch(() => {});
      return released.promise;
    },
    /** Gives the video, the numbers of the pictures in it, and of those that are in it exactly. */
    async finish() {
      await this.encoder.finish();
      const coded = (await Promise.allSettled(frames)).map(({ value }) => value);
      assert.deepEqual([counts.held, kernel.openCount, kernel.counts.heapBytes], [0, 0, 0]);
      const data = concatenate(coded.filter(Boolean).map((frame) => frame.data));
      Deno.writeFileSync(scratch.path("v.h264"), data);
      const video = await decode(scratch.path("v.h264"));
      const kept = range(coded.length).filter((number) => coded[number]);
      assert.deepEqual([video.width, video.height], [size.width, size.height]);
      assert.equal(video.frames.length, kept.length);
      assert.deepEqual(
        keyframesOf(video),
        range(kept.length).filter((at) => coded[kept[at]].isKey),
      );
      const exact = kept.filter((number, at) =>
        video.pictures[at] === digests(pixels(size, number), size)[0]
      );
      return { video, kept, exact };
    },
    [Symbol.dispose]: () => scratch[Symbol.dispose](),
  };
}

test("every size gives the right picture, with frames that span several buffers", async () => {
  for (
    const [width, height, codec] of [
      [2, 2, ""],
      [34, 18, "old"],
      [18, 70, ""],
      [802, 602, "old"],
      [1456, 1088, "hold3"],
      [1920, 1080, "hold0"],
      [1920, 1920, ""],
    ]
  ) {
    using bench = await openBench({ width, height }, { codec });
    await bench.add("dma", Math.ceil(width / 64) * 64);
    await Promise.all([bench.add(), bench.add("padded", width + 6)]);
    const { exact, video } = await bench.finish();
    assert.deepEqual([exact, video.color_space, bench.notices], [[0, 1, 2], "bt709", []]);
  }
});

test("a dma-buf with a fitting stride is neither read nor copied", async () => {
  for (const [stride, codec] of [[256, "hold0"], [384, "hold0"], [224, "hold0,old"]]) {
    using bench = await openBench(SMALL, { codec });
    await bench.add("dma", stride);
    const before = { ...bench.counts, ...bench.kernel.counts };
    for (const _ of range(20)) await bench.add("dma", stride);
    assert.equal(bench.kernel.counts.syncs, before.syncs);
    assert.equal(bench.counts.polls - before.polls, 20);
    // The third message frees the test's buffer.
    assert.equal(bench.counts.messages - before.messages, 3 * 20);
    assert.deepEqual((await bench.finish()).exact, range(21));
  }
});

test("both kinds of picture, and strides that do not fit, share a stream", async () => {
  const kinds = [["dma", 224], ["plain"], ["dma", 256], ["dma", 320], ["padded", 256]];
  using bench = await openBench(SMALL);
  for (const number of range(40)) bench.add(...kinds[number % kinds.length]);
  assert.deepEqual((await bench.finish()).exact, range(40));
});

test("pictures are copied into the driver's memory where there is no heap", async () => {
  using bench = await openBench(SMALL, { heap: "none" });
  for (const _ of range(8)) bench.add();
  assert.deepEqual([(await bench.finish()).exact, bench.notices], [range(8), []]);
});

test("the settings reach the device and the stream", async () => {
  const standard = { fps: 30, colourSpace: 3, repeatsHeaders: 1, profile: 4, level: 11 };
  for (
    const [size, fps, options, told, stated, notice] of [
      [SMALL, 30, {}, { bitRate: 125e3, keyframePeriod: 30 }, [40, "High"]],
      [SMALL, 12.5, { profile: "main", level: "4.2", bitsPerSecond: 2e6, keyframeInterval: 7 }, {
        ...{ fps: 12.5, profile: 2, level: 13, bitRate: 2e6, keyframePeriod: 7 },
      }, [42, "Main"]],
      [
        SMALL,
        30,
        { profile: "baseline", bitsPerSecond: 30e6 },
        {
          ...{ profile: 0, level: 12, bitRate: 25e6 },
        },
        [41, "Baseline"],
        /nearest bit rate here is 25 Mbit/,
      ],
      [
        { width: 1920, height: 1080 },
        50,
        { level: "4" },
        { fps: 50, level: 13 },
        [42, "High"],
        /4.2/,
      ],
    ]
  ) {
    using bench = await openBench(size, { fps, options, blank: 1 });
    await Promise.all([bench.add(), bench.add()]);
    const { video } = await bench.finish();
    const { stream } = bench.log().at(-1);
    assert.deepEqual(stream, { ...stream, ...standard, ...told });
    assert.deepEqual([video.level, video.profile], stated);
    assert.match(bench.notices.join(), notice ?? /^$/);
  }
});

test("a keyframe falls on the very picture, however many wait, and the rate changes", async () => {
  for (const codec of ["hold0", "hold2"]) {
    using bench = await openBench(SMALL, { codec, options: { profile: "main" } });
    for (const number of range(12)) {
      if (number === 5 || number === 6) assert.ok(bench.encoder.requestKeyframe());
      bench.add("dma", 256);
    }
    assert.equal(await bench.encoder.setBitRate(1_010_000), 1e6);
    assert.equal(await bench.encoder.setBitRate(24e6), 20e6);
    const { video, exact } = await bench.finish();
    assert.deepEqual([keyframesOf(video), exact], [[0, 5, 6], range(12)]);
    const rates = bench.log().filter(({ control }) => control === "bitRate");
    assert.deepEqual(rates.map(({ value }) => value), [1e6, 20e6]);
  }
});

// The model counts the trial's picture too, so its picture 5 is the recording's 4.

test("skipped frames move no other", async () => {
  using bench = await openBench(SMALL, { codec: "skip@1,skip@4,skip@5,skip@8" });
  for (const _ of range(8)) await bench.add();
  const { kept, exact } = await bench.finish();
  assert.deepEqual([kept, exact, bench.notices], [[1, 2, 5, 6], [1, 2, 5, 6], []]);
});

const FAULTS = {
  hang: /did not answer for 2 s/,
  refuse: /VIDIOC_QBUF on \/dev\/video11 failed with EINVAL/,
  error: /flagged a frame as damaged/,
  unread: /could not read a picture/,
  garbage: /not H.264/,
  mistimed: /matches no picture/,
};

test("hardware that fails at the start costs no frame, in any container", async () => {
  for (
    const [codec, reason, size = SMALL] of [
      ...Object.entries(FAULTS).map(([fault, reason]) => [`${fault}@0`, reason]),
      ["broken", /did not start: VIDIOC_STREAMON/],
      ["missized", /codes 200x136 pixels, not 200x120/],
      ["small", /takes 1280x64 for 1400x64/, { width: 1400, height: 64 }],
      ["", /at most 1920x1920, not 1922x64/, { width: 1922, height: 64 }],
      ["silent@0", /no frame for a trial/],
      ["endless", FAULTS.hang],
      ["refuse@1", FAULTS.refuse],
      ["hold0,garbage@1", FAULTS.garbage],
    ]
  ) {
    using bench = await openBench(size, { codec });
    for (const _ of range(3)) await bench.add();
    assert.deepEqual((await bench.finish()).kept, range(3), codec);
    assert.equal(bench.notices.length, 1, codec);
    assert.match(bench.notices[0], reason);
    assert.match(bench.notices[0], /libx264$/);
  }
});

test("libx264 takes over in the middle, with every picture that is still held", async () => {
  for (const [fault, reason] of Object.entries(FAULTS)) {
    const options = { canChangeEncoder: true };
    using bench = await openBench(SMALL, { codec: `hold0,${fault}@5`, options });
    for (const _ of range(8)) await bench.add();
    assert.equal(bench.encoder.requestKeyframe(), false);
    const { video, kept, exact } = await bench.finish();
    assert.deepEqual([kept, exact, keyframesOf(video)], [range(8), range(4), [0, 4]], fault);
    const last = pixels(SMALL, 7);
    const error = video.bytes.subarray(-last.length)
      .reduce((sum, value, at) => sum + Math.abs(value - last[at]), 0) / last.length;
    assert.ok(error < 3, `${error}`);
    assert.match(bench.notices.join(), reason);
  }
});

test("an encoder that takes pictures and gives nothing is given up", async () => {
  const options = { canChangeEncoder: true };
  using bench = await openBench(SMALL, { codec: "hold0,silent@3", fps: 5, options });
  for (const _ of range(36)) await bench.add();
  assert.deepEqual((await bench.finish()).kept, [0, 1, 32, 33, 34, 35]);
  assert.match(bench.notices.join(), /gave no frame for 31 pictures/);
});

test("two encoders at once keep their streams apart", async () => {
  using bench = await openBench(SMALL);
  const other = await bench.series.next();
  const others = [];
  for (const number of range(6)) {
    others.push(other.encode({ ...SMALL, data: pixels(SMALL, 100 + number) }, () => {}));
    await bench.add();
  }
  await other.finish();
  assert.deepEqual((await Promise.all(others)).map(({ isKey }) => +isKey), [1, 0, 0, 0, 0, 0]);
  assert.deepEqual((await bench.finish()).exact, range(6));
});
