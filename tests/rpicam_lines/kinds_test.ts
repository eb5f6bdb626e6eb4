// A small line of each kind, through the checks that `deno task lines` gives the real ones.

import assert from "node:assert/strict";
import { succeed, TINY, TINY_PACED } from "../support/cli.ts";
import { ROOT, scratchFolder, testNeeding } from "../support/needs.ts";
import { checkFor, checkLine } from "./check_line.ts";
import { Line, readTable } from "./table.ts";

const SIZE = "--mode 320:240 --width 320 --height 240";
const STILL = `rpicam-still --camera ${TINY} ${SIZE} -n`;
const CLIP = `rpicam-vid --camera ${TINY} ${SIZE} -t 300`;
const LIVE = `rpicam-vid --camera ${TINY_PACED} ${SIZE} -t 0`;

const PASSING = {
  "a JPEG on stdout": `${STILL} -t 1 -o -`,
  "test.jpg and a test.dng that LibRaw and exiftool read": `${STILL} -t 1 -r -o test.jpg`,
  "mkvmerge makes a playable MKV from the two files": `${CLIP} -o a.h264 --save-pts a.txt`,
  "one JPEG file for each frame": `${CLIP} --codec mjpeg --segment 1 -o a%05d.jpg`,
  "a UDP receiver gets MPEG-TS": `${LIVE} --libav-format mpegts -o udp://127.0.0.1:5000`,
  "ffmpeg connects and reads MJPEG": `${LIVE} --codec mjpeg -l -o tcp://127.0.0.1:5000`,
  "GStreamer packs the pipe as RTP, and it decodes": `${LIVE} -o -`,
  "whole headerless frames; the format is printed": `${CLIP.replace("vid", "raw")} -o a`,
  "awk on lines that start with a digit gives index and sensor": "libcamera-hello --list-cameras",
};

const FAILING = [
  ["a usable JPEG", `${STILL} -t 1 --brightness -0.9 -o a.jpg`, /mean level/],
  ["H.264 in MP4", `${CLIP} --libav-format mpegts -o a.mp4`, /format is mpegts/],
];

const TOOLS = ["ffmpeg", "exiftool", "dcraw_emu", "mkvmerge", "gst-launch-1.0", "pgrep", "setsid"];

testNeeding(TOOLS, "each kind of line satisfies its real consumer", async (test) => {
  using scratch = scratchFolder();
  await succeed(".", ["links", scratch.folder]);
  const setup = { names: scratch.folder, models: `${ROOT}/tests/models/boards.ts`, liveSeconds: 0 };
  const check = (meaning, command) =>
    checkLine(new Line(command, meaning, "sensors=imx477,imx708"), setup);
  for (const [meaning, command] of Object.entries(PASSING)) {
    await test.step(meaning, () => check(meaning, command));
  }
  for (const [meaning, command, reason] of FAILING) {
    await test.step(`not ${meaning}`, () => assert.rejects(check(meaning, command), reason));
  }
});

testNeeding(["reference"], "each of the 120 real lines has one check", () => {
  assert.equal(readTable().map(checkFor).length, 120);
});
