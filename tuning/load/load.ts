/** Finds and reads a camera's tuning. */

import { basename, join } from "node:path";
import type { Tuning } from "../../algorithms/algorithm.ts";
import { configFolder } from "../../common/config_folder.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { uncalibratedTuning } from "./builtin.ts";
import { tuningOf } from "./check.ts";
import { describeFinding, type Finding } from "./findings.ts";
import { acceptTuning, MAX_TUNING_BYTES, type SensorFacts } from "./inspect.ts";
import {
  hasRkisp1,
  libcameraConfigPaths,
  libcameraFolders,
  RKISP1_MODULE,
} from "../libcamera_folders.ts";
import type { LoadedTuning } from "./loaded_tuning.ts";
import { readText } from "./text.ts";
import { noteInput } from "../../common/input_files.ts";

/** Where tunings are looked for on one machine. */
export interface TuningPlaces {
  /** The file that `LIBCAMERA_RPI_TUNING_FILE`, or the like for this board's ISP, names. */
  override?: string;
  folders: readonly string[];
}

export interface TuningQuery extends SensorFacts {
  path?: string;
  sensorModel?: string;
  onNotice: NoticeHandler;
  /** The blocks that plug-ins will read, which are therefore not unknown. */
  pluginNames?: readonly string[];
  /** This machine's by default. */
  places?: TuningPlaces;
}

/** The places for an environment, a device tree's `compatible` text and libcamera's own roots. */
export function tuningPlaces(
  variable: (name: string) => string | undefined,
  board: string,
  configPaths: readonly string[] = [],
): TuningPlaces {
  const config = configFolder(variable);
  const rkisp1File = hasRkisp1(board) && variable("LIBCAMERA_RKISP1_TUNING_FILE");
  return {
    override: rkisp1File || variable("LIBCAMERA_RPI_TUNING_FILE") || undefined,
    folders: [
      ...config ? [join(config, "tunings")] : [],
      ...libcameraFolders(configPaths, board),
    ],
  };
}

export async function localTuningPlaces(onNotice?: NoticeHandler): Promise<TuningPlaces> {
  const board = await Deno.readTextFile("/sys/firmware/devicetree/base/compatible").catch(() => "");
  const variable = (name: string): string | undefined => Deno.env.get(name);
  return tuningPlaces(variable, board, await libcameraConfigPaths(variable, onNotice));
}

/** The first file of this name in the folders. Names come from files, so a path finds nothing. */
export async function findTuningFile(
  fileName: string,
  folders: readonly string[],
): Promise<string | undefined> {
  if (!/^\w[\w .+-]{0,127}$/.test(fileName)) return undefined;
  for (const folder of folders) {
    const path = join(folder, fileName);
    if ((await Deno.stat(path).catch(() => undefined))?.isFile) return path;
  }
  return undefined;
}

/** One line, however many warnings there are. */
export function mentionWarnings(
  warnings: Finding[],
  onNotice: NoticeHandler,
  pluginNames: readonly string[] = [],
): void {
  // A change to the tables must not hide behind another warning.
  const isTurned = ({ message }: Finding): boolean => message.includes("turned round");
  for (const warning of warnings.filter(isTurned)) onNotice(describeFinding(warning));
  const [first, ...others] = warnings
    .filter((warning) => !pluginNames.includes(warning.path) && !isTurned(warning));
  if (!first) return;
  const more = others.length ? ` (and ${others.length} more)` : "";
  onNotice(`${describeFinding(first)}${more} [see camtool tuning validate]`);
}

/** `name` says in messages where the text came from. */
export async function parseTuning(
  text: string,
  name: string,
  onNotice: NoticeHandler,
  pluginNames?: readonly string[],
): Promise<Tuning> {
  const accepted = await acceptTuning(text, name);
  mentionWarnings(accepted.warnings, onNotice, pluginNames);
  return tuningOf(accepted);
}

async function findForSensor(query: TuningQuery): Promise<string | undefined> {
  const { sensorModel, places, onNotice } = query;
  const { override, folders } = places ?? await localTuningPlaces(onNotice);
  if (override || sensorModel === undefined) return override;
  // A later input or a change of scene may look here again, once the outputs are open.
  for (const folder of folders) noteInput(folder, "tunings in");
  for (const folder of folders) {
    const extension = basename(folder) === RKISP1_MODULE ? "yaml" : "json";
    const path = await findTuningFile(`${sensorModel}.${extension}`, [folder]);
    if (path) return path;
  }
  return undefined;
}

/** The first of: `path`, the environment's file, the sensor's own file, the built-in tuning. */
export async function loadTuning(query: TuningQuery): Promise<LoadedTuning> {
  const origin = query.path ?? await findForSensor(query);
  if (origin === undefined) return uncalibratedTuning({});
  const written = await readText(origin, "tuning", MAX_TUNING_BYTES);
  const accepted = await acceptTuning(written, origin, query);
  mentionWarnings(accepted.warnings, query.onNotice, query.pluginNames);
  const text = accepted.isTranslated
    ? (await import("../edit/write.ts")).formatTuning(accepted.data as object)
    : written;
  return { tuning: tuningOf(accepted), text, origin, path: origin, isBuiltIn: false };
}
