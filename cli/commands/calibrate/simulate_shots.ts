import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  calibrationSet,
  SET_BY_EACH_SHOT,
  shootDng,
} from "../../../sources/sim/calibration_set.ts";
import { CamtoolError } from "../../../common/errors.ts";
import { writeFileAtomically } from "../../../formats/atomic_file.ts";
import { outputError } from "../../../formats/writing.ts";
import type { SimulateShotsValues } from "./options.ts";
import { usageError } from "../../options/option.ts";
import { clearStatus, notice, showProgress } from "../../terminal/messages.ts";

export async function run({ output, camera = "sim" }: SimulateShotsValues): Promise<void> {
  if (!output) throw usageError("Name a folder for the shots with -o");
  const settings = /^sim(?::(.*))?$/s.exec(camera)?.map((part) => part ?? "")[1];
  if (settings === undefined) {
    throw usageError(`--camera must be the simulator here, not ${camera}`);
  }
  const keys = settings.split(",").map((pair) => pair.split("=")[0].trim());
  const overridden = keys.filter((key) => SET_BY_EACH_SHOT.includes(key));
  if (overridden.length) notice(`Ignoring ${overridden.join(", ")}: each shot has its own`);
  const shots = calibrationSet(settings);
  const taken = shots.map(({ fileName }) => join(output, fileName)).find(existsSync);
  // It could be a real camera's shot.
  if (taken) throw new CamtoolError("output", `${taken} exists already. Choose an empty folder`);
  await Deno.mkdir(output, { recursive: true }).catch((error) => {
    throw outputError(output, error);
  });
  for (const [index, shot] of shots.entries()) {
    showProgress(shot.fileName, index, shots.length);
    const dng = shootDng(settings, shot, index);
    await writeFileAtomically(join(output, shot.fileName), dng, { sync: false });
  }
  clearStatus();
  notice(`Wrote ${shots.length} shots. Next: camtool tuning calibrate -i ${output}`);
}
