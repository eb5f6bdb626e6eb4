// Whatever the options, a saved frame is well exposed, or a notice says why it is not.

import assert from "node:assert/strict";
import { openCamera } from "../../mod.ts";
import { assertNear, jsonLines, launch, names, succeed } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";

const SIZE = "--width 160 --height 120";
const PIXELS = 160 * 120;
const LOG = "--metadata m.jsonl --metadata-format jsonl";
const sim = (light) => `sim:width=160,height=120,paced=0,${light}`;
const mean = (bytes) => bytes.reduce((sum, value) => sum + value, 0) / bytes.length;

async function shoot(options, env) {
  using scratch = scratchFolder();
  const line = `still ${options} ${SIZE} -o a.rgb ${LOG} --info-text exposure:%exp`;
  const { stderr } = await succeed(scratch.folder, line, { env });
  const data = Deno.readFileSync(scratch.path("a.rgb"));
  return {
    ...jsonLines(scratch.path("m.jsonl"))[0],
    stderr,
    level: mean(data),
    longCount: [...stderr.matchAll(/exposure:([\d.]+)/g)].filter(([, us]) => us > 250e3).length,
  };
}

async function film(options) {
  using scratch = scratchFolder();
  const line = `vid ${options} ${SIZE} --frames 3 --codec yuv420 -o a.yuv ${LOG}`;
  const { stderr } = await succeed(scratch.folder, line);
  const data = Deno.readFileSync(scratch.path("a.yuv"));
  const levels = [0, 1, 2].map((at) => mean(data.subarray(1.5 * PIXELS * at).subarray(0, PIXELS)));
  return { stderr, levels, frames: jsonLines(scratch.path("m.jsonl")) };
}

Deno.test("--immediate waits for whatever is automatic in the exposure", async () => {
  for (const options of ["", "--shutter 5ms --compat", "--gain 4"]) {
    const { level, stderr } = await shoot(`--camera ${sim("lux=300")} --immediate ${options}`);
    assertNear(level, 122, 12, options);
    assert.doesNotMatch(stderr, /settled|dark/);
  }
  const long = await shoot(`--camera ${sim("lux=2")} --immediate --shutter 2s`);
  assertNear(long.level, 110, 20, "a long exposure");
  assert.equal(long.longCount, 1);
});

