/** Remakes the simulator's built-in tunings, with the commands that a user would run. */

import { join } from "node:path";
import { runProgram } from "../cli/program.ts";
import { PROJECT_ROOT } from "./source_files.ts";

export const SIM_TUNINGS_FOLDER: string = join(PROJECT_ROOT, "sources/sim/tunings");
const CAMERAS = { sim: "sim", sim_mono: "sim:order=MONO" };

export async function makeSimTuning(model: keyof typeof CAMERAS, folder: string): Promise<string> {
  const shots = await Deno.makeTempDir({ prefix: "camtool-sim-" });
  const path = join(folder, `${model}.json`);
  try {
    await runProgram(["tuning", "simulate-shots", "--camera", CAMERAS[model], "-o", shots, "-v0"]);
    // The default lens has no aberration, and correcting none would still take time.
    if (model === "sim") await Deno.remove(join(shots, "cac_1.dng"));
    await runProgram(["tuning", "calibrate", "-i", shots, "-o", path, "-t", "pisp", "--no-report"]);
  } finally {
    await Deno.remove(shots, { recursive: true });
  }
  return path;
}

if (import.meta.main) {
  for (const model of ["sim", "sim_mono"] as const) {
    console.log(await makeSimTuning(model, SIM_TUNINGS_FOLDER));
  }
}
