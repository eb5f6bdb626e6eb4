// Lines that change a running camera, by `-k` and by `--control`.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { linesOf, LONGEST_LINE } from "../../cli/capture/control/line_reader.ts";
import { splitLine } from "../../cli/capture/control/session.ts";
import { assertNear, jsonLines, launch, names, refuse, TINY } from "../support/cli.ts";
import { connect } from "../support/control.ts";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";

const LOGGED = "-t 0 --control c --metadata m --metadata-format jsonl";
const FIXED = "--shutter 4ms --gain 1 --awbgains 1.5,1.5";

async function finish(program, client) {
  assert.deepEqual(await client.ask("x"), { ok: true, line: "x" });
  const { code, stderr } = await program.ended();
  assert.equal(code, 0, stderr);
  return stderr;
}

function assertConsecutive(log) {
  assert.equal(log.at(-1).Sequence - log[0].Sequence + 1, log.length);
}

Deno.test("lines are found however their bytes arrive", async () => {
  const bytes = new TextEncoder().encode(`\uFEFFa é\r\nb\r\rc\n${"d".repeat(9000)}\nrest`);
  for (const size of [1, 7, bytes.length]) {
    const chunks = Array.from(
      { length: Math.ceil(bytes.length / size) },
      (_, at) => bytes.subarray(at * size, (at + 1) * size),
    );
    const lines = await Array.fromAsync(linesOf(chunks));
    assert.deepEqual(
      lines.map(({ text }) => text),
      ["a é", "b", "", "c", "d".repeat(LONGEST_LINE + 1), "rest"],
    );
    assert.deepEqual(lines.map(({ isEnded }) => isEnded).slice(-2), [true, false]);
  }
  for (const line of ["ev -1", "  EV\t-1 ", "--ev=-1", "ev = -1", "\uFEFFev\u00a0-1"]) {
    assert.deepEqual(splitLine(line), ["ev", "-1"]);
  }
  assert.deepEqual(splitLine("text = A = B"), ["text", "= A = B"]);
});

