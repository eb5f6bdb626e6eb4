// What changes under the names of rpicam-apps. The expected values are from its source.

import assert from "node:assert/strict";
import { COMMANDS } from "../../cli/commands.ts";
import { withFullNames } from "../../cli/rpicam/abbreviations.ts";
import { withRpicamDefaults } from "../../cli/rpicam/defaults.ts";
import { resolveLeniently } from "../../cli/rpicam/lenient_values.ts";
import { jsonLines, launch, names, refuse, succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, scratchFolder } from "../support/needs.ts";

const tableOf = (name) => COMMANDS.find((command) => command.name === name).options;
const as = (word, board) => ({
  env: {
    CAMTOOL_PROGRAM_NAME: `rpicam-${word}`,
    CAMTOOL_DEVICE_MODEL: `${ROOT}/tests/models/boards.ts?blank=1&${board ?? "sensors="}`,
  },
});

function assertAdjusted(word, given, expected) {
  const values = withRpicamDefaults(`rpicam-${word}`, given);
  const picked = Object.keys(expected).map((name) => [name, values[name]]);
  assert.deepEqual(Object.fromEntries(picked), expected);
}

Deno.test("an option may be cut short where only one of rpicam's fits", () => {
  const full = (command, line) =>
    withFullNames(line.split(" "), command, tableOf(command)).join(" ");
  assert.equal(
    full("hello", "--list --vers --awbg=1,2 --awb"),
    "--list-cameras --version --awbgains=1,2 --awb",
  );
  // --listen fits too; --scene and --separate are camtool's own.
  assert.equal(full("vid", "--list --se 1 --only x"), "--list --segment 1 --only x");
});

Deno.test("values that rpicam lets through are taken", async () => {
  const given = Object.entries({
    ...{ roi: "0.75,-1,0.5,2", "autofocus-window": "none", quality: "0", rotation: "-180" },
    ...{ framerate: "-1", "lens-position": "", config: "/nonexistent", verbose: "0" },
  }).map(([name, text]) => ({ name, text }));
  assert.deepEqual(await resolveLeniently(given, tableOf("still")), {
    ...{ roi: { x: 0.5, y: 0, width: 0.5, height: 1 }, "autofocus-window": undefined, quality: 1 },
    ...{ rotation: "180", framerate: undefined, "lens-position": undefined, verbose: 0 },
  });
  await assert.rejects(resolveLeniently([{ name: "quality", text: "x" }], tableOf("still")));
});

Deno.test("the defaults are rpicam's", () => {
  assertAdjusted("still", { output: "a.png", width: 641 }, {
    timeout: 5e6,
    encoding: "jpg",
    width: 640,
  });
  assertAdjusted("still", { immediate: true, nopreview: true }, {
    timeout: undefined,
    "info-text": "",
  });
  assertAdjusted("jpeg", { output: "a%d.jpg", raw: true }, { output: "a%%d.jpg", raw: undefined });
  assertAdjusted("vid", { width: 1920, shutter: 1e5 }, { width: 1920, height: 480, framerate: 30 });
  assertAdjusted("vid", { output: "a.mjpeg" }, { codec: "h264" });
  assertAdjusted("vid", { output: "-", segment: 1000 }, { segment: undefined });
  for (const [host, bound] of [["192.0.2.7", "0.0.0.0"], ["127.0.0.1", "127.0.0.1"]]) {
    assertAdjusted("vid", { listen: true, output: `tcp://${host}:1` }, {
      output: `tcp://${bound}:1`,
    });
  }
  assertAdjusted("vid", { output: "tcp://192.0.2.7:1" }, { output: "tcp://192.0.2.7:1" });
});

Deno.test("help, the version and errors are in rpicam's form", async () => {
  assert.match(
    (await succeed(".", "-h", as("still"))).stdout,
    /^Usage: rpicam-still \[options\]\n[^]*--shutter[^]*\n {2}rpicam-still -o/,
  );
  assert.match(
    (await succeed(".", "--version", as("hello"))).stdout,
    /^rpicam-apps build: v1\.12.*camtool/,
  );
  await refuse(
    ".",
    "--frobnicate",
    255,
    /^ERROR: \*\*\* Unknown.* \*\*\*\nSee: rpicam-vid --help/,
    as("vid"),
  );
  await refuse(".", "", 255, /^ERROR: \*\*\* no cameras available \*\*\*\n/, as("hello"));
  await refuse(".", "-t 1", 255, /needs -o/, as("jpeg"));
});

