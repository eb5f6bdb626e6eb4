// The real command line on the models of the drivers.

import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { launch } from "../../support/cli.ts";
import { ROOT, run, scratchFolder } from "../../support/needs.ts";

const jsonLines = (path) => Deno.readTextFileSync(path).trim().split("\n").map(JSON.parse);

async function camtool(scratch, query, commandLine, code = 0) {
  const model = `${join(ROOT, "tests/models/boards.ts")}?log=truth.jsonl&${query}`;
  const result = await run(Deno.execPath(), [
    "run",
    "-A",
    join(ROOT, /hang|hung/.test(query) ? "tests/support/hurry_when_hung.ts" : "cli/main.ts"),
    ...commandLine.split(" "),
  ], {
    cwd: scratch.folder,
    env: {
      CAMTOOL_DEVICE_MODEL: model,
      XDG_CONFIG_HOME: scratch.folder,
      LIBCAMERA_RPI_TUNING_FILE: "",
    },
  });
  assert.equal(result.code, code, result.stderr);
  return result;
}

/** Checks the metadata against what the sensor really did, and returns the latter. */
function assertTrueMetadata(scratch, metadata, stampsFrameEnd = false) {
  const truth = jsonLines(scratch.path("truth.jsonl"))
    .find(({ timeUs, endUs }) =>
      Math.floor(stampsFrameEnd ? endUs : timeUs) * 1000 === metadata.SensorTimestamp
    );
  assert.ok(Math.abs(metadata.ExposureTime - truth.exposureUs) <= 1);
  assert.ok(Math.abs(metadata.AnalogueGain - truth.analogueGain) < 1e-5);
  assert.ok(Math.abs(metadata.FrameDuration - truth.frameDurationUs) <= 1);
  return truth;
}

/** The mean colour around a point, given in picture heights from the middle. */
function colourAt(rgb, [width, height], x, y) {
  const [column, row] = [width / 2 + x * height, height / 2 + y * height].map(Math.round);
  const at = (step) => 3 * ((row + (step >> 2) - 2) * width + column + (step & 3) - 2);
  return [0, 1, 2].map((channel) =>
    Array.from({ length: 16 }, (_, step) => rgb[at(step) + channel]).reduce((a, b) => a + b) / 16
  );
}

/** The studio's wall is a mid grey, its table is brown and lies below, and its vase is on the right. */
function assertStudio(rgb, size) {
  const [wall, table, vase] = [[-0.2, -0.2], [0.1, 0.45], [0.53, 0.24]].map((p) =>
    colourAt(rgb, size, ...p)
  );
  const message = JSON.stringify({ wall, table, vase });
  assert.ok(wall[1] > 90 && wall[1] < 170 && Math.max(...wall) - Math.min(...wall) < 12, message);
  assert.ok(table[0] > 1.3 * table[2] && vase[2] > 1.5 * vase[0], message);
}

const CASES = [
  { sensors: "ov5647", board: "pi4-legacy", size: [1296, 972], lux: 60, videoBoard: "pi5" },
  { sensors: "imx219", board: "rk3399", size: [1640, 1232], lux: 4000, videoBoard: "pi4" },
  { sensors: "imx477", board: "pi4", size: [2028, 1520], lux: 200, videoBoard: "pi5-mainline" },
  { sensors: "imx708", board: "pi5", size: [2304, 1296], lux: 500, videoBoard: "pi4" },
  { sensors: "imx296", board: "pi4-mainline", size: [1456, 1088], lux: 100, videoBoard: "pi5" },
];

for (const { sensors, board, size, lux, videoBoard } of CASES) {
  Deno.test(`still settles on ${sensors} behind ${board}`, async () => {
    using scratch = scratchFolder();
    const small = size.map((side) => 2 * Math.round(side / 8));
    const options = `--mode ${size.join(":")} --width ${small[0]} --height ${
      small[1]
    } --preset fast`;
    const query = `board=${board}&sensors=${sensors}&sim=lux=${lux},ct=3500`;
    await camtool(scratch, query, `still ${options} -e rgb -o picture.rgb --metadata picture.json`);
    const metadata = JSON.parse(Deno.readTextFileSync(scratch.path("picture.json")));
    const truth = assertTrueMetadata(scratch, metadata, board === "rk3399");
    assert.equal(metadata.AeState, 2);
    assertStudio(Deno.readFileSync(scratch.path("picture.rgb")), small);
    if (sensors === "imx708") {
      assert.ok(Math.abs(truth.lensDioptres - 3) < 0.5, `${truth.lensDioptres}`);
    }
  });

  Deno.test(`vid and raw settle on ${sensors} behind ${videoBoard}`, async () => {
    for (
      const command of [
        "vid -o video.yuv --preset fast --width 320 --height 240",
        "raw -o recording",
      ]
    ) {
      using scratch = scratchFolder();
      const query = `board=${videoBoard}&sensors=${sensors}&sim=lux=${lux}`;
      await camtool(scratch, query, `${command} --frames 24 --metadata frames.json`);
      const frames = JSON.parse(Deno.readTextFileSync(scratch.path("frames.json")));
      const truths = frames.map((metadata) => assertTrueMetadata(scratch, metadata));
      assert.equal(frames.length, 24);
      assert.ok(truths.every(({ frameDurationUs }) => Math.abs(frameDurationUs - 33_333) < 20));
      assert.equal(frames.at(-1).AeState, 2);
      if (command.startsWith("raw")) {
        assert.equal(jsonLines(scratch.path("recording/frames.jsonl")).length, 24);
        continue;
      }
      const luma = Deno.readFileSync(scratch.path("video.yuv")).subarray(-320 * 360, -320 * 120);
      const mean = luma.reduce((sum, level) => sum + level, 0) / luma.length;
      assert.ok(mean > 80 && mean < 150, `${mean}`);
    }
  });
}

