// The numbers expected here came from libcamera's own autofocus.

import assert from "node:assert/strict";
import { join } from "node:path";
import { REFERENCE, testNeeding } from "../support/needs.ts";
import { afParametersOf, focusModel, IMX708 } from "./focus_model.ts";
import { stockTuning } from "./model.ts";

const CASES = join(REFERENCE, "autofocus");
/** libcamera starts a scan on frame 44 of this case, although it is paused. */
const PAUSED = { name: "caf-pause-pdaf.json", from: 30, scanFrom: 44, until: 50 };

function readCase(name) {
  const given = JSON.parse(Deno.readTextFileSync(join(CASES, name)));
  return { ...given, rows: given.rows.flatMap(([count, ...row]) => Array(count).fill(row)) };
}

async function run({ tuning, mode, has_phase, subject, colour, controls, rows }) {
  const [folder, name] = tuning.split("/");
  const target = folder === "pisp" ? "pisp" : "bcm2835";
  const [x, y, width, height] = mode.crop;
  const sensorSize = { width: mode.sensor[0], height: mode.sensor[1] };
  const model = focusModel({
    ...{ target, subject, colour, compat: true, hasPhase: has_phase, controls: controls.start },
    parameters: afParametersOf(await stockTuning(target, name)),
    geometry: { sensorSize, crop: { x, y, width, height } },
  });
  return rows.map((row, frame) => {
    if (controls[frame]) model.send(controls[frame]);
    return model.frame(row.slice(0, 2), row.slice(2, 4), row.slice(4, 6));
  });
}

function assertSame(results, rows, name) {
  rows.forEach((row, frame) => {
    const { state, pause, position, lensCode } = results[frame];
    const rounded = Math.abs(position - row[8]) < 6e-5 ? row[8] : position;
    assert.deepEqual([state, pause, rounded, lensCode], row.slice(6), `${name}, frame ${frame}`);
  });
}

testNeeding(["reference"], "with compat, autofocus matches libcamera on every frame", async () => {
  const names = [...Deno.readDirSync(CASES)].map(({ name }) => name)
    .filter((name) => name.endsWith(".json") && name !== PAUSED.name);
  assert.ok(names.length >= 7);
  for (const name of names) {
    const given = readCase(name);
    assertSame(await run(given), given.rows, name);
  }
});

testNeeding(["reference"], "a paused lens holds still where libcamera's scans", async () => {
  const given = readCase(PAUSED.name);
  const held = given.rows.slice(0, PAUSED.until)
    .map((_, frame) => given.rows[Math.min(frame, PAUSED.scanFrom - 1)]);
  assertSame(await run(given), held, PAUSED.name);
});

testNeeding(["reference"], "a scan that phase cuts short matches libcamera's", async () => {
  // Weak phase in place of the pause starts the same scan on the same frame.
  const given = readCase(PAUSED.name);
  const rows = given.rows.map((row, frame) =>
    (frame >= PAUSED.from && frame <= PAUSED.scanFrom ? row.toSpliced(4, 2, 0, 0) : row).with(7, 0)
  );
  const controls = { start: given.controls.start };
  assertSame(await run({ ...given, rows, controls }), rows, PAUSED.name);
});

testNeeding(["reference"], "the trials run at the stock IMX708 tuning's speed", async () => {
  const stock = afParametersOf(await stockTuning("pisp", "imx708.json"));
  assert.deepEqual(IMX708.speeds.normal, stock.speeds.normal);
});
