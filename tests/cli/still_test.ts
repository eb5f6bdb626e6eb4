import assert from "node:assert/strict";
import { CHART_SRGB } from "../../common/colour_chart.ts";
import { uncalibratedTuning } from "../../tuning/load/builtin.ts";
import { assertNear, launch, names, refuse, succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import { meanAt, meanDifference, patch, rgbFile } from "../support/studio.ts";

async function shoot(scratch, options = "", camera = TINY) {
  const { stdout, stderr } = await succeed(
    scratch.folder,
    `still --camera ${camera} -o shot.rgb --metadata - ${options}`,
  );
  return {
    metadata: JSON.parse(stdout),
    stderr,
    data: Deno.readFileSync(scratch.path("shot.rgb")),
    width: 320,
    height: 240,
  };
}

for (
  const light of ["lux=1000,ct=5000", "lux=60,ct=2800", "lux=30000,ct=7500,order=GBRG,bits=12"]
) {
  Deno.test(`a still is well exposed and neutral at ${light}`, async () => {
    using scratch = scratchFolder();
    const picture = await shoot(scratch, "", `${TINY},${light}`);
    assert.equal(picture.metadata.AeState, 2);
    for (const grey of [19, 20, 21, 22]) {
      const [red, green, blue] = patch(picture, grey);
      const [chartRed, chartGreen, chartBlue] = CHART_SRGB[grey];
      assertNear(red - green, chartRed - chartGreen, 5, "a grey's red");
      assertNear(blue - green, chartBlue - chartGreen, 5, "a grey's blue");
      assertNear(green, chartGreen, 28, "a grey's level");
    }
    for (const [index, channel] of [[14, 0], [13, 1], [12, 2]]) {
      const colour = patch(picture, index);
      assert.equal(colour.indexOf(Math.max(...colour)), channel);
    }
  });
}

Deno.test("the task runs in the caller's folder", async () => {
  using scratch = scratchFolder();
  const args = [
    "task",
    "--config",
    `${ROOT}/deno.json`,
    "camtool",
    "still",
    "--camera",
    TINY,
    "-o",
    "a b.jpg",
  ];
  const { INIT_CWD: _ownFolder, ...env } = Deno.env.toObject();
  const { code, stderr } = await run(Deno.execPath(), args, {
    cwd: scratch.folder,
    env,
    clearEnv: true,
  });
  assert.equal(code, 0, stderr);
  assert.deepEqual([...Deno.readFileSync(scratch.path("a b.jpg")).subarray(0, 2)], [0xff, 0xd8]);
});

Deno.test("a still repeats exactly at any thread count, and each look option changes it", async () => {
  using scratch = scratchFolder();
  const plain = await shoot(scratch, "--threads 1");
  assert.deepEqual((await shoot(scratch, "--threads 3")).data, plain.data);
  const options = [
    ...[
      "--ev 1",
      "--gain 8",
      "--shutter 2ms",
      "--metering spot",
      "--exposure sport",
      "--awbgains 1,1",
    ],
    ...["--brightness 0.2", "--contrast 1.5", "--saturation 0", "--sharpness 4", "--denoise off"],
    ...[
      "--preset fast",
      "--skip ccm",
      "--black-level 0",
      "--flicker-period 10000us",
      "--zsl",
      "--hdr",
    ],
  ];
  for (const option of options) {
    assert.notDeepEqual(
      (await shoot(scratch, option)).data,
      plain.data,
      `${option} changed nothing`,
    );
  }
});

Deno.test("manual values reach the frame and its metadata", async () => {
  using scratch = scratchFolder();
  const { metadata } = await shoot(scratch, "--shutter 5ms --analoggain 2 --awbgains 1.5,2.25");
  assertNear(metadata.ExposureTime, 5000, 15);
  assert.equal(metadata.AnalogueGain, 2);
  assert.deepEqual(metadata.ColourGains, [1.5, 2.25]);
  assert.equal(metadata.AeState, 0);
  assert.match((await shoot(scratch, "--brightness 3")).stderr, /Brightness 3 is limited to 1/);
});

Deno.test("flips, rotation and the region of interest show the right part", async () => {
  using scratch = scratchFolder();
  const fixed = "--shutter 10ms --gain 1 --awbgains 1.5,1.5";
  const plain = await shoot(scratch, fixed);
  const [x, y] = [150, 160];
  const moves = {
    "--hflip": [319 - x, y],
    "--vflip": [x, 239 - y],
    "--rotation 180": [319 - x, 239 - y],
    "--rotation 180 --hflip 1": [x, 239 - y],
    "--roi 0.25,0.5,0.5,0.5": [2 * (x - 80), 2 * (y - 120)],
  };
  for (const [option, place] of Object.entries(moves)) {
    const moved = meanAt(await shoot(scratch, `${fixed} ${option}`), ...place);
    assert.ok(meanDifference(moved, meanAt(plain, x, y)) < 4, option);
  }
});

Deno.test("a 15 s still is metered on short frames and exposed once", async () => {
  using scratch = scratchFolder();
  const picture = await shoot(
    scratch,
    "--shutter 15s --info-text exposure:%exp",
    `${TINY},lux=0.3`,
  );
  const exposures = [...picture.stderr.matchAll(/exposure:([\d.]+)/g)].map((match) =>
    Number(match[1])
  );
  assert.equal(exposures.filter((us) => us > 1e6).length, 1);
  assertNear(picture.metadata.ExposureTime, 15e6, 15);
  assertNear(patch(picture, 21)[1], 121, 30, "mid grey");
});

Deno.test("a viewfinder mode is metered in and then left", async () => {
  using scratch = scratchFolder();
  const picture = await shoot(scratch, "--viewfinder-width 160");
  assert.equal(picture.metadata.Sequence, 0);
  assertNear(patch(picture, 21)[1], 121, 28, "mid grey");
});

Deno.test("focus: on capture, continuous by default, and fixed", async () => {
  using scratch = scratchFolder();
  const focusOf = async (options, lens) =>
    (await shoot(scratch, options, `${TINY},${lens},focus=6`)).metadata;
  for (
    const [options, lens] of [["--autofocus-on-capture", "lens=1"], ["", "pdaf=1"], [
      "--autofocus-mode auto --autofocus-window 0.1,0.1,0.3,0.3",
      "pdaf=1",
    ]]
  ) {
    const { LensPosition, AfState } = await focusOf(options, lens);
    assertNear(LensPosition, 6, 0.25, `the lens with "${options}"`);
    assert.equal(AfState, 2);
  }
  assert.equal((await focusOf("--lens-position 2.5", "lens=1")).LensPosition, 2.5);
  assert.match((await shoot(scratch, "--lens-position 2")).stderr, /no lens to focus/);
});

Deno.test("a timelapse numbers its files and keeps a link to the newest", async () => {
  using scratch = scratchFolder();
  await succeed(
    scratch.folder,
    `still --camera ${TINY} -t 2s --timelapse 500 --framestart 8 -o t%03d.png --latest new.png`,
  );
  assert.deepEqual(names(scratch.folder), [
    "new.png",
    "t008.png",
    "t009.png",
    "t010.png",
    "t011.png",
  ]);
  assert.equal(Deno.readLinkSync(scratch.path("new.png")), "t011.png");
});

Deno.test("shots within one second keep separate time-based names", async () => {
  using scratch = scratchFolder();
  await succeed(scratch.folder, `still --camera ${TINY} -t 300 --timelapse 100 --timestamp -o .`);
  assert.equal(names(scratch.folder).filter((name) => /^\d{10}(_\d)?\.jpg$/.test(name)).length, 3);
});

Deno.test("signals and keys trigger shots and stop the camera", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `still --camera ${TINY_PACED} -t 0 -s -k -o s%d.jpg --info-text tick`,
  );
  // Deno's own use of SIGUSR1 begins half a second after launch.
  await camera.seen("tick", 80);
  camera.kill("SIGUSR1");
  await camera.seen("Saved s0");
  await camera.type("\n");
  await camera.seen("Saved s1");
  camera.kill("SIGUSR2");
  const { code, stderr } = await camera.ended();
  assert.equal(code, 0);
  assert.doesNotMatch(stderr, /Debugger|inspector/);
  assert.deepEqual(names(scratch.folder), ["s0.jpg", "s1.jpg"]);
});

