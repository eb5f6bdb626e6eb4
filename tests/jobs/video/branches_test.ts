// Clips, viewers and detached outputs, fed with made-up packets at 10 frames a second.

import assert from "node:assert/strict";
import { sleep } from "../../../common/sleep.ts";
import { DetachedOutput } from "../../../jobs/recorder/detached_output.ts";
import { Clips, MOST_CLIPS_AT_ONCE } from "../../../jobs/video/clips.ts";
import { MOST_VIEWERS, Viewers } from "../../../jobs/video/viewers.ts";
import { names } from "../../support/cli.ts";
import { scratchFolder } from "../../support/needs.ts";

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** Every tenth is a keyframe. */
function packet(number, { data = Uint8Array.of(number), isMoving = false } = {}) {
  const metadata = {
    Sequence: number,
    SensorTimestamp: BigInt(number * 1e8),
    FrameDuration: 1e5,
    "motion_detect.result": isMoving,
  };
  return { data, isKey: number % 10 === 0, timestampUs: number * 1e5, durationUs: 1e5, metadata };
}

function collector(gate) {
  const numbers = [];
  return {
    numbers,
    get frameCount() {
      return numbers.length;
    },
    async write({ metadata }) {
      await gate;
      numbers.push(metadata.Sequence);
    },
    close: () => Promise.resolve(),
  };
}

function clipsOf(options) {
  const [files, notices] = [[], []];
  const openFile = () => Promise.resolve(files[files.push(collector()) - 1]);
  const onNotice = (text) => notices.push(text);
  const clips = new Clips({ codec: "h264", waits: false, openFile, onNotice, ...options });
  const feed = async (first, last, each = () => ({})) => {
    for (const number of range(first, last)) await clips.write(packet(number, each(number)));
  };
  return { clips, files, notices, feed };
}

async function until(isTrue) {
  for (let tries = 0; !isTrue(); tries++) {
    assert.ok(tries < 3000, `never: ${isTrue}`);
    await sleep(10);
  }
}

Deno.test("clips run from the keyframe before their start, overlap, and replace nothing", async () => {
  using scratch = scratchFolder();
  const { clips, files, notices, feed } = clipsOf({ beforeMs: 2000, afterMs: 1000 });
  Deno.writeTextFileSync(scratch.path("n0.mp4"), "old");
  await feed(0, 52);
  // The encoder is behind the trigger.
  const saving = [clips.save(scratch.path("a.mp4"), packet(55).metadata)];
  await feed(53, 60);
  saving.push(clips.save(scratch.path("a.mp4"), packet(60).metadata));
  await feed(61, 99);
  saving.push(clips.save(scratch.path("n%d.mp4"), packet(99).metadata));
  await clips.close();
  assert.deepEqual((await Promise.all(saving)).map(({ frames }) => frames), [36, 31, 30]);
  assert.deepEqual(files.map(({ numbers }) => numbers), [
    range(30, 65),
    range(40, 70),
    range(70, 99),
  ]);
  assert.deepEqual(names(scratch.folder), ["a-2.mp4", "a.mp4", "n0.mp4", "n1.mp4"]);
  assert.match(notices.join(), /a.mp4 exists, so the clip is .*a-2.mp4/);
});

Deno.test("a clip goes on while motion lasts, and after five minutes in another file", async () => {
  using scratch = scratchFolder();
  const motionName = scratch.path("m%d.mp4");
  const { clips, files, feed } = clipsOf({ beforeMs: 0, afterMs: 1000, motionName });
  const isMoving = (n) => n === 25 || n === 33 || (n >= 100 && n <= 3200);
  await feed(0, 3300, (number) => ({ isMoving: isMoving(number) }));
  await clips.close();
  const spans = files.map(({ numbers }) => [numbers[0], numbers.at(-1), numbers.length]);
  assert.deepEqual(spans, [[20, 43, 24], [100, 3110, 3011], [3110, 3210, 101]]);
});

Deno.test("the frames that are kept for clips, and the clips under way, have limits", async () => {
  using scratch = scratchFolder();
  const { clips, files, notices, feed } = clipsOf({ beforeMs: 60_000 });
  const data = new Uint8Array(2 ** 21);
  await feed(0, 99, () => ({ data }));
  const save = () => clips.save(scratch.path("%d.mp4"), packet(99).metadata);
  const saving = Array.from({ length: MOST_CLIPS_AT_ONCE }, save);
  await assert.rejects(save(), /16 clips under way/);
  await clips.close();
  await Promise.all(saving);
  assert.deepEqual(files[0].numbers, range(70, 99));
  assert.equal(notices.filter((text) => /may begin late/.test(text)).length, 1);
});

Deno.test("a stalled output takes packets at once, and goes on from a keyframe", async () => {
  const gate = Promise.withResolvers();
  const file = collector(gate.promise);
  let skips = 0;
  const output = new DetachedOutput(file, { waits: false, mostBytes: 3, onSkip: () => skips++ });
  for (const number of range(0, 14)) await output.write(packet(number));
  gate.resolve();
  await until(() => file.frameCount === 4);
  for (const number of range(15, 21)) await Promise.all([output.write(packet(number)), sleep(1)]);
  await output.close();
  assert.deepEqual([file.numbers, output.unwrittenCount, skips], [[0, 1, 2, 3, 20, 21], 16, 1]);
});

Deno.test("a viewer that stalls is dropped, one too many is refused, and others get it all", async () => {
  const notices = [];
  const count = (pattern) => notices.filter((text) => pattern.test(text)).length;
  const viewers = await Viewers.open("tcp://127.0.0.1:0", "bare", {}, (t) => notices.push(t));
  const connect = () => Deno.connect({ port: Number(/\d+$/.exec(notices[0])) });
  const good = await connect();
  const stalled = await Promise.all(range(2, MOST_VIEWERS).map(connect));
  await until(() => count(/joined/) === MOST_VIEWERS);
  using refused = await connect();
  assert.equal(await refused.read(new Uint8Array(1)), null);
  for (const one of stalled.splice(1)) one.close();
  let [bytes, firstByte] = [0, undefined];
  const reading = (async () => {
    for await (const part of good.readable) {
      [bytes, firstByte] = [bytes + part.length, firstByte ?? part[0]];
    }
  })();
  for (const number of range(5, 299)) {
    await viewers.write(packet(number, { data: new Uint8Array(1e5).fill(number) }));
    if (number % 20 === 0) await until(() => bytes === (number - 9) * 1e5);
  }
  await until(() => bytes === 290e5);
  assert.deepEqual([count(/too slow/), count(/has left/), firstByte], [1, MOST_VIEWERS - 2, 10]);
  await viewers.close();
  await reading;
  stalled[0].close();
});
