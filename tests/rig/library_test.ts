import assert from "node:assert/strict";
import { runProgram } from "../jobs/library/judge_program.ts";
import { scratchFolder, testNeeding } from "../support/needs.ts";
import { assertMetadataTrue, RIG_NEEDS, startRig } from "./rig.ts";

testNeeding(
  [...RIG_NEEDS, "ffmpeg"],
  "the library's example runs on the real drivers",
  async () => {
    using scratch = scratchFolder();
    await using rig = await startRig();
    await rig.plugIn({ sensor: "imx219", light: 400 });
    const { deviceModel } = rig;
    const { captured, each } = await runProgram(scratch.folder, {
      camera: "imx219",
      deviceModel,
      sleepMs: 5000,
    });
    const { frames } = await rig.finishRun();
    assertMetadataTrue([captured, ...each], frames);
    assert.deepEqual(each.map(({ Sequence }) => Sequence - each[0].Sequence), [0, 1, 2]);
  },
);