Deno.test("with time and gain fixed, the first frame has the colour of a settled one", async () => {
  const board = "board=pi4&sensors=imx219&speed=4&sim=lux=300,ct=2800";
  const env = { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?${board}` };
  const fixed = "--mode 640:480 --shutter 20ms --gain 2";
  const settled = await shoot(fixed, env);
  for (const isp of ["software", "hardware"]) {
    const first = await shoot(`${fixed} --immediate --isp ${isp}`, env);
    assert.equal(first.stderr.match(/exposure:/g).length, 1);
    assertNear(first.ExposureTime, 20_000, 20);
    first.ColourGains.forEach((gain, at) => assertNear(gain / settled.ColourGains[at], 1, 0.03));
  }
});

Deno.test("a long exposure that short frames misjudged is taken once more", async () => {
  const shot = await shoot(`--camera ${sim("lux=0.2,ct=7000")} --shutter 10s --compat`);
  assertNear(shot.level, 113, 12);
  assertNear(shot.ColourTemperature, 7000, 400);
  assert.equal(shot.longCount, 2);
});

Deno.test("slow video settles on quick frames, and writes none of them", async () => {
  for (const [light, options] of [["lux=300", "--framerate 0.2"], ["lux=0.5", "--shutter 5s"]]) {
    const { levels, frames, stderr } = await film(`--camera ${sim(`${light},ct=7000`)} ${options}`);
    for (const level of levels) assertNear(level, 120, 15, options);
    for (const { FrameDuration } of frames) assertNear(FrameDuration, 5e6, 200);
    // It starts from 4000 K, and at 0.5 lux settles on a few small and very noisy frames.
    assertNear(frames[0].ColourTemperature, 7000, light === "lux=300" ? 400 : 600);
    assert.doesNotMatch(stderr, /settled/);
  }
});

Deno.test("a recording that began quickly replays to its own numbers", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `raw --camera ${sim("lux=0.1")} --shutter 4s --frames 2 -o take`);
  const unsaved = jsonLines(scratch.path("take/unsaved.jsonl"));
  assert.ok(unsaved.reduce((sum, { frameDurationUs }) => sum + frameDurationUs, 0) < 5e6);
  const header = JSON.parse(Deno.readTextFileSync(scratch.path("take/recording.json")));
  assert.equal(header.controls.ExposureTime, 4e6);
  assert.match((await succeed(scratch.folder, "replay take")).stderr, /identical to the live/);
});

Deno.test("a picture that cannot be right says why, once", async () => {
  const { stderr } = await shoot(`--camera ${sim("lux=0.05")}`);
  assert.match(stderr, /very dark at 100 ms and gain 16. The exposure mode's limit.*--shutter/);
  for (
    const [light, options, notice] of [
      ["lux=1", "--framerate 120", /very dark.*lower --framerate/g],
      ["lux=1", "--shutter 1ms --gain 1", /very dark.*Both are fixed/g],
      ["lux=50000", "--shutter 20ms", /almost white.*Shorten --shutter/g],
      ["lux=3000,flicker=50,scene=wall", "--flicker-period 10ms", /too bright for a flicker/g],
      ["lux=10/20000@3-200", "", /Recording although exposure/g],
    ]
  ) {
    const { stderr } = await film(`--camera ${sim(light)} ${options}`);
    assert.equal(stderr.match(notice)?.length, 1, stderr);
  }
});

Deno.test("the library waits for a slow camera, and remarks on an unsettled frame that is saved", async () => {
  using scratch = scratchFolder();
  const notices = [];
  const onNotice = (text) => notices.push(text);
  await using camera = await openCamera({ camera: sim("lux=300"), onNotice });
  await camera.start({ fps: 30 });
  for await (const frame of camera.frames()) {
    await frame.save(scratch.path("first.rgb"));
    break;
  }
  assert.match(notices.at(-1), /saved although its exposure/);
  await camera.start({ fps: 0.5 });
  await (await camera.record(scratch.path("a.yuv"), { frames: 1 })).finished;
  assertNear(mean(Deno.readFileSync(scratch.path("a.yuv")).subarray(0, PIXELS)), 120, 15);
});

Deno.test("--immediate with a trigger takes one picture, which -r can leave as a DNG alone", async () => {
  using scratch = scratchFolder();
  const line = "--immediate -k -r -o a%d.dng --info-text tick";
  const camera = launch(scratch.folder, `still --camera sim:width=160,height=120 ${line}`);
  await camera.seen("tick", 20);
  assert.deepEqual(names(scratch.folder), []);
  await camera.type("\n");
  assert.equal((await camera.ended()).code, 0);
  assert.deepEqual(names(scratch.folder), ["a0.dng"]);
  assert.deepEqual([...Deno.readFileSync(scratch.path("a0.dng")).subarray(0, 3)], [73, 73, 42]);
});

Deno.test("under rpicam's names, only -e chooses the format, and a pause may last for ever", async () => {
  using scratch = scratchFolder();
  const run = (name, line) =>
    succeed(scratch.folder, `--camera ${sim("lux=300")} ${line}`, {
      env: { CAMTOOL_PROGRAM_NAME: name },
    });
  await run("rpicam-still", "--immediate --timelapse 100 -o a%d.png");
  assert.deepEqual(names(scratch.folder), ["a0.png"]);
  assert.equal(Deno.readFileSync(scratch.path("a0.png"))[1], 0xd8);
  const { stderr } = await run("rpicam-vid", "-t 200 --initial pause -o a.mjpeg --codec mjpeg");
  assert.match(stderr, /0 frames written/);
});
