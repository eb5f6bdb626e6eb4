// Each container as ffmpeg reads it, and its index as the container's standard lays it out.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { muxerMaker } from "../../../formats/video/containers.ts";
import { openLocalSink } from "../../../formats/video/sinks.ts";
import { run, scratchFolder, testNeeding } from "../../support/needs.ts";

const FFMPEG = ["ffmpeg", "ffprobe"];
const TRACK = { codec: "h264", width: 64, height: 48, yuvEncoding: "rec709", fps: 10 };
const FRAME_US = 100_000;
/** A file counts time from its first frame, whatever the camera's clock said then. */
const START_US = 7_000_000;

async function output(program, line, ...more) {
  const result = await run(program, ["-v", "warning", ...line.split(" "), ...more]);
  assert.deepEqual([result.code, result.stderr], [0, ""], `${program} ${line}`);
  return result;
}

let coded;
/** 25 different pictures in H.264, with keyframes at 0, 1 and 2 seconds. */
function codedFrames() {
  return coded ??= output(
    "ffmpeg",
    "-f lavfi -i testsrc=s=64x48:r=10:d=2.5 -pix_fmt yuv420p -c:v libx264 -bf 0 -g 10 -sc_threshold 0 " +
      "-x264-params aud=1 -f h264 -",
  ).then(({ bytes }) =>
    Buffer.from(bytes).toString("latin1").split(new RegExp(`(?=${"\0\0\0\x01\x09"})`))
      .map((text, index) => ({ data: Buffer.from(text, "latin1"), isKey: index % 10 === 0 }))
  );
}

async function mux(path, container, frames, track = TRACK) {
  const muxer = muxerMaker(container, track)(true);
  const sink = await openLocalSink(path);
  for (const [index, frame] of frames.entries()) {
    const times = { timestampUs: START_US + index * FRAME_US, durationUs: FRAME_US };
    await sink.write(muxer.frame({ ...frame, ...times }));
  }
  await sink.close(muxer.ending?.());
  return Buffer.from(Deno.readFileSync(path));
}

async function pictureDigests(path, seek = "") {
  const { stdout } = await output("ffmpeg", `${seek}-i`, path, "-f", "framemd5", "-");
  return stdout.match(/[0-9a-f]{32}$/gm);
}

for (const container of ["mp4", "matroska"]) {
  testNeeding(FFMPEG, `a seek in ${container} starts at the keyframe before`, async () => {
    using scratch = scratchFolder();
    const [bare, path] = [scratch.path("bare.h264"), scratch.path("video")];
    await mux(bare, "bare", await codedFrames());
    await mux(path, container, await codedFrames());
    const { stdout } = await output(
      "ffprobe",
      "-read_intervals 2.4%+#1,0.9%+#1,1%+#1,1.9%+#1 -show_entries packet=pts_time -of csv=p=0",
      path,
    );
    assert.deepEqual(stdout.trim().split(/\s+/).map(parseFloat), [2, 0, 1, 1]);
    const pictures = await pictureDigests(bare);
    assert.equal(new Set(pictures).size, 25);
    assert.deepEqual(await pictureDigests(path, "-ss 1.3 "), pictures.slice(13));
  });
}

testNeeding(FFMPEG, "a transport stream plays from any keyframe's tables on", async () => {
  using scratch = scratchFolder();
  await mux(scratch.path("bare.h264"), "bare", await codedFrames());
  const bytes = await mux(scratch.path("all.ts"), "mpegts", await codedFrames());
  const starts = transportPackets(bytes).filter(({ pid }) => pid === 0).map(({ at }) => at);
  assert.equal(starts.length, 3);
  Deno.writeFileSync(scratch.path("late.ts"), bytes.subarray(starts[1]));
  const pictures = await pictureDigests(scratch.path("bare.h264"));
  assert.deepEqual(await pictureDigests(scratch.path("late.ts")), pictures.slice(10));
});

/** Frames of 10, 11, 12… bytes, each filled with its own number. */
function numberedFrames(count, keyframes) {
  return Array.from({ length: count }, (_, index) => ({
    data: new Uint8Array(10 + index).fill(index),
    isKey: keyframes.includes(index),
  }));
}
const MJPEG = { ...TRACK, codec: "mjpeg" };

/** The contents of the MP4 box that a list of types leads to. */
function boxAt(bytes, [type, ...inner]) {
  for (let at = 0; at < bytes.length;) {
    const short = bytes.readUInt32BE(at);
    const size = short === 1 ? Number(bytes.readBigUInt64BE(at + 8)) : short;
    if (bytes.toString("latin1", at + 4, at + 8) === type) {
      const contents = bytes.subarray(at + 8, at + size);
      return inner.length ? boxAt(contents, inner) : contents;
    }
    assert.ok(size >= 8);
    at += size;
  }
  assert.fail(`there is no ${type} box`);
}

const wordsOf = (bytes) =>
  Array.from({ length: bytes.length / 4 }, (_, index) => bytes.readUInt32BE(4 * index));

