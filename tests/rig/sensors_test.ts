// Each command, on each sensor's real driver, while nothing goes wrong.

import assert from "node:assert/strict";
import { jsonLines } from "../support/cli.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { probe } from "../support/video.ts";
import { CAMERAS, smallPicture } from "./cameras.ts";
import { CORNER_NEEDS, CORNERS, cornersOf } from "./corners.ts";
import {
  assertAllMoved,
  assertRecordingTrue,
  CHANGING_LIGHT,
  METADATA_OPTIONS,
  recordRaw,
} from "./raw_frames.ts";
import {
  assertFramesAccountedFor,
  assertMetadataTrue,
  frameOf,
  RIG_NEEDS,
  startRig,
} from "./rig.ts";

const NEEDS = [...RIG_NEEDS, ...CORNER_NEEDS, "ffprobe"];
const FRAME_COUNT = 24;

function assertUneventful({ code, stderr, kernelLog }) {
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /Dropped|Restarting|controls imply/);
  assert.doesNotMatch(kernelLog, /WARNING|failed to/i);
}

/** For a frame of the board's, or a mode that `list` gives. */
function modeOf({ width, height, format, bitDepth = format.match(/\d+/)[0] }) {
  return `${width}:${height}:${bitDepth}`;
}

async function checkList(rig, { sensor, modes }) {
  using scratch = scratchFolder();
  const result = await rig.camtool(scratch.folder, "list --json");
  assertUneventful(result);
  const cameras = JSON.parse(result.stdout);
  assert.deepEqual(cameras.map(({ model }) => model), [sensor]);
  assert.deepEqual(new Set(cameras[0].modes.map(modeOf)), new Set(modes));
  assert.deepEqual(result.frames, []);
  return cameras[0].modes;
}

async function checkRaw(rig, mode) {
  const recording = await recordRaw(rig, `--mode ${mode} --framerate 0 --frames ${FRAME_COUNT}`);
  assert.equal(assertRecordingTrue(recording), 0);
  assertUneventful(recording);
  assert.deepEqual(recording.written.map(modeOf), Array(FRAME_COUNT).fill(mode));
  assertAllMoved(recording.written);
}

async function checkFastestRate(rig, listedMode) {
  const options = `--mode ${modeOf(listedMode)} --framerate ${
    Math.floor(100 * listedMode.maxFps) / 100
  }`;
  const { written } = await recordRaw(rig, `${options} --frames 2`);
  const trueFps = 1e6 / written[0].durationUs;
  assert.ok(Math.abs(trueFps - listedMode.maxFps) < 0.02, `${trueFps} for ${listedMode.maxFps}`);
}

async function checkVid(rig, mode) {
  using scratch = scratchFolder();
  const result = await rig.camtool(
    scratch.folder,
    `vid ${
      smallPicture(mode)
    } --framerate 0 --frames ${FRAME_COUNT} --codec mjpeg -o clip.mkv ${METADATA_OPTIONS}`,
  );
  assert.equal(result.code, 0, result.stderr);
  const metadata = jsonLines(scratch.path("frames.jsonl"));
  assertMetadataTrue(metadata, result.frames);
  assert.equal(assertFramesAccountedFor(metadata, result), 0);
  assertUneventful(result);
  const written = metadata.map((line) => frameOf(line, result.frames));
  assertAllMoved(written);
  const { timesMs } = await probe(scratch.path("clip.mkv"));
  assert.equal(timesMs.length, FRAME_COUNT);
  for (const [place, { startNs }] of written.entries()) {
    // Matroska counts in milliseconds.
    assert.ok(Math.abs(timesMs[place] - (startNs - written[0].startNs) / 1e6) <= 1, `${timesMs}`);
  }
}

/** It meters in the smallest mode and shoots in the largest, so the exposure must carry over. */
async function checkStill(rig, modes) {
  using scratch = scratchFolder();
  const result = await rig.camtool(
    scratch.folder,
    `still -r --viewfinder-mode ${modes[0]} -o photo.jpg --metadata photo.json`,
  );
  assert.equal(result.code, 0, result.stderr);
  const metadata = JSON.parse(Deno.readTextFileSync(scratch.path("photo.json")));
  assertMetadataTrue([metadata], result.frames);
  assertUneventful(result);
  const shot = frameOf(metadata, result.frames);
  assert.equal(shot.width, Math.max(...modes.map((mode) => parseInt(mode))));
  assert.ok(shot.gain > 1, "the light is to be dim enough for gain");
  assert.deepEqual(await cornersOf(scratch.path("photo.jpg")), CORNERS.upright);
  assert.deepEqual(await cornersOf(scratch.path("photo.dng")), CORNERS.upright);
}

for (const camera of CAMERAS) {
  const { sensor, receiver, modes } = camera;
  testNeeding(NEEDS, `${sensor} on ${receiver} tells the truth of every frame`, async (test) => {
    await using rig = await startRig();
    await rig.plugIn({ sensor, receiver, light: 200 });
    await test.step("list shows its modes, and a rate that it reaches", async () => {
      const listed = await checkList(rig, camera);
      await checkFastestRate(rig, listed.find((mode) => modeOf(mode) === modes[0]));
    });
    await test.step("still -r", () => checkStill(rig, modes));
    await rig.set(CHANGING_LIGHT);
    await test.step("vid", () => checkVid(rig, modes[0]));
    for (const mode of modes) await test.step(`raw in ${mode}`, () => checkRaw(rig, mode));
  });
}

testNeeding(NEEDS, "a mono imx296 is listed as mono, and gives a grey picture", async () => {
  using scratch = scratchFolder();
  await using rig = await startRig();
  await rig.plugIn({ sensor: "imx296", mono: true });
  assert.match((await rig.camtool(scratch.folder, "list")).stdout, /imx296.*10-bit MONO/);
  assertUneventful(await rig.camtool(scratch.folder, "still -o photo.jpg"));
  assert.deepEqual(await cornersOf(scratch.path("photo.jpg")), Array(4).fill("grey"));
});
