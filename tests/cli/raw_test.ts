import assert from "node:assert/strict";
import { openDng } from "../../formats/dng/read.ts";
import { frameBytes, parseRawFormat } from "../../formats/raw_format.ts";
import { unpackRaw } from "../../formats/raw_samples.ts";
import {
  assertNear,
  jsonLines,
  launch,
  names,
  refuse,
  succeed,
  TINY,
  TINY_PACED,
} from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";
import { meanDifference } from "../support/studio.ts";

const YUV_BYTES = 320 * 240 * 1.5;

async function samplesOf(path) {
  const dng = await openDng(path);
  const data = new Uint8Array(frameBytes(dng.format));
  await dng.decodeInto(data);
  return unpackRaw(dng.format, data);
}

Deno.test("a recording holds the very samples of the headerless stream, compressed or not", async () => {
  using scratch = scratchFolder();
  const line = `raw --camera ${TINY} --frames 3`;
  const { bytes, stderr } = await succeed(scratch.folder, `${line} -o -`);
  const format = parseRawFormat(/Raw format: (\S+)/.exec(stderr)[1]);
  assert.equal(bytes.length, 3 * frameBytes(format));
  await succeed(scratch.folder, `${line} -o plain`);
  await succeed(scratch.folder, `${line} -o small --compress`);
  const [plain, small] = ["plain", "small"].map((name) => scratch.path(name, "000002.dng"));
  const last = unpackRaw(format, bytes.slice(2 * frameBytes(format)));
  assert.deepEqual(await samplesOf(plain), last);
  assert.deepEqual(await samplesOf(small), last);
  assert.ok(Deno.statSync(small).size < 0.7 * Deno.statSync(plain).size);
  const header = JSON.parse(Deno.readTextFileSync(scratch.path("plain/recording.json")));
  assert.deepEqual([header.version, header.sensor.model, JSON.parse(header.tuning.text).version], [
    1,
    "sim",
    2,
  ]);
  await refuse(scratch.folder, `${line} -o plain`, 5, /not empty/);
});

Deno.test("a recording serves as a camera, with its own times, exposure and controls", async () => {
  using scratch = scratchFolder();
  const shot =
    "--frames 6 --shutter 4ms --gain 1 --awbgains 1.2,1.8 --saturation 0.5 --width 320 --height 240";
  await succeed(scratch.folder, `raw --camera ${TINY} ${shot} -o take`);
  const live = await succeed(scratch.folder, `vid --camera ${TINY} ${shot} --codec yuv420 -o -`);
  const again = await succeed(
    scratch.folder,
    "vid --camera take --codec yuv420 -o - --metadata m --metadata-format jsonl",
  );
  assert.equal(again.bytes.length, 6 * YUV_BYTES);
  assert.ok(meanDifference(live.bytes, again.bytes) < 0.2);
  const facts = (
    { Sequence, SensorTimestamp, ExposureTime, ColourGains },
  ) => [Sequence, SensorTimestamp, ExposureTime, ColourGains];
  assert.deepEqual(
    jsonLines(scratch.path("m")).map(facts),
    jsonLines(scratch.path("take/frames.jsonl")).map((line) => facts(line.metadata)),
  );
});

Deno.test("a recording opens after SIGKILL, a torn line and a damaged frame", async () => {
  using scratch = scratchFolder();
  const camera = launch(scratch.folder, `raw --camera ${TINY_PACED} -t 0 -o take --info-text tick`);
  await camera.seen("tick");
  const list = scratch.path("take/frames.jsonl");
  while (Deno.readTextFileSync(list).split("\n").length < 6) await camera.seenMore("tick", 1);
  camera.kill("SIGKILL");
  await camera.ended();
  const count = jsonLines(list).length;
  const develop = () => succeed(scratch.folder, "develop take -e yuv420 -o -");
  assert.equal((await develop()).bytes.length, count * YUV_BYTES);
  Deno.truncateSync(list, Deno.statSync(list).size - 20);
  Deno.truncateSync(scratch.path("take/000000.dng"), 5000);
  const { bytes, stderr } = await refuse(
    scratch.folder,
    "develop take -e yuv420 -o -",
    1,
    /1 of the \d+ frames/,
  );
  assert.equal(bytes.length, (count - 2) * YUV_BYTES);
  assert.match(stderr, /cut short/);
  assert.match(stderr, /Frame 0 of take is left out/);
});

Deno.test("a recording names no file outside itself, and a later version is refused", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `raw --camera ${TINY} --frames 1 -o take`);
  const edit = (name, from, to) =>
    Deno.writeTextFileSync(
      scratch.path(name),
      Deno.readTextFileSync(scratch.path(name)).replace(from, to),
    );
  edit("take/frames.jsonl", "000000.dng", "../take/000000.dng");
  await refuse(scratch.folder, "develop take -o a.jpg", 1, /no whole frame/);
  edit("take/recording.json", '"version": 1', '"version": 2');
  await refuse(scratch.folder, "develop take -o a.jpg", 1, /it is version 2/);
  await refuse(scratch.folder, "develop . -o a.jpg", 1, /not a recording/);
});

Deno.test("a version 1 recording opens", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, [
    "develop",
    `${ROOT}/tests/fixtures/recording_v1`,
    "-o",
    "%d.png",
    "--metadata",
    "m.json",
  ]);
  assert.deepEqual(names(scratch.folder), ["0.png", "1.png", "m.json"]);
  const [first] = JSON.parse(Deno.readTextFileSync(scratch.path("m.json")));
  assertNear(first.ExposureTime, 8000, 15);
  assert.equal(first.AnalogueGain, 2);
});

Deno.test("options that cannot touch headerless frames get a notice", async () => {
  using scratch = scratchFolder();
  const line = `raw --camera ${TINY} --frames 1 --contrast 2 --mode 320:240 --width 100 -o a.raw`;
  const { stderr } = await succeed(scratch.folder, line);
  assert.deepEqual(stderr.match(/(?<=Ignoring )--\w+/g), ["--contrast", "--width"]);
});
