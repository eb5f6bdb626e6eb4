/** Writes the sensor file that `--sensor-file-out` names. */

import { existsSync, mkdirSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { userFileOf } from "../../../sources/sensors/look_up.ts";
import { checkWritable, writeFileAtomically } from "../../../formats/atomic_file.ts";
import { outputError } from "../../../formats/writing.ts";
import type { SensorFile } from "../../../jobs/check/corrections.ts";
import { parseJsonOrYaml, readText } from "../../../tuning/load/text.ts";
import { backUp } from "../../../formats/backup.ts";
import { usageError } from "../../options/option.ts";
import { checkApart } from "../../options/output_checks.ts";
import { allowReplacing } from "../../../common/input_files.ts";

const MAX_FILE_BYTES = 2 ** 20;

export interface WrittenFile {
  path: string;
  backup?: string;
}

/** The sensor file that a real camera is opened with. */
export function sensorFileInUse(model: string, given: string | undefined): string | undefined {
  return given ?? (existsSync(userFileOf(model)) ? userFileOf(model) : undefined);
}

/** What the file says, key for key. Opening the camera has already found it valid. */
export async function readGivenFile(path: string | undefined): Promise<SensorFile> {
  if (path === undefined) return {};
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    throw usageError(`${path} cannot be read a second time to correct it. Save it as a file`);
  }
  const text = await readText(path, "sensor file", MAX_FILE_BYTES);
  return await parseJsonOrYaml(text, path) as SensorFile;
}

/** Fails before the camera is tried. The folder in which camtool looks is made if it is missing. */
export function prepareOutput(path: string, model: string): void {
  checkApart([path, "-"]);
  const folder = dirname(resolve(path));
  try {
    if (folder === dirname(userFileOf(model))) mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw outputError(path, error);
  }
  allowReplacing("sensor file");
  checkWritable(path);
}

export async function writeSensorFile(path: string, file: SensorFile): Promise<WrittenFile> {
  const text = `${JSON.stringify(file, null, 2)}\n`;
  const isReplacing = statSync(path, { throwIfNoEntry: false })?.isFile() &&
    await readText(path, "sensor file", MAX_FILE_BYTES).catch(() => undefined) !== text;
  const backup = isReplacing ? backUp(path) : undefined;
  await writeFileAtomically(path, [new TextEncoder().encode(text)]);
  return { path, backup };
}
