import assert from "node:assert/strict";
import { guessBlackLevel } from "../../../sources/files/black_level.ts";
import { pixelsInBytes, readExcerpts, rowRuns } from "../../../sources/files/layout/excerpts.ts";
import { likelyFormat, usualStrides } from "../../../sources/files/layout/likely_format.ts";
import { depthOfWords, otherStorage, shareAbove } from "../../../sources/files/layout/storage.ts";
import { StrideTrials } from "../../../sources/files/layout/stride.ts";
import { framesOfOtherChannels } from "../../../sources/files/other_channels.ts";
import { StoredSource } from "../../../sources/files/source.ts";
import { parseRawFormat } from "../../../formats/raw_format.ts";
import { seeded } from "../../formats/pictures.ts";
import { assertClose } from "../../support/close.ts";
import { scratchFolder } from "../../support/needs.ts";
import { remarksOn, SCENES, shoot, store } from "./frames.ts";

const whole = (bytes) => [{ offset: 0, bytes: new Uint8Array(bytes.buffer) }];
const BYTES = { bitDepth: 8, packing: "none" };

Deno.test("black is the usual pedestal that one colour of one spot is 97% to 160% of", () => {
  const guess = (level) => {
    const isDark = (x, y) => x >= 16 && y >= 8 && x % 2 && y % 2;
    const samples = new Uint16Array(24 * 16).map((_, at) =>
      isDark(at % 24, at / 24 | 0) ? level : 4000
    );
    return guessBlackLevel(parseRawFormat("SRGGB12:24x16:48"), new Uint8Array(samples.buffer));
  };
  assert.deepEqual([410, 409, 249, 248, 63, 62].map(guess), [0, 4096, 4096, 3840, 1024, 0]);
});

Deno.test("a large file is sampled in twelve pieces from all over it, at even offsets", async () => {
  using scratch = scratchFolder();
  const bytes = new Uint8Array(2_000_001).map((_, at) => at % 251);
  Deno.writeFileSync(scratch.path("a"), bytes);
  const read = (...sizes) => readExcerpts(scratch.path("a"), ...sizes);
  const pieces = await read(bytes.length, 6000);
  for (const { offset, bytes } of pieces) {
    assertClose([offset % 2, bytes[9], bytes.length], [0, (offset + 9) % 251, 72_000]);
  }
  const sixths = new Set(
    pieces.map(({ offset }) => Math.floor(6 * offset / (bytes.length - 72_000))),
  );
  assert.deepEqual([pieces.length, sixths.size], [12, 6]);
  assert.deepEqual([(await read(12 << 16, 1)).length, (await read(1 + (12 << 16), 1)).length], [
    1,
    12,
  ]);
});

Deno.test("runs of rows start where the file's rows do, and are spread over each piece", () => {
  const bytes = new Uint8Array(105).map((_, at) => 37 + at);
  const starts = (rows, count) =>
    rowRuns([{ offset: 37, bytes }], 10, rows, count).map((run) => `${run[0]}+${run.length}`);
  assert.deepEqual([starts(8, 9), starts(11, 9), starts(12, 9)], [
    ["40+80", "50+80", "60+80"],
    [],
    [],
  ]);
  assert.deepEqual(starts(1, 2), ["70+10", "100+10"]);
});

Deno.test("rows hold whole groups of pixels, and are padded to the usual multiples", () => {
  const storages = [[10, "csi2"], [12, "csi2"], [16, "comp1"], [10, "none"]];
  const pixels = storages.map(([bitDepth, packing]) => pixelsInBytes({ bitDepth, packing }, 23));
  assert.deepEqual(pixels, [16, 14, 16, 10]);
  assert.deepEqual(usualStrides(BYTES, 260), [260, 272, 288, 320, 384, 512]);
});

Deno.test("one word in a thousand may be deeper than the rest", () => {
  const row = (
    count,
  ) => [new Uint8Array(new Uint16Array(2000).fill(1023).fill(4096, 0, count).buffer)];
  assert.deepEqual([2, 3].map((count) => shareAbove(row(count), 10)), [0, 0.0015]);
  assert.deepEqual([2, 3].map((count) => depthOfWords(row(count))), [10, 14]);
});

Deno.test("padding is 4 to 255 bytes of one value that is rare in the rest of the row", () => {
  const padding = (used, pad, blackColumns = 0) => {
    const bytes = new Uint8Array(10 * (used + pad)).map((_, at) => {
      const column = at % (used + pad);
      return column >= used || column < blackColumns ? 0 : 1 + at % 7;
    });
    return new StrideTrials(whole(bytes), BYTES).paddingBytes(used + pad);
  };
  assert.deepEqual([3, 4, 255, 256].map((pad) => padding(300, pad)), [0, 4, 255, 0]);
  assert.deepEqual([padding(20, 20), padding(20, 21)], [20, 0]);
  assert.deepEqual([padding(300, 20, 6), padding(300, 20, 7)], [20, 0]);
});

