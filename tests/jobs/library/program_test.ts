import assert from "node:assert/strict";
import { join } from "node:path";
import { ROOT, scratchFolder, testNeeding } from "../../support/needs.ts";
import { runProgram } from "./judge_program.ts";

const BOARD = join(ROOT, "tests/models/boards.ts");

testNeeding(["ffmpeg"], "the library's example runs on the simulator", async () => {
  using scratch = scratchFolder();
  const camera = "sim:width=320,height=240,lux=300";
  const { models } = await runProgram(scratch.folder, { camera, deviceModel: BOARD });
  assert.deepEqual(models, []);
});

testNeeding(["ffmpeg"], "the library's example runs on a driver model", async () => {
  using scratch = scratchFolder();
  const deviceModel = `${BOARD}?board=pi4&sensors=ov5647&sim=lux=300`;
  const { models } = await runProgram(scratch.folder, { camera: "0", deviceModel, sleepMs: 4000 });
  assert.deepEqual(models, ["ov5647"]);
});
