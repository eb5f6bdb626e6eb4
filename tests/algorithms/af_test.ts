import assert from "node:assert/strict";
import { MODE, ModelCamera, tuningWith } from "./model.ts";

const [IDLE, SCANNING, FOCUSED] = [0, 1, 2];
const LENS_MODE = { ...MODE, hasLens: true };

/** The left quarter of the picture is at 9 dioptres and the rest at 4. */
function cameraWith(controls, options = {}) {
  const camera = new ModelCamera(tuningWith(), { mode: LENS_MODE, controls, ...options });
  let position = 1;
  camera.edit = (statistics) => {
    const sharpness = (_, zone) => 1000 / (1 + (position - (zone % 8 < 2 ? 9 : 4)) ** 2);
    const contrast = statistics.focus.contrast.map(sharpness);
    return { ...statistics, focus: { ...statistics.focus, contrast } };
  };
  const run = (frames) =>
    Array.from({ length: frames }, () => {
      const { metadata } = camera.frame();
      position = metadata.LensPosition;
      return metadata;
    });
  return { camera, run, send: (more) => camera.controller.queueRequest(more) };
}

function assertFocusedAt(metadata, dioptres) {
  assert.equal(metadata.AfState, FOCUSED);
  assert.ok(Math.abs(metadata.LensPosition - dioptres) < 0.1, `${metadata.LensPosition}`);
}

Deno.test("a manual position jumps at the start, slews later, and is reported on arrival", () => {
  const { camera, send } = cameraWith({ LensPosition: 10 });
  assert.equal(camera.start(LENS_MODE).lensCode, 765);
  camera.run(4);
  const id = send({ LensPosition: "default" });
  const frames = camera.run(8);
  assert.deepEqual(frames.map(({ metadata }) => metadata.LensPosition), [8, 6, 4, 2, 1, 1, 1, 1]);
  assert.equal(frames.findIndex(({ metadata }) => metadata.RequestId === id), 7);
  assert.equal(frames.findIndex(({ settled }) => settled.focus), 7);
});

Deno.test("windows choose the subject, and ranges where to look", () => {
  const start = { AfMode: "auto", AfTrigger: "start" };
  for (const compat of [false, true]) assertFocusedAt(cameraWith(start, { compat }).run(90)[89], 4);
  const AfWindows = [{ x: 0, y: 0, width: 900, height: 3000 }];
  assertFocusedAt(cameraWith({ ...start, AfWindows }).run(110).at(-1), 9);
  const macro = cameraWith({ ...start, AfRange: "macro", LensPosition: undefined }).run(60);
  assert.ok(macro.slice(8).every(({ LensPosition }) => LensPosition >= 3));
  const doneAt = (AfSpeed) =>
    cameraWith({ ...start, AfSpeed }).run(90).findIndex(({ AfState }) => AfState === FOCUSED);
  assert.ok(doneAt("fast") > 0 && doneAt("fast") < doneAt("normal"));
});

Deno.test("auto mode waits for a trigger, and a cancel stops the lens", () => {
  const { run, send } = cameraWith({ AfMode: "auto" });
  assert.ok(run(20).every(({ AfState, LensPosition }) => AfState === IDLE && LensPosition === 1));
  send({ AfTrigger: "start" });
  const before = run(15);
  assert.ok(before.every(({ AfState }) => AfState === SCANNING));
  send({ AfTrigger: "cancel" });
  const { AfState, LensPosition } = run(30).at(-1);
  assert.deepEqual([AfState, LensPosition], [IDLE, before.at(-1).LensPosition]);
});

Deno.test("a deferred pause lets the scan finish, and an immediate one does not", () => {
  const deferred = cameraWith({ AfMode: "continuous" });
  deferred.run(15);
  deferred.send({ AfPause: "deferred" });
  const frames = deferred.run(70);
  assert.deepEqual([frames[0].AfPauseState, frames.at(-1).AfPauseState], [1, 2]);
  assertFocusedAt(frames.at(-1), 4);

  const immediate = cameraWith({ AfMode: "continuous" });
  const { LensPosition } = immediate.run(15).at(-1);
  immediate.send({ AfPause: "immediate" });
  const paused = immediate.run(40).at(-1);
  assert.deepEqual([paused.AfPauseState, paused.LensPosition], [2, LensPosition]);
  immediate.send({ AfPause: "resume" });
  assertFocusedAt(immediate.run(80).at(-1), 4);
});

Deno.test("a mode switch restarts a scan", () => {
  const { camera, run } = cameraWith({ AfMode: "auto", AfTrigger: "start" });
  assert.ok(run(25).at(-1).LensPosition >= 3);
  camera.start(LENS_MODE);
  const frames = run(80);
  assert.ok(frames.some(({ LensPosition }) => LensPosition === 0));
  assertFocusedAt(frames.at(-1), 4);
});

Deno.test("phase is distrusted in infrared light only if the tuning says so", () => {
  const positionWith = (check_for_ir) => {
    const controls = { AfMode: "continuous" };
    const tuning = tuningWith({ "rpi.af": { check_for_ir } });
    const camera = new ModelCamera(tuning, { mode: LENS_MODE, controls });
    camera.locus = { red: () => 1, blue: () => 1 };
    const cells = {
      phase: new Int16Array(192).fill(-50),
      confidence: new Uint16Array(192).fill(99),
    };
    const phase = { columns: 16, rows: 12, ...cells };
    const report = { exposureUs: 20_000, analogueGain: 1, frameDurationUs: 33_000, phase };
    return Array.from({ length: 12 }, () => camera.frame(report)).at(-1).metadata.LensPosition;
  };
  assert.ok(positionWith(false) > 3);
  assert.equal(positionWith(true), 1);
});

Deno.test("AfMetering turns the windows off and on again, without forgetting them", () => {
  const AfWindows = [{ x: 0, y: 0, width: 900, height: 3000 }];
  const start = { AfMode: "auto", AfTrigger: "start" };
  const { camera, run, send } = cameraWith({ ...start, AfWindows, AfMetering: "auto" });
  assertFocusedAt(run(110).at(-1), 4);
  assert.deepEqual(camera.notices, ['AfWindows have no effect until AfMetering is "windows"']);
  send({ ...start, AfMetering: "windows" });
  assertFocusedAt(run(110).at(-1), 9);
  send({ ...start, AfMetering: "auto" });
  assertFocusedAt(run(110).at(-1), 4);
});
