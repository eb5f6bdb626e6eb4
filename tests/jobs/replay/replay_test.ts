import assert from "node:assert/strict";
import { withoutChanged } from "../../../jobs/replay/changed_controls.ts";
import { readAhead } from "../../../jobs/replay/read_ahead.ts";
import { rescale } from "../../../jobs/replay/rescale.ts";
import { openDng } from "../../../formats/dng/read.ts";
import { buildDng } from "../../formats/dng/builder.ts";
import { ROOT, scratchFolder } from "../../support/needs.ts";
import { recordLive, replayed, writeTuning } from "./support.ts";

const CHANGING = "lux=400/3200@60/60@150-200,ct=5000/3000@100,pdaf=1,focus=3/6@80,motion=1";
const LATER = {
  20: { ExposureValue: 1, Saturation: 0.5 },
  40: { AeMeteringMode: "spot", AwbMode: "daylight" },
  90: { ExposureTimeMode: "manual", ExposureTime: 5000 },
  115: { AeEnable: true, ColourGains: [1.5, 1.7] },
  140: { AwbEnable: true, AfMode: "auto", AfTrigger: "start" },
  210: { HdrMode: "MultiExposure" },
  270: { HdrMode: "Off", FrameDurationLimits: [20_000, 50_000] },
};

for (const [target, compat] of [["pisp", false], ["bcm2835", true]]) {
  Deno.test(`300 ${target} frames with changing light and controls replay bit for bit`, async () => {
    using scratch = scratchFolder();
    const tuningFile = writeTuning(scratch.path("tuning.json"), target);
    const take = scratch.path("take");
    const live = await recordLive(take, CHANGING, {
      ...{ tuningFile, compat, frames: 300, later: LATER, pauses: [[55, 70], [110, 120]] },
      controls: { AfMode: "continuous" },
    });
    assert.equal(live.length, 300);
    assert.ok(new Set(live.map(({ lensCode }) => lensCode)).size > 5);
    assert.ok(live.some(({ results }) => results.agc.channel === 2));
    const exact = await replayed(take);
    assert.deepEqual(exact.frames, live);
    assert.match(exact.findings, /identical .* 300 saved and \d\d unsaved/);
    assert.equal(exact.missing, "");
    // Through the model of the sensor, the same tuning must ask for the same frames.
    assert.deepEqual((await replayed(take, { tuningFile })).frames, live);
  });
}

function errorsOf(frames, truth, pick) {
  const bySequence = new Map(truth.map((frame) => [frame.sequence, frame]));
  return frames.filter(({ sequence }) => bySequence.has(sequence))
    .map((frame) => Math.abs(pick(frame) / pick(bySequence.get(frame.sequence)) - 1));
}

const WHAT_IF = {
  "a darker, slower tuning": {
    edit(blocks) {
      Object.assign(blocks["rpi.agc"].channels[0], { y_target: 0.1, speed: 0.1 });
      blocks["rpi.awb"].speed = 0.2;
    },
  },
  "a tuning for the other target": { target: "bcm2835" },
  "other controls": { controls: { ExposureValue: 0.5, AeExposureMode: "short" } },
};

for (const [name, { target, edit, controls }] of Object.entries(WHAT_IF)) {
  Deno.test(`a replay with ${name} gives what the simulator does with it`, async () => {
    using scratch = scratchFolder();
    const light = "lux=1200/300@30/600@70-90,ct=5000/3500@50";
    const first = writeTuning(scratch.path("first.json"));
    const tuningFile = writeTuning(scratch.path("second.json"), target, edit);
    const [take, other] = [scratch.path("take"), scratch.path("other")];
    const shot = await recordLive(take, light, { tuningFile: first, frames: 110 });
    const truth = await recordLive(other, light, { tuningFile, controls, frames: 110 });
    const { frames } = await replayed(take, { tuningFile, controls });
    const total = ({ exposureUs, analogueGain }) => exposureUs * analogueGain;
    const worst = (run, pick) => Math.max(...errorsOf(run, truth, pick));
    const red = ({ metadata }) => metadata.ColourGains[0];
    const time = ({ exposureUs }) => exposureUs;
    assert.ok(errorsOf(frames, truth, total).length > 100);
    assert.ok(worst(shot, total) > 0.05, "the change must matter");
    for (const pick of [total, time, red]) assert.ok(worst(frames, pick) < 0.015, `${pick}`);
  });
}

