import assert from "node:assert/strict";
import { join } from "node:path";
import { assertNear } from "../../support/cli.ts";
import { ROOT, run } from "../../support/needs.ts";

/** Runs program.ts in a folder, checks what holds for every camera, and gives what it printed. */
export async function runProgram(folder, { camera, deviceModel, width = 320, sleepMs = 2000 }) {
  const args = [
    "run",
    "-A",
    join(ROOT, "tests/jobs/library/program.ts"),
    camera,
    `${width}`,
    `${sleepMs}`,
  ];
  const env = {
    CAMTOOL_DEVICE_MODEL: deviceModel,
    XDG_CONFIG_HOME: folder,
    LIBCAMERA_RPI_TUNING_FILE: "",
  };
  const { code, stdout, stderr } = await run(Deno.execPath(), args, { cwd: folder, env });
  assert.equal(code, 0, stderr);
  const seen = JSON.parse(stdout);
  const { before, captured, meanLevel, recorded, each } = seen;
  assert.equal(before.AeState, 2, "the camera did not meter while the program slept");
  assert.ok(captured.SensorTimestamp - 1000 * captured.ExposureTime > before.SensorTimestamp);
  assert.ok(meanLevel > 80 && meanLevel < 180, `the picture's mean is ${meanLevel}`);
  assert.equal(each.length, 3);
  [3000, 12_000, 6000].forEach((timeUs, at) => assertNear(each[at].ExposureTime, timeUs, 70));
  assert.ok(each[0].Sequence < each[1].Sequence && each[1].Sequence < each[2].Sequence);
  for (const [name, frames] of [["photo.jpg", 1], ["clip.mp4", recorded.frames]]) {
    const counting = [
      "-v",
      "error",
      "-count_frames",
      "-show_entries",
      "stream=width,nb_read_frames",
    ];
    const probe = await run("ffprobe", [...counting, "-of", "csv=p=0", join(folder, name)]);
    assert.equal(probe.stdout.trim(), `${width},${frames}`);
  }
  return seen;
}