Deno.test("words are known by dark noise, by unused low bits or by their carries", () => {
  const random = seeded(5);
  const storageOf = (levelAt, given) =>
    otherStorage(whole(new Uint16Array(8000).map(levelAt)), given);
  const packed = { bitDepth: 10, packing: "csi2" };
  for (const given of [BYTES, packed]) {
    assertClose(storageOf(() => 60 + random(8), given), { bitDepth: 10, packing: "none" });
    assertClose(storageOf(() => 20_000 + 64 * random(8), given), { bitDepth: 16, packing: "none" });
  }
  assertClose(storageOf(() => 2030 + random(36), BYTES), { bitDepth: 12, packing: "none" });
  const widened = (_, at) => 257 * (100 + (at >> 6) % 50 + random(4));
  assert.equal(storageOf(widened, { bitDepth: 16, packing: "none" }), undefined);
});

Deno.test("too great a depth is shown only by clipping, or by a picture under any sensor's black", () => {
  const scene = shoot(SCENES.patches, 320, 240);
  const [least, most] = [
    scene.reduce((a, b) => Math.min(a, b)),
    scene.reduce((a, b) => Math.max(a, b)),
  ];
  const depth = (given, darkest, brightest) => {
    const samples = scene.map((level) =>
      Math.min(1023, darkest + (brightest - darkest) * (level - least) / (most - least))
    );
    return likelyFormat(
      whole(samples),
      2 * samples.length,
      parseRawFormat(`SBGGR${given}:320x240:640`),
    ).bitDepth;
  };
  const shallow = [[12, 300, 1500], [12, 120, 900], [12, 50, 500], [16, 0, 600]];
  assert.deepEqual(shallow.map((one) => depth(...one)), [10, 10, 10, 10]);
  const dark = [[12, 200, 900], [12, 120, 500], [12, 50, 240], [16, 910, 1000], [14, 0, 200]];
  assert.deepEqual(dark.map((one) => depth(...one)), [12, 12, 12, 16, 14]);
});

Deno.test("a ragged end is let pass after two frames, and a size that suits a stride is told", async () => {
  using scratch = scratchFolder();
  const remarks = (bytes, format) => {
    Deno.writeFileSync(scratch.path("a.raw"), bytes);
    return remarksOn(scratch.path("a.raw"), format);
  };
  const flat = (length) => remarks(new Uint8Array(length).fill(9), "SBGGR8:100x70:100");
  assert.match(await flat(14_003), /ends with 3 bytes/);
  assert.match(await flat(13_999), /not a whole number .* Check --raw-format$/);
  assert.match(await flat(112 * 70), /a stride of 112 bytes: try --raw-format SBGGR8:100x70:112$/);
  const bySize = await remarks(new Uint8Array(112 * 50).fill(9), "SBGGR8:100x50:100");
  assert.match(bySize, /Its size suits another stride: .* SBGGR8:100x50:112$/);
  const deep = store(shoot([(x) => x < 25 ? 2 : 0, 0], 100, 70), "SBGGR12:100x70:200");
  assert.match(await remarks(deep, "SBGGR10:100x70:200"), /25% of its samples have more than 10/);
});

const FORMAT = parseRawFormat("SBGGR8:2x2:2");

Deno.test("each other channel's first frame is found within eight, until the turns come round", async () => {
  const found = async (letters) => {
    const channelOf = (letter) => ({
      hdrMode: letter === "!" ? "Other" : "Both",
      hdrChannel: letter,
    });
    const read = (index, into) =>
      letters[index] === "-"
        ? undefined
        : (into.fill(index), { report: { storedChannel: channelOf(letters[index]) } });
    const frames = await framesOfOtherChannels(
      { format: FORMAT, count: letters.length, read },
      channelOf("a"),
    );
    return frames.map(({ bytes }) => bytes[0]).join();
  };
  const takes = ["abbcad", "aa-b!c", "aaaaaaaabc", "a"];
  assert.deepEqual(await Promise.all(takes.map(found)), ["1,3", "3", "8", ""]);
});

Deno.test("stored frames are spaced by the rate from when they were taken, and count the damaged", async () => {
  const shot = { exposureUs: 50_000, takenAt: new Date(7) };
  const source = new StoredSource({ format: FORMAT, count: 4, shot, read: (at) => at === 3 && {} });
  await source.configure({ frameDurationUs: 2000 });
  await source.start([{ view() {} }], { id: 5 });
  const frame = await source.nextFrame();
  assertClose(frame, {
    ...{ sequence: 3, timestampNs: 6_000_000n, wallClockNs: 13_000_000n, lostBefore: { disk: 3 } },
    report: { exposureUs: 50_000, analogueGain: 1, frameDurationUs: 50_000, requestId: 5 },
  });
  frame.release();
  assert.equal(await source.nextFrame(), undefined);
});