Deno.test("clipping, a large lift, a gap and a lens elsewhere are marked", async () => {
  using scratch = scratchFolder();
  const fixed = (ExposureTime) => ({ AeEnable: false, ExposureTime, AnalogueGain: 1 });
  const automatic = { controls: { ExposureTimeMode: "auto", AnalogueGainMode: "auto" } };
  for (const [timeUs, doubts] of [[30_000, ["clipping"]], [100, ["lift"]], [2000, []]]) {
    const take = scratch.path(`${timeUs}`);
    await recordLive(take, "lux=4000", { frames: 20, controls: fixed(timeUs) });
    assert.deepEqual((await replayed(take, automatic)).all.at(-1).doubts, doubts);
  }
  const take = scratch.path("paused");
  const controls = { AfMode: "continuous" };
  await recordLive(take, "pdaf=1", { frames: 40, pauses: [[30, 40]], controls });
  const { all } = await replayed(take, { controls: { ExposureValue: 0.5 } });
  const marked = all.filter(({ doubts }) => doubts.includes("gap"));
  assert.deepEqual(marked.map(({ sequence }) => sequence), [40, 41, 42]);
  const tuningFile = writeTuning(scratch.path("near.json"), "pisp", (blocks) => {
    blocks["rpi.af"].ranges.normal.min = blocks["rpi.af"].ranges.normal.default = 8;
  });
  assert.deepEqual((await replayed(take, { tuningFile })).all.at(-1).doubts, ["lens"]);
});

Deno.test("a change to a result, a table or a sample is found, by frame and key", async () => {
  using scratch = scratchFolder();
  const take = scratch.path("take");
  const tuningFile = writeTuning(scratch.path("tuning.json"));
  const { sequence } = (await recordLive(take, "", { frames: 6, tuningFile }))[3];
  const list = `${take}/frames.jsonl`;
  const lines = Deno.readTextFileSync(list).split("\n");
  const findingsWith = async (from, to) => {
    Deno.writeTextFileSync(list, lines.with(3, lines[3].replace(from, to)).join("\n"));
    return (await replayed(take)).findings;
  };
  const at = (text) => new RegExp(`first differs from the live run at frame ${sequence}: ${text}`);
  assert.match(await findingsWith(/"Lux":[\d.]+/, '"Lux":7'), at("metadata.Lux was 7 and is \\d"));
  assert.match(await findingsWith(/"shading":\d+/, '"shading":1'), at("shading differs"));
  assert.match(await findingsWith('"Lux"', '"SyncFrame":3,"Lux"'), /^The results are identical/);
  const dng = Deno.readFileSync(`${take}/000003.dng`);
  dng[dng.length - 12_100] ^= 0xff;
  Deno.writeFileSync(`${take}/000003.dng`, dng);
  assert.match(await findingsWith("", ""), at("the frame's statistics"));
});

Deno.test("a damaged recording replays what it has, and says what is missing", async () => {
  using scratch = scratchFolder();
  const take = scratch.path("take");
  const live = await recordLive(take, "lux=500/1500@14", { frames: 30 });
  const list = `${take}/frames.jsonl`;
  const lines = Deno.readTextFileSync(list).split("\n");
  Deno.writeTextFileSync(list, lines.with(20, "{nonsense").join("\n").slice(0, -20));
  Deno.truncateSync(`${take}/000010.dng`, 5000);
  Deno.removeSync(`${take}/000011.dng`);
  const { frames, missing } = await replayed(take);
  const kept = live.filter((_, index) => ![10, 11, 20, 29].includes(index));
  assert.deepEqual(frames.slice(0, 10), live.slice(0, 10));
  assert.deepEqual(frames.map(({ sequence }) => sequence), kept.map(({ sequence }) => sequence));
  assert.ok(Math.max(...errorsOf(frames, live, (frame) => frame.sensorRequest.exposureUs)) < 0.1);
  for (
    const said of [/cut short after 29/, /000010.dng/, /000011.dng/, /Line 21 of/, /lack 1 of/]
  ) {
    assert.match(missing, said);
  }
  Deno.removeSync(`${take}/unsaved.jsonl`);
  const without = await replayed(take);
  assert.equal(without.frames.length, kept.length);
  assert.match(without.missing, /Cannot read .*unsaved.jsonl/);
});

Deno.test("a first frame of another size is the one left out, and no frame at all has a cause", async () => {
  using scratch = scratchFolder();
  const take = scratch.path("take");
  await recordLive(take, "", { frames: 2 });
  Deno.writeFileSync(`${take}/000000.dng`, buildDng());
  const { all, missing } = await replayed(take);
  assert.deepEqual(all.map(({ file }) => file), ["000001.dng"]);
  assert.match(missing, /000000.dng is SRGGB12:60x44/);
  Deno.removeSync(`${take}/000001.dng`);
  await assert.rejects(replayed(take), /no whole frame.* 60x44, but recording.json says 160x120/);
});