Deno.test("Ctrl-C ends a long exposure at once", async () => {
  using scratch = scratchFolder();
  const camera = launch(
    scratch.folder,
    `still --camera ${TINY_PACED} --shutter 200s --gain 1 --awbgains 2,2 -o a.jpg`,
  );
  await camera.seen("Tuning");
  camera.kill("SIGINT");
  assert.equal((await camera.ended()).code, 130);
  assert.deepEqual(names(scratch.folder), []);
});

Deno.test("the DNG beside a still develops into the same picture", async () => {
  using scratch = scratchFolder();
  const { data } = await shoot(scratch, "-r --shutter 3ms --gain 1");
  await succeed(scratch.folder, "develop shot.dng -o again.rgb");
  assert.ok(meanDifference(data, rgbFile(scratch.path("again.rgb")).data) < 1);
});

testNeeding(["exiftool", "ffprobe"], "other programs read every encoding", async () => {
  using scratch = scratchFolder();
  for (const [name, codec] of [["a.jpg", "mjpeg"], ["a.png", "png"], ["a.bmp", "bmp"]]) {
    await succeed(
      scratch.folder,
      `still --camera ${TINY},order=MONO --width 101 --height 77 -o ${name}`,
    );
    const { stdout } = await run("ffprobe", [
      "-show_entries",
      "stream=codec_name,width,height",
      "-of",
      "csv=p=0",
      scratch.path(name),
    ]);
    assert.equal(stdout.trim(), `${codec},101,77`);
  }
  await succeed(
    scratch.folder,
    `still --camera ${TINY} -o b.jpg -r --shutter 4ms --gain 2 -x IFD0.Artist=me`,
  );
  const tags = [
    "-j",
    "-n",
    "-validate",
    "-ISO",
    "-ExposureTime",
    "-Model",
    "-Artist",
    "-ThumbnailLength",
  ];
  const [jpeg, dng] = JSON.parse(
    (await run("exiftool", [...tags, "b.jpg", "b.dng"], { cwd: scratch.folder })).stdout,
  );
  for (const file of [jpeg, dng]) {
    assert.deepEqual([file.Validate, file.Model], ["0 0 0", "sim"]);
    assertNear(file.ISO, 200, 1);
    assertNear(file.ExposureTime, 0.004, 2e-5);
  }
  assert.equal(jpeg.Artist, "me");
  assert.ok(jpeg.ThumbnailLength > 1000);
});

