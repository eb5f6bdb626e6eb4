/** Named scenes: the scene `night` of the tuning `imx708.json` is the file `imx708.night.json`. */

import { readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { CamtoolError } from "../common/errors.ts";
import { localTuningPlaces, type TuningPlaces } from "../tuning/load/load.ts";
import type { LoadedTuning } from "../tuning/load/loaded_tuning.ts";

/** The tuning that a camera has when no scene is named. */
export const DEFAULT_SCENE = "default";
const SCENE_NAME = /^[\p{L}\p{N}][\p{L}\p{N}_-]*$/u;

export interface SceneTuning extends LoadedTuning {
  /** Absent until a scene is named. */
  scene?: string;
}

export interface SceneQuery {
  tuningFile?: string;
  sensorModel: string;
  /** This machine's by default. */
  places?: TuningPlaces;
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** The scenes of a tuning with this file name, in some folders. */
export function scenesOf(
  fileName: string,
  folders: readonly string[],
): { scene: string; path: string }[] {
  const extension = extname(fileName);
  const prefix = `${basename(fileName, extension)}.`;
  return folders.flatMap((folder) =>
    namesIn(folder)
      .filter((file) => file.startsWith(prefix) && file.endsWith(extension))
      .map((file) => ({
        scene: file.slice(prefix.length, file.length - extension.length),
        path: join(folder, file),
      }))
      .filter(({ scene }) => SCENE_NAME.test(scene) && scene !== DEFAULT_SCENE)
  );
}

/** The scene's file; for the default scene, `tuningFile`. An unknown name lists the known ones. */
export async function findScene(name: string, query: SceneQuery): Promise<string | undefined> {
  if (name === DEFAULT_SCENE) return query.tuningFile;
  const places = query.places ?? await localTuningPlaces();
  const named = query.tuningFile ?? places.override;
  const folders = named === undefined ? places.folders : [dirname(named)];
  const fileName = basename(named ?? `${query.sensorModel}.json`);
  const extension = extname(fileName);
  const prefix = `${basename(fileName, extension)}.`;
  const scenes = scenesOf(fileName, folders);
  const found = scenes.find(({ scene }) => scene === name);
  if (found) return found.path;
  const known = [DEFAULT_SCENE, ...new Set(scenes.map(({ scene }) => scene).sort())];
  const place = join(folders[0] ?? ".", `${prefix}NAME${extension}`);
  const others = folders.length > 1 ? `, or that name in: ${folders.slice(1).join(", ")}` : "";
  throw new CamtoolError(
    "usage",
    `There is no scene ${JSON.stringify(name)}, only ${known.join(", ")}. ` +
      `Each is a tuning file, ${place}${others}`,
  );
}