Deno.test("a version 1 recording replays", async () => {
  const { frames, missing } = await replayed(`${ROOT}/tests/fixtures/recording_v1`);
  assert.deepEqual([frames.length, frames[0].analogueGain, missing], [2, 2, ""]);
});

Deno.test("DNGs replay in natural order, each with its own exposure, and strangers are left out", async () => {
  using scratch = scratchFolder();
  const tuningFile = writeTuning(scratch.path("tuning.json"));
  const live = await recordLive(scratch.path("take"), "lux=2000/500@9", { frames: 14, tuningFile });
  await recordLive(scratch.path("mono"), "order=MONO", { frames: 1 });
  const folder = scratch.path("dngs");
  Deno.mkdirSync(folder);
  const names = live.map((_, index) => `shot${index}.${index % 2 ? "DNG" : "dng"}`);
  names.forEach((name, index) =>
    Deno.renameSync(scratch.path("take", `${index}`.padStart(6, "0") + ".dng"), `${folder}/${name}`)
  );
  Deno.copyFileSync(scratch.path("mono/000000.dng"), `${folder}/shot3b.dng`);
  Deno.writeTextFileSync(`${folder}/a.dng`, "not one");
  Deno.writeTextFileSync(`${folder}/._shot0.dng`, "");
  const { all, missing } = await replayed(folder);
  assert.deepEqual(all.map(({ file }) => file), names);
  all.forEach(({ report }, at) => assert.ok(Math.abs(report.exposureUs - live[at].exposureUs) < 1));
  assert.match(
    missing,
    /^Frame 0 .*a\.dng.*\n.*shot3b.dng is R10:160x120, but .* SRGGB10:160x120$/,
  );
  const { frames } = await replayed(folder, { tuningFile });
  frames.forEach(({ metadata }, at) =>
    assert.ok(Math.abs(metadata.Lux / live[at].metadata.Lux - 1) < 0.03, `lux of frame ${at}`)
  );
});

Deno.test("threads give the same frames, in the same order, as reading in turn", async () => {
  using scratch = scratchFolder();
  await recordLive(scratch.path("take"), "", { frames: 9 });
  const files = [0, 1, 2, 99, 3, 4, 5, 6, 7, 8].map((at) => ({
    path: scratch.path(`take/00000${at}.dng`),
  }));
  const { format } = await openDng(files[0].path);
  const read = (count) =>
    Array.fromAsync(
      readAhead(files, count, format),
      ({ item, decoded, samples }) => [item.path, decoded.failure ?? samples.slice()],
    );
  assert.deepEqual(await read(1e6), await read(files.length));
});

Deno.test("rescaling keeps each colour's black level, clips, and undoes companding", () => {
  const format = {
    order: "GRBG",
    bitDepth: 8,
    packing: "none",
    width: 3,
    height: 2,
    strideBytes: 3,
  };
  const scaled = (samples, scaling) => {
    const result = new Uint8Array(6);
    rescale(Uint8Array.from(samples), result, { format, ...scaling });
    return [...result];
  };
  const blackLevels = [10, 20, 30, 40].map((code) => 256 * code);
  const doubled = scaled([50, 50, 200, 50, 50, 10], { factor: 2, blackLevels });
  assert.deepEqual(doubled, [80, 90, 255, 60, 70, 0]);
  const wide = { ...format, bitDepth: 16, width: 2, strideBytes: 4 };
  const [words, result] = [Uint16Array.of(30_000, 30_000, 30_000, 60_000), new Uint16Array(4)];
  const [from, to] = [words, result].map(({ buffer }) => new Uint8Array(buffer));
  rescale(from, to, { format: wide, factor: 2, blackLevels });
  assert.deepEqual([...result], [54_880, 57_440, 49_760, 65_535]);
  const decompand = { x: [0, 32768, 65536], y: [0, 8192, 65536] };
  const [knee] = scaled(Array(6).fill(120), { factor: 2, blackLevels: [0, 0, 0, 0], decompand });
  assert.equal(knee, 144);
});

Deno.test("a changed control replaces the recorded ones that set the same thing", () => {
  const recorded = { ColourGains: [1, 2], AeEnable: true, Contrast: 2, ExposureTime: 5 };
  assert.deepEqual(
    withoutChanged(recorded, { AwbMode: "daylight", ExposureTimeMode: "manual" }),
    { AeEnable: true, Contrast: 2, ExposureTimeMode: "manual", AnalogueGainMode: undefined },
  );
});
