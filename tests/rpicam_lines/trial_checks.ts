// What a pass means for the lines that only list the cameras or try one.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { assertNear } from "../support/cli.ts";
import { tool } from "./consumers.ts";

const listing = (check) => async (session) => {
  await session.complete();
  const sensors = new URLSearchParams(session.line.model).get("sensors").split(",");
  await check(`${session.read("-")}`, sensors, session);
};

async function timedTrial(session) {
  const { line } = session;
  const { seconds } = await session.complete();
  assert.ok(seconds > line.timeoutMs / 1000, `it ended after ${seconds} s`);
  const { written, dropped } = session.counts;
  assert.ok(written > 0);
  assertNear(written + dropped, line.fps * line.timeoutMs / 1000, 2, "the number of frames");
}

/** It must outlast the 5 s that it runs by default. */
async function endlessTrial(session) {
  const camera = session.start();
  const frameNumber = () => Number(camera.stderr.match(/(?<=^#)\d+/gm)?.at(-1));
  await camera.until(() => frameNumber() > 7 * session.line.fps, "frames after 7 s");
  await session.stop();
}

export const TRIAL_CHECKS = [
  [
    /^lists only the 2304x1296 HDR mode$/,
    listing((text) => {
      assert.deepEqual(text.match(/\d+x\d+(?= \[[\d.]+ fps)/g), ["2304x1296"]);
    }),
  ],
  [
    /^a camera list with controls$/,
    listing((text, [sensor]) => {
      assert.match(text, new RegExp(`^0 : ${sensor} [^]*Available controls for `, "m"));
      assert.match(text, /AnalogueGain : \[[\d.]+\][^]*ExposureTime : \[\d+\.\.\d+\]/);
    }),
  ],
  [
    /^awk on lines that start with a digit/,
    listing(async (_text, sensors, session) => {
      const { stdout } = await tool("awk", "/^[0-9]/ { print $1, $3 }", session.path("-"));
      assert.equal(stdout, sensors.map((sensor, index) => `${index} ${sensor}\n`).join(""));
    }),
  ],
  [
    /id of each camera is in round brackets$/,
    listing((text, sensors) => {
      assert.deepEqual(text.match(/(?<=\(\/base\/\S+\/)\w+(?=@\w+\)$)/gm), sensors);
    }),
  ],
  [/^status 0 with no /, async (session) => {
    await session.complete();
    assert.deepEqual(readdirSync(session.folder), []);
    // A test of the camera must fail without one.
    session.env.CAMTOOL_DEVICE_MODEL += "&sensors=";
    await session.start().ends([255]);
  }],
  [/^status 0 after \d s|^runs 5 s and exits 0$/, timedTrial],
  [/^shows a focus figure for each frame$/, async (session) => {
    await timedTrial(session);
    const figures = session.camera.stderr.match(/^Focus measure: [1-9][\d.]*$/gm);
    assert.equal(figures.length, session.counts.written);
  }],
  [/^streams until stopped/, endlessTrial],
  [/^a live picture for aiming$/, async (session) => {
    await endlessTrial(session);
    assert.doesNotMatch(session.camera.stderr, /no preview window/, "it runs, but has no window");
  }],
  [/^runs until stopped, with detection$/, endlessTrial],
];
