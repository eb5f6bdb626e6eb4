// --max-shutter and --max-gain, and the timelapse that they let run from day to night.

import assert from "node:assert/strict";
import { openCamera, openCameraGroup } from "../../mod.ts";
import { assertNear, jsonLines, succeed } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";

const SIZE = "--width 96 --height 64";
const LOG = "--metadata m.jsonl --metadata-format jsonl";
const sim = (light) => `sim:width=96,height=64,paced=0,${light}`;
const mean = (bytes) => bytes.reduce((sum, value) => sum + value, 0) / bytes.length;
const startOf = ({ SensorTimestamp, ExposureTime }) => Number(SensorTimestamp) / 1e3 - ExposureTime;

function assertSteady(levels) {
  levels.slice(1).forEach((level, at) => assertNear(level / levels[at], 1, 0.02, `${levels}`));
}

async function shoot(options, env) {
  using scratch = scratchFolder();
  const line = `still ${options} ${SIZE} --threads 1 -o %d.rgb ${LOG} --info-text exposure:%exp`;
  const { stderr } = await succeed(scratch.folder, line, { env });
  const frames = jsonLines(scratch.path("m.jsonl"));
  const levels = frames.map((_, at) => mean(Deno.readFileSync(scratch.path(`${at}.rgb`))));
  const spent = stderr.split("Saved").slice(0, -1)
    .map((part) => [...part.matchAll(/exposure:([\d.]+)/g)].map(([, us]) => Number(us)));
  return { stderr, frames, levels, spent };
}

Deno.test("a timelapse through dusk is steady and on time, with one long frame a picture", async () => {
  const { stderr, frames, levels, spent } = await shoot(
    `--camera ${sim("lux=50000/0.05@0s-840s")} --timelapse 60s -t 14min --max-shutter 60s`,
  );
  assert.equal(frames.length, 14);
  assertNear(levels[0], 115, 15);
  assertSteady(levels);
  assert.ok(frames[0].ExposureTime < 300 && frames[13].ExposureTime > 5e6);
  frames.forEach((frame, at) => assertNear(startOf(frame) - startOf(frames[0]), at * 60e6, 0.5e6));
  for (const times of spent.slice(3)) {
    assert.ok(times.length <= 2 && times.slice(0, -1).every((us) => us <= 250e3), `${times}`);
  }
  assert.doesNotMatch(stderr, /dark|settled|left out/);
});

Deno.test("a lamp is followed at once, also if it comes on during an exposure", async () => {
  const light = "lux=0.1/300@50s/0.1@100s/20000@190s,ct=6000/2800@50s/6000@100s";
  const { frames, levels, spent } = await shoot(
    `--camera ${sim(light)} --timelapse 60s -t 4min --max-shutter 60s`,
  );
  assertSteady(levels);
  assertNear(frames[1].ColourTemperature, 2800, 300);
  assertNear(frames[2].ColourTemperature, 6000, 600);
  assert.ok(spent[1].every((us) => us <= 250e3), "the probe saw the lamp");
  assert.ok(frames[3].ExposureTime < 1000);
});

