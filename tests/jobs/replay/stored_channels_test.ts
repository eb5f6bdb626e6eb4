import assert from "node:assert/strict";
import { openCamera } from "../../../camera/open_camera.ts";
import { openDng } from "../../../formats/dng/read.ts";
import { encodeDng } from "../../../formats/dng/write.ts";
import { frameBytes } from "../../../formats/raw_format.ts";
import { scratchFolder } from "../../support/needs.ts";
import { recordLive, replayed } from "./support.ts";

const [SHORT, LONG] = [1, 3];
const HDR = { HdrMode: "MultiExposure" };
const channelsOf = (frames, key = "HdrChannel") => frames.map(({ metadata }) => metadata[key]);

function record(folder, options = {}) {
  return recordLive(folder, "scene=window", { frames: 12, controls: HDR, ...options });
}

/** Lists only some of the lines, as if the others had been lost, and gives those. */
function keepLines(folder, lines, keep) {
  const kept = lines.filter((_, index) => keep(index));
  Deno.writeTextFileSync(`${folder}/frames.jsonl`, kept.map((line) => `${line}\n`).join(""));
  return kept.map((line) => JSON.parse(line));
}

const linesOf = (folder) => Deno.readTextFileSync(`${folder}/frames.jsonl`).trim().split("\n");
const LOSSES = [() => true, (index) => index > 0, (index) => ![1, 4, 7].includes(index)];

async function developed(folder, controls) {
  await using camera = await openCamera({ camera: folder });
  await camera.start({ pictures: [{ format: "rgb24" }], controls });
  const frames = [];
  while (true) {
    using frame = await camera.nextFrame();
    if (!frame) return frames;
    using pictures = await frame.develop();
    const { data } = pictures.images[0];
    const mean = data.reduce((sum, level) => sum + level, 0) / data.length;
    frames.push({ metadata: frame.metadata, mean });
  }
}

Deno.test("an HDR recording develops alike from either frame, and with frames lost", async () => {
  using scratch = scratchFolder();
  await record(scratch.folder);
  const lines = linesOf(scratch.folder);
  const [starts, means] = [new Set(), []];
  for (const keep of LOSSES) {
    const live = keepLines(scratch.folder, lines, keep);
    const frames = await developed(scratch.folder);
    assert.deepEqual(channelsOf(frames), channelsOf(live));
    starts.add(frames[0].metadata.HdrChannel);
    means.push(...frames.map(({ mean }) => mean));
  }
  assert.deepEqual([...starts].sort(), [SHORT, LONG]);
  assert.ok(Math.max(...means) < 1.05 * Math.min(...means), `${means}`);
});

Deno.test("a replay keeps each frame's channel across gaps, rescaled or not", async () => {
  using scratch = scratchFolder();
  await record(scratch.folder);
  const lines = linesOf(scratch.folder);
  for (const keep of LOSSES) {
    const live = keepLines(scratch.folder, lines, keep);
    for (const controls of [undefined, { HdrMode: "MultiExposureUnmerged" }, { Contrast: 1.1 }]) {
      const { all, frames } = await replayed(scratch.folder, { controls });
      assert.deepEqual(channelsOf(frames), channelsOf(live));
      assert.ok(all.every(({ rescaledBy }) => Math.abs(Math.log2(rescaledBy)) < 0.5));
    }
  }
});

Deno.test("DNGs keep their channel by name, or else by their exposure", async () => {
  using scratch = scratchFolder();
  await record(scratch.path("take"));
  const lines = linesOf(scratch.path("take")).map((line) => JSON.parse(line));
  let firstShortUs;
  for (const [trial, keep] of [...LOSSES, ...LOSSES].entries()) {
    const isNamed = trial < LOSSES.length;
    const live = lines.filter((_, index) => keep(index));
    Deno.mkdirSync(scratch.path(`${trial}`));
    for (const { file, metadata } of live) {
      const { format, description, shot, decodeInto } = await openDng(scratch.path("take", file));
      assert.equal(shot.hdrChannel, metadata.HdrChannel === SHORT ? "short" : "long");
      const data = new Uint8Array(frameBytes(format));
      await decodeInto(data);
      if (!isNamed) delete shot.hdrChannel;
      const parts = await encodeDng({ format, data, description, shot });
      Deno.writeFileSync(scratch.path(`${trial}`, file), await new Blob(parts).bytes());
    }
    const { frames } = await replayed(scratch.path(`${trial}`), { controls: HDR });
    assert.deepEqual(channelsOf(frames), channelsOf(live), `trial ${trial}`);
    const shortUs = frames.find(({ metadata }) => metadata.HdrChannel === SHORT).exposureUs;
    firstShortUs ??= shortUs;
    assert.ok(Math.abs(shortUs / firstShortUs - 1) < 0.1, `${shortUs} after ${firstShortUs}`);
  }
  for (const line of lines.slice(0, 2)) {
    assert.deepEqual(
      channelsOf(await developed(scratch.path("take", line.file), HDR)),
      channelsOf([line]),
    );
  }
});

Deno.test("channels that the application chose are kept too", async () => {
  using scratch = scratchFolder();
  await record(scratch.folder, { controls: { AeChannels: [0, 1, 2] } });
  const lines = linesOf(scratch.folder);
  for (const keep of LOSSES) {
    const live = channelsOf(keepLines(scratch.folder, lines, keep), "AeChannel");
    assert.equal(new Set(live).size, 3);
    assert.deepEqual(channelsOf(await developed(scratch.folder), "AeChannel"), live);
  }
});

Deno.test("a recording's changes of HDR mode are followed, unless a mode is given", async () => {
  using scratch = scratchFolder();
  const later = { 36: { HdrMode: "Off" }, 42: HDR };
  const live = await record(scratch.path("take"), { frames: 44, later });
  assert.deepEqual([...new Set(channelsOf(live))].sort(), [0, SHORT, LONG]);
  assert.deepEqual(channelsOf(await developed(scratch.path("take"))), channelsOf(live));
  const off = await developed(scratch.path("take"), { HdrMode: "Off" });
  assert.deepEqual(channelsOf(off), live.map(() => 0));

  // A recording of that recording has the same channels, and replays exactly.
  const copy = await record(scratch.path("copy"), {
    camera: scratch.path("take"),
    frames: 44,
    controls: {},
  });
  assert.deepEqual(channelsOf(copy), channelsOf(live));
  assert.match(
    (await replayed(scratch.path("copy"))).findings,
    /identical to the live ones in all 44/,
  );
});