Deno.test("an MP4's tables give each frame's time, size and place, and count keyframes from 1", async () => {
  using scratch = scratchFolder();
  const frames = numberedFrames(5, [0, 3]);
  const bytes = await mux(scratch.path("a.mp4"), "mp4", frames, MJPEG);
  // Each table begins with a word of version and flags.
  const table = (type) =>
    wordsOf(boxAt(bytes, ["moov", "trak", "mdia", "minf", "stbl", type])).slice(1);
  assert.deepEqual(table("stss"), [2, 1, 4]);
  assert.deepEqual(table("stts"), [1, 5, FRAME_US]);
  assert.deepEqual(table("stsz"), [0, 5, 10, 11, 12, 13, 14]);
  frames.forEach(({ data }, index) => {
    const at = table("co64")[2 + 2 * index];
    assert.deepEqual([...bytes.subarray(at, at + data.length)], [...data]);
  });
});

Deno.test("a streamed MP4 says in each fragment when it is shown and whether it is a keyframe", () => {
  const muxer = muxerMaker("mp4", MJPEG)(false);
  const seen = numberedFrames(3, [0, 2]).map((frame, index) => {
    const times = { timestampUs: START_US + 40 * index, durationUs: 40 };
    const fragment = boxAt(Buffer.concat(muxer.frame({ ...frame, ...times })), ["moof", "traf"]);
    const isNotKey = 0x10000;
    return [
      wordsOf(boxAt(fragment, ["tfdt"])).at(-1),
      !(wordsOf(boxAt(fragment, ["trun"])).at(-1) & isNotKey),
    ];
  });
  assert.deepEqual(seen, [[0, true], [40, false], [80, true]]);
});

/** Matroska's elements. The first set bit of an id or a size says how many bytes it takes. */
function elementsOf(bytes) {
  const elements = [];
  for (let at = 0; at < bytes.length;) {
    const idLength = Math.clz32(bytes[at]) - 23;
    const sizeLength = Math.clz32(bytes[at + idLength]) - 23;
    const start = at + idLength + sizeLength;
    const size = Buffer.from(bytes.subarray(at + idLength, start));
    size[0] &= 0xff >> sizeLength;
    const body = bytes.subarray(start, start + numberOf(size));
    assert.equal(body.length, numberOf(size));
    elements.push({ id: bytes.readUIntBE(at, idLength), at, body });
    at = start + body.length;
  }
  return elements;
}

const numberOf = (bytes) => bytes.reduce((value, byte) => 256 * value + byte, 0);
const inside = (bytes, ...ids) =>
  ids.reduce((body, id) => elementsOf(body).find((element) => element.id === id).body, bytes);

Deno.test("Matroska's cues lead to the clusters of keyframes at least half a second apart", async () => {
  const [SEGMENT, SEEK_HEAD, SEEK, SEEK_POSITION] = [0x18538067, 0x114d9b74, 0x4dbb, 0x53ac];
  const [CUES, CUE_TIME, CUE_TRACK, CUE_POSITION] = [0x1c53bb6b, 0xb3, 0xb7, 0xf1];
  const [CLUSTER, TIMESTAMP, BLOCK] = [0x1f43b675, 0xe7, 0xa3];
  using scratch = scratchFolder();
  const frames = numberedFrames(14, [0, 3, 5, 12]);
  const segment = inside(await mux(scratch.path("a.mkv"), "matroska", frames, MJPEG), SEGMENT);
  const elementAt = (position, id) => {
    const element = elementsOf(segment).find(({ at }) => at === numberOf(position));
    assert.equal(element?.id, id);
    return element.body;
  };
  const cues = elementAt(inside(segment, SEEK_HEAD, SEEK, SEEK_POSITION), CUES);
  const found = elementsOf(cues).map(({ body: cue }) => {
    const cluster = elementAt(inside(cue, CUE_TRACK, CUE_POSITION), CLUSTER);
    const [, , , flags, frameNumber] = inside(cluster, BLOCK);
    assert.deepEqual([inside(cluster, TIMESTAMP), flags], [inside(cue, CUE_TIME), 0x80]);
    return [numberOf(inside(cue, CUE_TIME)), frameNumber];
  });
  assert.deepEqual(found, [[0, 0], [500_000, 5], [1_200_000, 12]]);
});

function transportPackets(bytes) {
  assert.equal(bytes.length % 188, 0);
  return Array.from({ length: bytes.length / 188 }, (_, index) => {
    const at = 188 * index;
    assert.equal(bytes[at], 0x47);
    return { at, pid: bytes.readUInt16BE(at + 1) & 0x1fff, counter: bytes[at + 3] & 15 };
  });
}

Deno.test("each stream's packets in MPEG-TS count 0 to 15 and round again, from file to file", () => {
  const makeMuxer = muxerMaker("mpegts", TRACK);
  // With 28 bytes of headers, 400 bytes fill three packets of 184.
  const data = new Uint8Array(400).fill(7);
  data.set([0, 0, 0, 1, 0x65]);
  const parts = [makeMuxer(true), makeMuxer(true)].flatMap((muxer) =>
    [true, false, false].flatMap((isKey) =>
      muxer.frame({ data, isKey, timestampUs: 0, durationUs: FRAME_US })
    )
  );
  const packets = transportPackets(Buffer.concat(parts));
  const counters = (wanted) =>
    packets.filter(({ pid }) => pid === wanted).map(({ counter }) => counter);
  assert.deepEqual([counters(0), counters(0x1000)], [[0, 1], [0, 1]]);
  assert.deepEqual(counters(0x100), [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 0, 1]);
});
