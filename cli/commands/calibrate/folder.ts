/** Opens the shots in a calibration's folder. */

import { join } from "node:path";
import { openStoredFrames } from "../../../sources/files/open.ts";
import { CamtoolError, reasonOf } from "../../../common/errors.ts";
import { readName } from "../../../tuning/calibrate/names.ts";
import type { CalibrationShot, Rejected } from "../../../tuning/calibrate/shots.ts";
import { LINE_END } from "../../../tuning/load/findings.ts";
import { readText, withoutByteOrderMark } from "../../../tuning/load/text.ts";
import { notice } from "../../terminal/messages.ts";

const MAX_FILES = 1000;
const MAX_MANIFEST_BYTES = 2 ** 20;
/** Of a file with many frames the last are used, when exposure has settled. */
const MOST_FRAMES = 8;
const DNG = /\.dng$/i;
export const SHOT_NAME = /\.(dng|raw\d*|bin|bayer)$/i;

async function readManifest(path: string): Promise<string[]> {
  const text = withoutByteOrderMark(await readText(path, "manifest", MAX_MANIFEST_BYTES));
  return text.split(LINE_END).map((line) => line.replace(/(^|\s)#.*/, "").trim()).filter(Boolean);
}

/** The names of the shots, in order. */
export async function listShots(folder: string, manifest: string | undefined): Promise<string[]> {
  const entries = await Array.fromAsync(Deno.readDir(folder)).catch((cause) => {
    throw new CamtoolError("input", `Cannot read the folder ${folder}: ${reasonOf(cause)}`, {
      cause,
    });
  });
  const present = entries.filter(({ isDirectory }) => !isDirectory).map(({ name }) => name);
  const names = manifest
    ? [...new Set(await readManifest(manifest))]
    : present.filter((name) => SHOT_NAME.test(name) && !name.startsWith("."));
  if (names.length > MAX_FILES) {
    throw new CamtoolError(
      "input",
      `There are ${names.length} shots, and the limit is ${MAX_FILES}`,
    );
  }
  const absent = names.find((name) => !present.includes(name));
  if (absent) {
    throw new CamtoolError("input", `${manifest} names ${absent}, which is not in ${folder}`);
  }
  return names.sort();
}

async function openFile(
  folder: string,
  fileName: string,
  rawFormat?: string,
): Promise<CalibrationShot[]> {
  const path = join(folder, fileName);
  const frames = await openStoredFrames(path, DNG.test(fileName) ? undefined : rawFormat, notice);
  const { format, description, count, shot: info = {} } = frames;
  const first = Math.max(0, count - MOST_FRAMES);
  return Array.from({ length: count - first }, (_, at) => ({
    ...{ ...readName(fileName), fileName, format, description, info },
    label: count > 1 ? `${fileName}, frame ${first + at + 1}` : fileName,
    read: async (into: Uint8Array) => void await frames.read(first + at, into),
  }));
}

export async function openShots(
  folder: string,
  fileNames: readonly string[],
  rawFormat?: string,
): Promise<{ shots: CalibrationShot[]; unreadable: Rejected[] }> {
  if (rawFormat && fileNames.every((name) => DNG.test(name))) {
    notice("Ignoring --raw-format: DNGs describe themselves");
  }
  const shots: CalibrationShot[] = [];
  const unreadable: Rejected[] = [];
  for (const fileName of fileNames) {
    try {
      shots.push(...await openFile(folder, fileName, rawFormat));
    } catch (fault) {
      if (!(fault instanceof CamtoolError)) throw fault;
      const reason = fault.message.replace(`${join(folder, fileName)} `, "it ");
      unreadable.push({ label: fileName, kind: readName(fileName).kind, reason });
    }
  }
  return { shots, unreadable };
}
