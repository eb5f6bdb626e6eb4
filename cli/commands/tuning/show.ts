import { CamtoolError } from "../../../common/errors.ts";
import { uncalibratedTuning } from "../../../tuning/load/builtin.ts";
import { acceptTuning, type Inspection } from "../../../tuning/load/inspect.ts";
import type { LoadedTuning } from "../../../tuning/load/loaded_tuning.ts";
import { describeTuning, effectiveDocument } from "../../../tuning/edit/show.ts";
import { formatTuning } from "../../../tuning/edit/write.ts";
import type { ShowValues } from "./options.ts";
import { noteUnused, usageError } from "../../options/option.ts";
import { notice, print, printable } from "../../terminal/messages.ts";
import { openTuningFile, writeText } from "./files.ts";
import { forLibcamera } from "../../../tuning/edit/for_libcamera.ts";

async function tuningOfCamera(name: string): Promise<LoadedTuning> {
  const { openCamera } = await import("../../../camera/open_camera.ts");
  await using camera = await openCamera({ camera: name, onNotice: notice });
  await camera.configure({ pictures: [], threads: 1, bufferCount: 1 });
  if (camera.tuning) return camera.tuning;
  throw new CamtoolError("usage", `${camera.info.model} makes its own pictures, and has no tuning`);
}

async function chosen({ camera }: ShowValues, path?: string): Promise<Inspection> {
  if (path !== undefined && camera !== undefined) {
    throw usageError("Give a file or --camera, not both");
  }
  if (path !== undefined) return await openTuningFile(path);
  if (camera === undefined) notice("Tuning: built-in");
  const { text, origin } = camera === undefined
    ? uncalibratedTuning({})
    : await tuningOfCamera(camera);
  return await acceptTuning(text, origin);
}

export async function run(values: ShowValues, [path]: string[]): Promise<void> {
  const inspection = await chosen(values, path);
  if (!values.json) {
    return await print(printable(describeTuning(inspection, Boolean(values.tables))));
  }
  noteUnused(values, ["tables"], "--json always has the tables in full");
  await writeText(formatTuning(forLibcamera(effectiveDocument(inspection), notice)));
}
