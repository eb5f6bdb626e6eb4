// The numbers expected here came from libcamera's own algorithms.

import assert from "node:assert/strict";
import { join } from "node:path";
import { Controller } from "../../../algorithms/controller.ts";
import { readTrace } from "../../../jobs/replay/trace_file.ts";
import { loadTuning } from "../../../tuning/load/load.ts";
import { REFERENCE, testNeeding } from "../../support/needs.ts";
import { replayTrace } from "./support.ts";

const CASES = join(REFERENCE, "controller/cases");

/** Only the rounding of the files is allowed for. */
function differences(actual, expected, path) {
  if (typeof expected === "number") {
    const allowed = (path.includes("alsc") ? 1e-4 : 2e-5) * Math.max(Math.abs(expected), 0.1);
    return Math.abs(actual - expected) <= allowed ? [] : [`${path}: ${actual} for ${expected}`];
  }
  if (typeof expected !== "object" || typeof actual !== "object") {
    return actual === expected ? [] : [`${path}: ${actual} for ${expected}`];
  }
  return [...new Set([...Object.keys(expected), ...Object.keys(actual)])]
    .flatMap((key) => differences(actual[key], expected[key], `${path}.${key}`)).slice(0, 4);
}

async function startOf(path, { target, tuning: name }) {
  const onNotice = () => {};
  const tuningPath = join(REFERENCE, "tunings", target === "pisp" ? "pisp" : "vc4", name);
  const { tuning } = await loadTuning({ path: tuningPath, onNotice });
  const { controls, mode, statistics } = await readTrace(path, onNotice);
  const controller = new Controller(tuning, { compat: true, fastConvergence: false, onNotice });
  controller.queueRequest(controls);
  const { id, exposureUs, analogueGain } = controller.configure(mode).sensorRequest;
  controller.beginFrame({ requestId: id, exposureUs, analogueGain, frameDurationUs: exposureUs });
  const { digitalGain } = controller.finishFrame(statistics).ispParams;
  return { exposure_us: exposureUs, analogue_gain: analogueGain, digital_gain: digitalGain };
}

testNeeding(["reference"], "every reference case matches libcamera in every key", async () => {
  const names = [...Deno.readDirSync(CASES)].map(({ name }) => name).sort();
  assert.ok(names.length >= 41);
  const found = [];
  for (const name of names) {
    const path = join(CASES, name);
    const given = JSON.parse(Deno.readTextFileSync(path));
    const onNotice = (notice) => assert.doesNotMatch(notice, /SHA-256|unknown/);
    const frames = await (replayTrace(path, { compat: true, onNotice }));
    assert.equal(frames.length, given.frames);
    const trace = Object.fromEntries(
      Object.keys(given.trace).map((key) => [
        key,
        frames.slice(0, 16).map((frame) => ({ ...frame, ...frame.awb, ...frame.agc })[key]),
      ]),
    );
    // The ISP is never given a gain below 1.
    const start = { ...given.start, digital_gain: Math.max(1, given.start.digital_gain) };
    found.push(
      ...differences(JSON.parse(JSON.stringify(frames.at(-1))), given.expect, name),
      ...differences(trace, given.trace, `${name} trace`),
      ...differences(await startOf(path, given), start, `${name} start`),
    );
  }
  assert.deepEqual(found, []);
});
