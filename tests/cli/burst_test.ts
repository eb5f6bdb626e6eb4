import assert from "node:assert/strict";
import { openDng } from "../../formats/dng/read.ts";
import { openCamera, openMerged } from "../../mod.ts";
import { assertNear, refuse, succeed, TINY } from "../support/cli.ts";
import { scratchFolder } from "../support/needs.ts";

const WALL = `${TINY},scene=wall,lux=30,shading=0,hot=0`;
const TUNING = `--tuning-file ${import.meta.dirname}/../../sources/sim/tunings/sim.json`;
const QUIET = { onNotice() {} };

/** The deviation among one colour's samples of an even wall. */
function noiseOf(samples) {
  let squares = 0;
  for (let at = 2; at < samples.length; at += 2) squares += (samples[at] - samples[at - 2]) ** 2;
  return Math.sqrt(squares / samples.length);
}

async function dngAt(path) {
  const { format, description, decodeInto } = await openDng(path);
  const samples = new Uint16Array(format.width * format.height);
  await decodeInto(new Uint8Array(samples.buffer));
  return { ...description, format, measured: noiseOf(samples) * 2 ** (16 - format.bitDepth) };
}

Deno.test("a burst's DNG has 16 bits and its true noise, and night takes one", async () => {
  using scratch = scratchFolder();
  const shoot = async (options) => {
    const { stderr } = await succeed(
      scratch.folder,
      `still --camera ${WALL} ${options} -r -o a.jpg`,
    );
    assert.doesNotMatch(stderr, /no effect|only/i);
    return dngAt(scratch.path("a.dng"));
  };
  const [one, four] = [await shoot(""), await shoot("--burst 4")];
  assert.equal(four.format.bitDepth, 16);
  assertNear(four.measured / one.measured, 0.5, 0.07);
  assertNear(four.noiseLeft, 0.5, 0.07);
  assertNear(four.noise.slope / one.noise.slope, four.noiseLeft, 0.01);
  assertNear((await shoot("--hdr night")).noiseLeft, 8 ** -0.5, 0.05);
  assert.equal((await shoot("--hdr night --compat")).noiseLeft, undefined);
  await refuse(scratch.folder, `still --camera ${TINY} --burst 4 --hdr multi-exp`, 2, /take turns/);
});

Deno.test("merged files give one picture, which their DNG gives again", async () => {
  using scratch = scratchFolder();
  await using camera = await openCamera({ camera: `${TINY},lux=30`, ...QUIET });
  await camera.start();
  const paths = [0, 1, 2, 3].map((at) => scratch.path(`${at}.dng`));
  for (const path of paths) await (await camera.capture()).save(path);
  for (const tuning of [TUNING, ""]) {
    await succeed(scratch.folder, `develop --merge 0.dng 1.dng 2.dng 3.dng ${tuning} -r -o m.rgb`);
    await succeed(scratch.folder, `develop m.dng ${tuning} -o again.rgb`);
    const [first, again] = ["m", "again"].map((stem) =>
      Deno.readFileSync(scratch.path(`${stem}.rgb`))
    );
    assert.equal(first.length, 320 * 240 * 3);
    assert.ok(first.every((level, at) => Math.abs(level - again[at]) <= 1), tuning);
  }
  await using merged = await openMerged(paths, QUIET);
  await merged.start();
  const { samples } = await (await merged.capture()).rawSamples();
  assert.equal(noiseOf(samples), (await dngAt(scratch.path("m.dng"))).measured);

  camera.setControls({ ExposureValue: -3 });
  await (await camera.capture()).save(scratch.path("dark.dng"));
  await refuse(scratch.folder, "develop --merge dark.dng 0.dng -o x.jpg", 1, /stops darker/);
  await using small = await openCamera({ camera: "sim:width=64,height=48,paced=0", ...QUIET });
  await small.start();
  await (await small.capture()).save(scratch.path("small.dng"));
  await assert.rejects(openMerged([scratch.path("small.dng"), ...paths], QUIET), /64x48.*320x240/);
});

Deno.test("a burst holds exposure and focus, and then lets them go", async () => {
  const seen = [];
  await using camera = await openCamera({ camera: `${TINY},lens=1`, ...QUIET });
  const inspect = (_picture, { metadata }) => {
    const isPaused = metadata.AfPauseState === 2;
    if (isPaused && seen.push(metadata) === 1) camera.setControls({ ExposureValue: -2 });
  };
  const postProcess = [{ name: "watch", inspect }];
  await camera.start({ preset: "fast", controls: { AfMode: "continuous" }, postProcess });
  const exposureOf = ({ ExposureTime, AnalogueGain }) => ExposureTime * AnalogueGain;
  const { metadata: shot } = await camera.capture({ burst: 12 });
  assert.ok(seen.length >= 8);
  assert.ok(seen.every(({ LensPosition }) => LensPosition === shot.LensPosition));
  assertNear(exposureOf(seen.at(-1)) / exposureOf(shot), 1, 0.01);
  const { metadata: later } = await camera.capture();
  assert.equal(later.AfPauseState, 0);
  assert.ok(exposureOf(later) < 0.5 * exposureOf(shot));
});

for (const board of ["pi4", "pi5"]) {
  Deno.test(`a ${board} takes a burst`, async () => {
    using scratch = scratchFolder();
    const model = `${import.meta.dirname}/../models/boards.ts?board=${board}&sensors=imx219`;
    const line = "still --mode 640:480 --width 640 --height 480 --burst 3 -r -o a.jpg";
    await succeed(scratch.folder, line, { env: { CAMTOOL_DEVICE_MODEL: model } });
    const { noiseLeft, whiteLevel } = await dngAt(scratch.path("a.dng"));
    assertNear(noiseLeft, 3 ** -0.5, 0.06);
    assert.equal(whiteLevel, 65_472);
  });
}