Deno.test("each answer names the very frame on which the pictures change", async () => {
  using scratch = scratchFolder();
  const vid = launch(
    scratch.folder,
    `vid --camera ${TINY},noise=0 ${LOGGED} ${FIXED} --width 96 --height 72 --codec yuv420 -o v`,
  );
  using client = await connect(scratch.path("c"));
  assert.equal(Deno.statSync(scratch.path("c")).mode & 0o777, 0o600);
  await client.wait(20);
  const answers = [];
  for (
    const line of [
      ...["shutter 8ms", "analoggain 2", "awbgains 1,2.5", "ccm 1,0,0,0,1,0,0,0,1"],
      ...["contrast 1.8", "brightness 0.2", "saturation 0", "roi 0,0,0.5,0.5", "text WWWWWWWWWW"],
      "text",
    ]
  ) {
    answers.push(await client.ask(line));
    await client.wait(4);
  }
  for (
    const [line, error] of [
      ["gain much", /gain cannot be "much"/],
      ["gain", /needs a value/],
      ["gian 4", /did you mean "gain"/],
      ["ev 1", /exposure is fixed/],
      ["contrast 99", /from 0 to 32/],
      ["awbgains 0,2", /Both gains/],
      ["roi 0.6,0,0.5,1", /lie inside it/],
      ["lens-position 2", /cannot follow/],
      ["width 64", /cannot be changed/],
      ["bitrate 2M", /Only a Pi's hardware/],
      ["quality 20", /Only MJPEG/],
      ["still a.tiff", /Cannot tell how to save/],
      ["still none/a.jpg", /does not exist/],
      ["constructor", /not known/],
      ["xyz", /not known/],
      ["", /not known/],
      [`text ${"a".repeat(5000)}`, /4096 characters/],
    ]
  ) assert.match((await client.ask(line)).error, error);
  await client.wait(6);
  await finish(vid, client);

  assert.deepEqual(names(scratch.folder), ["m", "v"]);
  const [log, video] = [jsonLines(scratch.path("m")), Deno.readFileSync(scratch.path("v"))];
  assertConsecutive(log);
  const size = video.length / log.length;
  const changed = log.filter((_, frame) => {
    let sum = 0;
    for (let at = frame * size; at < (frame + 1) * size; at++) {
      sum += Math.abs(video[at] - video[at - size]);
    }
    return sum / size > 0.5;
  });
  assert.deepEqual(changed.map(({ Sequence }) => Sequence), answers.map(({ frame }) => frame));
  const first = (has) => log.find(has).Sequence;
  assert.equal(first(({ ExposureTime }) => ExposureTime > 7000), answers[0].frame);
  assertNear(answers[0].ExposureTime, 8000, 20);
  assert.equal(first(({ AnalogueGain }) => AnalogueGain === 2), answers[1].frame);
});

Deno.test("the socket replaces only a stale one, and no client can harm the run", async () => {
  using scratch = scratchFolder();
  const line = `hello --camera ${TINY} -t 0 --control c`;
  Deno.writeTextFileSync(scratch.path("c"), "mine");
  await refuse(scratch.folder, line, 2, /is not a socket/);
  assert.equal(Deno.readTextFileSync(scratch.path("c")), "mine");
  Deno.removeSync(scratch.path("c"));
  // Closing a listener removes its own name, and leaves any other.
  const dead = Deno.listen({ transport: "unix", path: scratch.path("left") });
  Deno.linkSync(scratch.path("left"), scratch.path("c"));
  dead.close();

  const hello = launch(scratch.folder, line);
  using client = await connect(scratch.path("c"));
  await refuse(scratch.folder, line, 3, /Another program is listening/);
  using deaf = await connect(scratch.path("c"));
  await deaf.write("status\n".repeat(3000));
  using cutShort = await connect(scratch.path("c"));
  await cutShort.write("ev");
  await client.wait(2);
  await cutShort.write(" -1\nshutter 10");
  await cutShort.closeWrite();
  assert.equal((await cutShort.read()).ok, true);
  assert.match((await cutShort.read()).error, /no end/);
  using crowd = new DisposableStack();
  let last;
  for (let count = 0; count < 32; count++) last = crowd.use(await connect(scratch.path("c")));
  assert.match((await last.read()).error, /32 clients/);
  await client.wait(5);
  hello.kill("SIGTERM");
  await hello.ended();
  assert.ok(!existsSync(scratch.path("c")));
});

Deno.test("typed lines work in a pause, and a bad one does not end it", async () => {
  using scratch = scratchFolder();
  const vid = launch(
    scratch.folder,
    `vid --camera ${TINY} ${FIXED} --width 96 --height 72 -k -i pause --frames 3 --codec mjpeg ` +
      "--metadata - -o v",
  );
  await vid.type("stauts\r\nquality 100\r\nstatus\r\n\r\n");
  const { code, stderr } = await vid.ended();
  assert.equal(code, 0, stderr);
  // Standard output is taken, so the answers are here.
  const answers = stderr.match(/^{.*/gm).map((line) => JSON.parse(line));
  assert.deepEqual(answers.map(({ ok }) => ok), [false, true, true]);
  assert.deepEqual([answers[2].paused, answers[2].written], [true, 0]);
  // At quality 100, every step in the table of quantisation is 1.
  const video = Deno.readFileSync(scratch.path("v"));
  const table = video.findIndex((byte, at) => byte === 0xff && video[at + 1] === 0xdb) + 5;
  assert.deepEqual([...new Set(video.subarray(table, table + 64))], [1]);
});

Deno.test("a series of stills keeps the changes when it starts the camera again", async () => {
  using scratch = scratchFolder();
  const still = launch(
    scratch.folder,
    `still --camera ${TINY} ${FIXED} ${LOGGED} --viewfinder-width 160 -k -o s%d.jpg`,
  );
  await still.type("shutter 9ms\nroi 0,0,0.5,0.5\n\nsnap\n");
  await still.seen("Saved s1.jpg");
  using client = await connect(scratch.path("c"));
  await finish(still, client);
  const log = jsonLines(scratch.path("m"));
  assert.equal(log.length, 2);
  for (const { ExposureTime, ScalerCrop } of log) {
    assertNear(ExposureTime, 9000, 20);
    assert.equal(ScalerCrop, "(0, 0)/160x120");
  }
});

async function exifOf(path) {
  const { stdout } = await run("exiftool", ["-j", "-n", path]);
  return JSON.parse(typeof stdout === "string" ? stdout : new TextDecoder().decode(stdout))[0];
}

testNeeding(["exiftool"], "a group's stills are whole, and tell of their own frames", async () => {
  using scratch = scratchFolder();
  const vid = launch(
    scratch.folder,
    `vid --camera ${TINY} --camera ${TINY},seed=2 ${FIXED} -t 0 --control c --mode 320:240 -r ` +
      "--width 64 --height 32 --codec yuv420",
  );
  using client = await connect(scratch.path("c"));
  assert.match((await client.ask("still a.jpg")).error, /Put %c in the name/);
  await client.write(`shutter 9ms\n${"still s%c-%d.jpg\n".repeat(6)}shutter 2ms\n`);
  const answers = [];
  while (answers.length < 8) answers.push(await client.read());
  assert.match(await finish(vid, client), /written, 0 dropped/);
  const { files, frames, width, height } = answers[6];
  assert.deepEqual(files, ["s0-5.jpg", "s0-5.dng", "s1-5.jpg", "s1-5.dng"]);
  assert.deepEqual([width, height, frames[1]], [320, 240, frames[0]]);
  assert.equal(names(scratch.folder).length, 24);
  for (const name of ["s0-0.dng", "s1-5.jpg"]) {
    const exif = await exifOf(scratch.path(name));
    assertNear(exif.ExposureTime, 0.009, 0.0001);
    assert.equal(exif.ImageWidth, 320);
  }
});

for (const board of ["pi4", "pi5"]) {
  Deno.test(`on a ${board}'s own ISP, a still looks like the video`, async () => {
    using scratch = scratchFolder();
    const model = `${join(ROOT, "tests/models/boards.ts")}?board=${board}&sensors=imx219`;
    const vid = launch(
      scratch.folder,
      `vid --isp hardware ${LOGGED} ${FIXED} --mode 640:480 --width 160 --height 120 ` +
        "--codec yuv420 -o v",
      { env: { CAMTOOL_DEVICE_MODEL: model } },
    );
    using client = await connect(scratch.path("c"));
    await client.wait(8);
    const changed = await client.ask("shutter 8ms");
    const still = await client.ask("still -r s.yuv");
    assert.deepEqual([still.width, still.height, still.files], [640, 480, ["s.yuv", "s.dng"]]);
    await finish(vid, client);
    const log = jsonLines(scratch.path("m"));
    // A model keeps time, so a busy machine loses some of its frames.
    for (const { Sequence, ExposureTime } of log) {
      assert.equal(ExposureTime > 7000, Sequence >= changed.frame);
    }
    const quadrants = (luma, width, height) => {
      const sums = [0, 0, 0, 0];
      for (let at = 0; at < width * height; at++) {
        sums[2 * (2 * at >= width * height) + (2 * (at % width) >= width)] += luma[at];
      }
      return sums.map((sum) => 4 * sum / (width * height));
    };
    const start = (log.length - 1) * 160 * 120 * 1.5;
    const inVideo = quadrants(Deno.readFileSync(scratch.path("v")).subarray(start), 160, 120);
    quadrants(Deno.readFileSync(scratch.path("s.yuv")), 640, 480).forEach((mean, at) =>
      assertNear(mean, (inVideo[at] - 16) * 255 / 219, 3, "A quadrant's brightness")
    );
  });
}

Deno.test("a Pi 4's encoder takes a new bit rate", async () => {
  using scratch = scratchFolder();
  const model = `${join(ROOT, "tests/models/boards.ts")}?board=pi4&sensors=ov5647&codecLog=log`;
  const vid = launch(scratch.folder, `vid ${LOGGED} ${FIXED} --width 160 --height 120 -o v.h264`, {
    env: { CAMTOOL_DEVICE_MODEL: `${model}&blank=1` },
  });
  using client = await connect(scratch.path("c"));
  assert.equal((await client.ask("bitrate 2.01M")).bitrate, 2e6);
  await finish(vid, client);
  const set = jsonLines(scratch.path("log")).findLast(({ control }) => control === "bitRate");
  assert.equal(set.value, 2e6);
});