Deno.test("still settles in imx708's sensor HDR, on the sensor's own mean", async () => {
  using scratch = scratchFolder();
  const options = "--hdr sensor --width 576 --height 324 --preset fast --lens-position 3";
  await camtool(
    scratch,
    "sensors=imx708",
    `still ${options} -e rgb -o picture.rgb --metadata picture.json`,
  );
  assertTrueMetadata(scratch, JSON.parse(Deno.readTextFileSync(scratch.path("picture.json"))));
  assertStudio(Deno.readFileSync(scratch.path("picture.rgb")), [576, 324]);
});

Deno.test("a still of 15 s takes one long exposure, after metering on short ones", async () => {
  for (const sensors of ["imx477", "imx708", "imx296"]) {
    using scratch = scratchFolder();
    const options = "--shutter 15s --gain 2 --width 320 --height 240 --mode 640:480 --preset fast";
    await camtool(
      scratch,
      `sensors=${sensors}&blank=1&speed=50`,
      `still ${options} -o long.jpg --metadata long.json`,
    );
    const metadata = JSON.parse(Deno.readTextFileSync(scratch.path("long.json")));
    const truth = assertTrueMetadata(scratch, metadata);
    const earlier = jsonLines(scratch.path("truth.jsonl")).filter(({ number }) =>
      number < truth.number
    );
    assert.ok(earlier.every(({ frameDurationUs }) => frameDurationUs < 250_000), sensors);
    assert.ok(Math.abs(truth.exposureUs - 15e6) < 5000);
  }
});

Deno.test("list lays a camera out as rpicam-apps does", async () => {
  using scratch = scratchFolder();
  const { stdout } = await camtool(scratch, "board=pi4&sensors=imx477", "list");
  assert.deepEqual(stdout.trim().split("\n").slice(2), [
    "0 : imx477 [4056x3040 12-bit RGGB] (/base/soc/i2c0mux/i2c@1/imx477@1a)",
    "    Modes: 'SRGGB10_CSI2P' : 1332x990 [120.05 fps - (696, 528)/2664x1980 crop]",
    "           'SRGGB12_CSI2P' : 2028x1080 [50.03 fps - (0, 440)/4056x2160 crop]",
    "                             2028x1520 [40.01 fps - (0, 0)/4056x3040 crop]",
    "                             4056x3040 [10.00 fps - (0, 0)/4056x3040 crop]",
  ]);
});

Deno.test("--mode's U gives unpacked frames on Unicam", async () => {
  using scratch = scratchFolder();
  await camtool(
    scratch,
    "board=pi4&sensors=imx219&blank=1",
    "raw --mode 640:480:10:U --frames 1 -o frame.raw",
  );
  assert.equal(Deno.statSync(scratch.path("frame.raw")).size, 640 * 480 * 2);
});

Deno.test("a sensor's description and a mono sensor's tuning are found by name", async () => {
  using scratch = scratchFolder();
  for (const folder of ["sensors", "tunings"]) {
    mkdirSync(scratch.path("camtool", folder), { recursive: true });
  }
  Deno.writeTextFileSync(
    scratch.path("camtool/sensors/imx296.json"),
    '{ "hiddenFrames": { "start": 25 } }',
  );
  Deno.writeTextFileSync(scratch.path("camtool/tunings/imx296_mono.json"), "[");
  const query = "sensors=imx296_mono&blank=1";
  const { stderr } = await camtool(scratch, query, "raw --frames 1", 1);
  assert.match(stderr, /Sensor description: .*imx296\.json[^]*imx296_mono\.json/);
  Deno.removeSync(scratch.path("camtool/tunings/imx296_mono.json"));
  const { stdout } = await camtool(
    scratch,
    query,
    "still --immediate --shutter 5ms --gain 1 --preset fast -o x.jpg --metadata -",
  );
  assert.equal(JSON.parse(stdout).Sequence, 25);
});