Deno.test("the list has every Pi camera, no webcam, and libcamera's controls", async () => {
  const board = as("hello", "sensors=imx477,imx219&webcam=1");
  const { stdout } = await succeed(".", "--list --camera 1 -v", board);
  assert.deepEqual(stdout.match(/^\d+ : \w+/gm), ["0 : imx477", "1 : imx219"]);
  assert.match(stdout, /Available controls for 4056x3040 SRGGB12_CSI2P mode:\n {4}-+\n/);
  assert.match(stdout, /^ {4}AnalogueGain : \[1\.000000\.\.22\.26\d+\]$/m);
  assert.match(stdout, /^ {4}ExposureTime : \[\d+\.\.\d+\]$/m);
  const bggr = await succeed(".", "--list-cameras --camera sim:order=BGGR", as("still"));
  assert.match(bggr.stdout, /\[1920x1080 10-bit\]/);
});

Deno.test("a timelapse waits for its first interval, and keeps the side not given", async () => {
  using scratch = scratchFolder();
  const line = `--camera ${TINY} --timelapse 1000 -t 2500 --width 160 -o %d.png stray --hdr sensor`;
  const metadata = "--metadata m --metadata-format jsonl";
  const { stderr } = await succeed(scratch.folder, `${line} ${metadata}`, as("still"));
  assert.deepEqual(names(scratch.folder), ["0.png", "1.png", "m"]);
  assert.equal(Deno.readFileSync(scratch.path("0.png"))[1], 0xd8);
  assert.ok(jsonLines(scratch.path("m"))[0].Sequence >= 30);
  assert.match(stderr, /Ignoring stray[^]*^#3 \([\d.]+ fps\) exp [^]*\(160x240\)\nStill capture/m);
});

Deno.test("raw frames and MJPEG are bare, and a segment needs no counter", async () => {
  using scratch = scratchFolder();
  const { folder } = scratch;
  const { stderr } = await succeed(folder, `--camera ${TINY} -t 100 -o take`, as("raw"));
  const [, stride] = /^Raw stream: 320x240 stride (\d+) format SRGGB10_CSI2P$/m.exec(stderr);
  assert.equal(Deno.statSync(scratch.path("take")).size, 3 * 240 * stride);
  const vid = `--camera ${TINY} -n -t 100 --codec mjpeg`;
  const quiet = await succeed(folder, `${vid} --inline --segment 1 -o last.mkv`, as("vid"));
  assert.doesNotMatch(quiet.stderr, /Ignoring|fps/);
  assert.equal(
    Deno.readFileSync(scratch.path("last.mkv")).toHex().match(/^ffd8|ffd9ffd8/g).join(),
    "ffd8",
  );
  await succeed(folder, `${vid} --initial pause -o none.mjpeg`, as("vid"));
  assert.deepEqual(names(folder), ["last.mkv", "take"]);
});

Deno.test("raw frames that are asked for unpacked fill 16 bits, in rows of whole 64 bytes", async () => {
  const line = "--camera sim:width=328,height=240,paced=0 --frames 1 -o - --mode 328:240:10";
  const packed = (await succeed(".", `${line}:P`, as("raw"))).bytes;
  const { bytes, stderr } = await succeed(".", `${line}:U`, as("raw"));
  assert.match(stderr, /^Raw stream: 328x240 stride 704 format SRGGB16$/m);
  assert.equal(bytes.length, 704 * 240);
  // The last row's first four pixels: their high bytes, and then their two low bits each.
  const group = packed.subarray(packed.length / 240 * 239);
  const expected = [0, 1, 2, 3].flatMap((at) => [(group[4] >> 2 * at & 3) << 6, group[at]]);
  assert.deepEqual([...bytes.subarray(704 * 239, 704 * 239 + 8)], expected);
  assert.ok(group[0] > 0);
});

Deno.test("only rpicam-vid ends with 0 on SIGINT, and it outlives SIGUSR2", async () => {
  for (
    const [word, signal, status] of [["vid", "SIGINT", 0], ["vid", "SIGTERM", 143], [
      "hello",
      "SIGINT",
      130,
    ]]
  ) {
    const isVid = word === "vid";
    const program = launch(
      ".",
      `--camera ${TINY_PACED} -t 0 ${isVid ? "--codec yuv420" : ""}`,
      as(word),
    );
    await program.seen("fps");
    if (isVid) program.kill("SIGUSR2");
    await program.seenMore("fps", 3);
    program.kill(signal);
    const { code, stderr } = await program.ended();
    assert.equal(code, status);
    assert.match(stderr, /\d+ frames/);
  }
});