Deno.test("a Pi 4's ISP gives each picture its own digital gain", async () => {
  const board = "board=pi4&sensors=imx219&speed=20&sim=lux=400/100@0s-12s";
  const env = { CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?${board}` };
  const { levels, frames } = await shoot(
    "--mode 640:480 --isp hardware --timelapse 3s -t 9s --max-gain 2",
    env,
  );
  assertSteady(levels);
  assert.ok(frames[1].DigitalGain > 1.25, "no forecast knew of the fall");
});

Deno.test("the limits hold above and below the tuning's, and the one reached is named once", async () => {
  const long = await shoot(`--camera ${sim("lux=0.5")} --max-shutter 20s --max-gain 2`);
  assertNear(long.levels[0], 115, 20);
  assert.ok(long.frames[0].ExposureTime > 5e6 && long.frames[0].AnalogueGain <= 2);
  assert.equal(long.spent[0].filter((us) => us > 250e3).length, 1);

  const short = await shoot(
    `--camera ${sim("lux=5")} --max-shutter 5ms --max-gain 100 --timelapse 2s -t 5s`,
  );
  for (const frame of short.frames) assertNear(frame.ExposureTime, 5000, 15);
  assert.match(short.stderr, /AeMaxGain 100 is limited to 64/);
  const named = /is dark .* limited by --max-shutter, and the gain by the sensor/g;
  assert.equal(short.stderr.match(named).length, 1);
});

Deno.test("in a recording the frame rate gives way unless it is fixed, and the limits replay", async () => {
  using scratch = scratchFolder();
  const line = `raw --camera ${sim("lux=2")} --frames 3 --max-shutter 1s --max-gain 2 ${LOG}`;
  const { stderr } = await succeed(scratch.folder, `${line} -o take/`);
  assert.match(stderr, /frame rate falls below 30 fps/);
  const frames = jsonLines(scratch.path("m.jsonl"));
  for (const frame of frames) assertNear(frame.ExposureTime * frame.AnalogueGain, 2e6, 1e4);
  const replayed = await succeed(scratch.folder, "replay take");
  assert.match(replayed.stderr, /identical to the live/);

  const fixed = await succeed(scratch.folder, `${line} --framerate 20 -o fixed/`);
  assert.match(fixed.stderr, /AeMaxExposureTime 1000000 is limited to \d+ by the frame rate/);
  assert.match(fixed.stderr, /The time is limited by the frame rate, and the gain by --max-gain/);
  const cameras = `--camera ${sim("lux=1")} `.repeat(2);
  const group = await succeed(scratch.folder, `hello ${cameras} -t 100 --max-shutter 1s`);
  assert.match(group.stderr, /Camera 1: The picture is dark .* limited by the frame rate/);
});

Deno.test("the library's timelapse keeps changed limits, and leaves the camera usable", async () => {
  await using camera = await openCamera({ camera: sim("lux=0.5"), onNotice() {} });
  const frames = [];
  const controls = { AeMaxExposureTime: 30e6, AeMaxGain: 2 };
  for await (const frame of camera.timelapse({ intervalMs: 60_000, threads: 1, controls })) {
    if (frames.push(frame) === 3) break;
    if (frames.length === 1) camera.setControls({ AeMaxGain: 4 });
  }
  assert.deepEqual(frames.map(({ metadata }) => metadata.AnalogueGain), [2, 4, 4]);
  assert.ok((await frames[0].encode("jpg")).length > 1000);
  await camera.start({ threads: 1, controls: { AeMaxExposureTime: 20_000 } });
  assertNear((await camera.capture()).metadata.ExposureTime, 20_000, 15);
  await assert.rejects(Array.fromAsync(camera.timelapse({})), /intervalMs/);
});

Deno.test("a slow camera or group of the library settles on quick frames, and hides them", async () => {
  const options = { onNotice() {} };
  await using camera = await openCamera({ camera: sim("lux=50"), ...options });
  await using group = await openCameraGroup({
    cameras: [sim("lux=50"), sim("lux=50")],
    ...options,
  });
  for (const rig of [camera, group]) {
    await rig.start({ fps: 0.5, threads: 1 });
    for await (const first of rig.frames()) {
      for (const { metadata } of first.frames ?? [first]) {
        assertNear(metadata.FrameDuration, 2e6, 100);
        assertNear(metadata.ExposureTime * metadata.AnalogueGain, 240e3, 12e3);
        assert.ok(metadata.Sequence > 3);
      }
      break;
    }
  }
  // The end of the quick start must not undo a request that came during it.
  await camera.start({ threads: 1, controls: { ExposureTimeMode: "manual", ExposureTime: 2e6 } });
  camera.setControls({ ExposureTime: 1e6 });
  assertNear((await camera.capture()).metadata.ExposureTime, 1e6, 15);
});