Deno.test("a webcam's MJPEG frames become a picture", async () => {
  using scratch = scratchFolder();
  await camtool(
    scratch,
    "",
    "still --camera sim:width=640,height=480,paced=0 --preset fast -o frame.jpg",
  );
  const options = "--mode MJPEG:640x480 --width 640 --height 480 -e rgb";
  await camtool(scratch, "webcam=1&jpeg=frame.jpg&speed=10", `still ${options} -o picture.rgb`);
  assertStudio(Deno.readFileSync(scratch.path("picture.rgb")), [640, 480]);
});

Deno.test("a dead camera ends vid with status 4, and what was written is kept", async () => {
  using scratch = scratchFolder();
  const query = "sensors=imx219&blank=1&speed=3&faults=drop@30,die@36";
  const { stderr } = await camtool(
    scratch,
    query,
    "vid -t 0 --preset fast --buffer-count 40 --shutter 5ms --gain 1 --awbgains 1,1 -o video.yuv",
    4,
  );
  assert.match(stderr, /driver 1[^]*imx219 timed out/);
  const written = Number(stderr.match(/(\d+) frames? written/)[1]);
  assert.ok(written > 0);
  assert.equal(Deno.statSync(scratch.path("video.yuv")).size, written * 640 * 480 * 1.5);
});

Deno.test("a driver call that never returns ends vid with status 4, and its file is kept", async () => {
  using scratch = scratchFolder();
  const { stderr } = await camtool(
    scratch,
    "sensors=imx219&blank=1&faults=hang@20",
    "vid -t 0 --preset fast --buffer-count 40 --shutter 5ms --gain 1 --awbgains 1,1 -o video.yuv",
    4,
  );
  assert.match(stderr, /driver has not answered for 15 s/);
  const written = Number(stderr.match(/(\d+) frames? written/)[1]);
  assert.ok(written > 0);
  assert.equal(Deno.statSync(scratch.path("video.yuv")).size, written * 640 * 480 * 1.5);
});

Deno.test("a driver that never answers ends list with status 4", async () => {
  using scratch = scratchFolder();
  const { stderr } = await camtool(scratch, "sensors=imx219&hung=1", "list", 4);
  assert.match(stderr, /driver has not answered for 60 s/);
});

Deno.test("Ctrl-C ends the wait for a driver that never answers", async () => {
  using scratch = scratchFolder();
  const env = { CAMTOOL_DEVICE_MODEL: `${join(ROOT, "tests/models/boards.ts")}?hung=1` };
  await Promise.all(["still", "vid", "raw"].map(async (command) => {
    const camera = launch(scratch.folder, `${command} --metadata-format txt -o out`, { env });
    // This notice comes once the signal is listened for.
    await camera.seen("there is no --metadata");
    camera.kill("SIGINT");
    const { code, stderr } = await camera.ended();
    assert.equal(code, 130, stderr);
  }));
});

Deno.test("the frame that a restart spoils is counted, and the silence is given in seconds", async () => {
  using scratch = scratchFolder();
  const line =
    "raw --shutter 1000 --gain 2 --frames 45 -o a.raw --metadata m.jsonl --metadata-format jsonl";
  const { stderr } = await camtool(scratch, "sensors=imx219&blank=1&faults=stall@40", line);
  assert.match(stderr, /made no frames for 1\.\d+ s[^]*45 frames written, 1 dropped \(sensor 1\)/);
  const sequences = jsonLines(scratch.path("m.jsonl")).map((frame) => frame.Sequence);
  assert.equal(sequences.at(-1) - sequences[0] + 1, 46);
});

Deno.test("a triggered recording ends on time when the pulses stop", async () => {
  using scratch = scratchFolder();
  const query = "sensors=imx296&blank=1&trigger=400&faults=die@6";
  const { stderr } = await camtool(scratch, query, "raw --camera-timeout 0 -t 3s -o a.raw");
  assert.match(stderr, /\b[1-6] frames? written, 0 dropped/);
  assert.doesNotMatch(stderr, /Restarting/);
});

Deno.test("where the sensor cannot mirror, the DNG and the recording still show mirrored", async () => {
  using scratch = scratchFolder();
  const [query, small] = ["board=pi4-mainline&sensors=imx296", "--width 320 --height 240"];
  await camtool(scratch, query, `still -t 1 --hflip ${small} -r -o direct.rgb`);
  await camtool(scratch, query, "raw --hflip --frames 1 -o recording");
  await camtool(scratch, query, `develop direct.dng ${small} -o still.rgb`);
  await camtool(scratch, query, `develop recording ${small} -o recorded.rgb`);
  for (const name of ["direct", "still", "recorded"]) {
    const vase = colourAt(Deno.readFileSync(scratch.path(`${name}.rgb`)), [320, 240], -0.53, 0.24);
    assert.ok(vase[2] > 1.5 * vase[0], `${name}: ${vase}`);
  }
});
