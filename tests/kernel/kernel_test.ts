// The real command line on a real Linux kernel. One boot serves all the steps.

import assert from "node:assert/strict";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run, scratchFolder, testNeeding } from "../support/needs.ts";
import { boot } from "./boot.ts";
import { KERNEL, KERNEL_NEEDS } from "./debian_kernel.ts";
import { STILLS } from "./stills.ts";

const NEEDS = [...KERNEL_NEEDS, "ffprobe"];

/** Which of red, green and blue each bar holds. */
const BARS = ["rgb", "rg", "gb", "g", "rb", "r", "b", ""];

function barColours(rgb, width, height) {
  assert.equal(rgb.length, 3 * width * height);
  return BARS.map((_, bar) => {
    const at = 3 * (Math.floor(height * 0.75) * width + Math.floor((bar + 0.5) * width / 8));
    return [...rgb.subarray(at, at + 3)];
  });
}

function assertBars(colours, isMirrored = false) {
  const names = colours.map((colour) =>
    colour.map((level, channel) => level > 150 ? "rgb"[channel] : level < 50 ? "" : "?").join("")
  );
  assert.deepEqual(names, isMirrored ? BARS.toReversed() : BARS, JSON.stringify(colours));
}

function assertEnded(result, code, message = /(?:)/) {
  assert.equal(result?.code, code, JSON.stringify(result));
  assert.match(result.stderr, message);
}

function checkListing({ list }) {
  assertEnded(list, 0);
  const cameras = JSON.parse(list.stdout);
  assert.deepEqual(cameras.map(({ id }) => id.replace("platform:", "")), [
    ...["vimc Sensor A", "vimc Sensor B", "vivid-000", "vivid-001", "vivid-002"],
  ]);
  const [sensor, , single, multi] = cameras;
  assert.ok(sensor.hasLens);
  assert.ok(
    sensor.details.graph.links.includes("Sensor A:0 -> Raw Capture 0:0 [enabled, immutable]"),
  );
  assert.deepEqual([single, multi].map(({ details }) => details.node.isMultiPlanar), [false, true]);
  assert.equal(single.details.kernel.release, KERNEL.release);
  const hd = single.modes.find(({ format, width }) => format === "YUYV" && width === 1280);
  assert.deepEqual([hd.height, hd.maxFps], [720, 60]);
  assert.equal(single.controls.find(({ name }) => name === "Integer 64 Bits").value, 0);
}

function checkStill(result, rgb, { mode, options }) {
  assertEnded(result, 0);
  const colours = barColours(rgb(), ...mode.match(/(\d+)x(\d+)/).slice(1).map(Number));
  if (!mode.startsWith("R")) assertBars(colours, options?.includes("--hflip"));
  if (/^(YUYV|NV12)/.test(mode)) {
    // Nothing but the conversion lies between these and vivid's bars of 75 %.
    assert.ok(
      colours.flat().every((level) => level < 5 || Math.abs(level - 191) < 5),
      `${colours}`,
    );
  } else if (mode.startsWith("R")) {
    assert.ok(
      colours.every(([r, g, b], bar) => r === g && g === b && !(g >= colours[bar - 1]?.[1])),
      `${colours}`,
    );
  }
}

const jsonLines = (path) => Deno.readTextFileSync(path).trim().split("\n").map(JSON.parse);