Deno.test("failures give their status and leave a good file alone", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  Deno.writeTextFileSync(scratch.path("old.jpg"), "precious");
  await refuse(folder, "still --camera no-such-sensor -o old.jpg", 3, /no camera/i);
  await refuse(folder, "still --camera sim:lucks=1 -o old.jpg", 2, /no setting "lucks"/);
  await refuse(
    folder,
    `still --camera ${TINY} --tuning-file none.json -o old.jpg`,
    1,
    /none\.json/,
  );
  await refuse(
    folder,
    `still --camera ${TINY} --mode SRGGB12:320x240 -o old.jpg`,
    2,
    /SRGGB10_CSI2P/,
  );
  await refuse(folder, `still --camera ${TINY} -o missing/a.jpg`, 5, /does not exist/);
  await refuse(folder, `still --camera ${TINY} -o /dev/full`, 5, /No space left/);
  await refuse(folder, `still --camera ${TINY} -o a.tiff`, 2, /does not save/);
  assert.deepEqual(names(folder), ["old.jpg"]);
  assert.equal(Deno.readTextFileSync(scratch.path("old.jpg")), "precious");
});

Deno.test("no output replaces an input or another output", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  await succeed(folder, `still --camera ${TINY} -r -o a.jpg`);
  await succeed(folder, `raw --camera ${TINY} --frames 1 -o take`);
  const before = ["a.dng", "take/000000.dng"].map((name) => Deno.readFileSync(scratch.path(name)));
  await refuse(folder, "still --camera a.dng -r -o a.jpg", 2, /a\.dng is an input/);
  await refuse(folder, "vid --camera a.dng --codec yuv420 -o a.dng", 2, /is an input/);
  await refuse(folder, "develop take -r -o take/%06d.jpg", 2, /is an input/);
  await refuse(folder, `still --camera ${TINY} -r -o a.jpg --latest a.dng`, 2, /Two outputs/);
  await refuse(folder, `vid --camera ${TINY} -o c.mkv --metadata ./c.mkv`, 2, /Two outputs/);
  await refuse(folder, `still --camera ${TINY} -o b.jpg --latest none/b.jpg`, 5, /does not exist/);
  assert.deepEqual(names(folder), ["a.dng", "a.jpg", "take"]);
  assert.deepEqual(
    ["a.dng", "take/000000.dng"].map((name) => Deno.readFileSync(scratch.path(name))),
    before,
  );
});

Deno.test("a tuning or config file is an input too, and a folder named after the camera is not", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  const inputs = { "t.json": uncalibratedTuning({}).text, "c.txt": "ev=1" };
  for (const [name, text] of Object.entries(inputs)) {
    Deno.writeTextFileSync(scratch.path(name), text);
  }
  for (
    const start of [
      `still --camera ${TINY} -o a.jpg`,
      `vid --camera ${TINY}`,
      "develop a.dng -o a.jpg",
    ]
  ) {
    await refuse(
      folder,
      `${start} --tuning-file t.json --metadata t.json`,
      2,
      /t\.json is an input/,
    );
  }
  await refuse(folder, `still --camera ${TINY} -c c.txt --metadata ./c.txt`, 2, /is an input/);
  await refuse(folder, `vid --camera ${TINY} -o /dev/stdout --metadata -`, 2, /both .* stdout/);
  for (const [name, text] of Object.entries(inputs)) {
    assert.equal(Deno.readTextFileSync(scratch.path(name)), text);
  }

  Deno.mkdirSync(scratch.path(TINY));
  Deno.writeTextFileSync(scratch.path(TINY, "a.jpg"), "an earlier shot");
  await succeed(folder, `still --camera ${TINY} --immediate -o ${TINY}/a.jpg`);
});

Deno.test("a series adds a line of jsonl for each shot", async () => {
  using scratch = scratchFolder();
  await succeed(
    scratch.folder,
    `still --camera ${TINY} -t 300 --timelapse 100 --metadata m --metadata-format jsonl`,
  );
  assert.equal(Deno.readTextFileSync(scratch.path("m")).trim().split("\n").length, 3);
});

Deno.test("Ctrl-C reaches a command whose camera always has a frame ready", async () => {
  using scratch = scratchFolder();
  const camera = launch(scratch.folder, `still --camera ${TINY} -t 0 --info-text #%frame -o a.jpg`);
  await camera.seen("#50");
  camera.kill("SIGINT");
  assert.equal((await camera.ended()).code, 0);
});