/** The video holds every frame that was logged, and every other frame was reported as dropped. */
async function checkAccount({ stderr }, stem) {
  const [written, dropped] = stderr.match(/(\d+) frames written, (\d+) dropped/).slice(1).map(
    Number,
  );
  const sequences = jsonLines(`${stem}.jsonl`).map((frame) => frame.Sequence);
  const probe = await run("ffprobe", [
    "-v",
    "error",
    "-show_entries",
    "frame=pts",
    "-of",
    "csv",
    `${stem}.mkv`,
  ]);
  assert.deepEqual([probe.stdout.match(/^frame/gm).length, sequences.length], [written, written]);
  const gaps = sequences.at(-1) - sequences[0] + 1 - written;
  const before = [...stderr.matchAll(/Dropped (\d+) frames? at sequence (\d+)/g)]
    .filter(([, , sequence]) => sequence > sequences[0] && sequence <= sequences.at(-1));
  assert.equal(before.reduce((sum, [, count]) => sum + Number(count), 0), gaps, stderr);
  assert.ok(dropped >= gaps);
  const first = await run("ffmpeg", [
    "-i",
    `${stem}.mkv`,
    "-frames:v",
    "1",
    "-f",
    "rawvideo",
    "-pix_fmt",
    "rgb24",
    "-",
  ]);
  assertBars(barColours(first.bytes, 320, 180));
}

testNeeding(NEEDS, "camtool on a real kernel, with vivid and vimc", async (test) => {
  using scratch = scratchFolder();
  const out = (name = "") => scratch.path("out", name);
  mkdirSync(out());
  const guest = join(import.meta.dirname, "guest.ts");
  const terminal = await boot(guest, scratch.folder, out());
  assert.ok(existsSync(out("results.json")) && !/error:/.test(terminal), terminal);
  const results = JSON.parse(Deno.readTextFileSync(out("results.json")));

  await test.step("only cameras are listed, with their details", () => checkListing(results));
  for (const [index, still] of STILLS.entries()) {
    await test.step(`${still.camera} gives colour bars in ${still.mode}`, () =>
      checkStill(results[`still${index}`], () => Deno.readFileSync(out(`${index}.rgb`)), still));
  }
  await test.step("with no --mode, a colour camera gives a colour picture", () => {
    assertEnded(results.anyMode, 0);
    assertBars(barColours(Deno.readFileSync(out("any.rgb")), 640, 360));
  });
  await test.step("a forbidden, locked or busy camera gives status 3 and no file", () => {
    assertEnded(results.forbidden, 3, /No permission to open \/dev\/.*video group/);
    assertEnded(results.locked, 3, /Sensor A is busy/);
    assertEnded(results.busy, 3, /vivid is busy/);
    assert.ok(!existsSync(out("locked.jpg")) && !existsSync(out("busy.jpg")));
  });
  await test.step("a stream that the driver refuses gives status 4", () => {
    assertEnded(results.refused, 4, /VIDIOC_STREAMON on \/dev\/video\d+ failed with EINVAL/);
  });
  await test.step("vid goes on while the camera is listed, and Ctrl-C finishes the file", async () => {
    assert.deepEqual(
      results.listBusy,
      JSON.parse(results.list.stdout).map(({ modes }) => modes.length),
    );
    assertEnded(results.vid, 0);
    assert.doesNotMatch(results.vid.stderr, /Restarting/);
    await checkAccount(results.vid, out("clean"));
  });
  await test.step("vid reports drops, survives a failed queue, and keeps its file when unplugged", async () => {
    assertEnded(results.faults, 4, /Restarting camera vivid[^]*vivid was disconnected/);
    assert.ok(Number(results.faults.stderr.match(/ dropped \(.*driver (\d+)/)[1]) >= 5);
    await checkAccount(results.faults, out("faults"));
  });
  await test.step("raw gives up on a silent camera, and its recording opens", async () => {
    assertEnded(results.raw, 4, /vivid timed out.*2 restarts/);
    const frames = jsonLines(out("recording/frames.jsonl"));
    assert.match(results.raw.stderr, new RegExp(`\\b${frames.length} frames written`));
    const last = join(out("recording"), frames.at(-1).file);
    const options = ["--awbgains", "1,1", "-e", "rgb", "-o", out("last.rgb")];
    const develop = await run(Deno.execPath(), [
      "run",
      "-A",
      join(ROOT, "cli/main.ts"),
      "develop",
      last,
      ...options,
    ]);
    assertEnded(develop, 0);
    assertBars(barColours(Deno.readFileSync(out("last.rgb")), 320, 180));
  });
});
