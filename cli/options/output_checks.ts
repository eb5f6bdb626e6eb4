/** Keeps a command from writing over its own inputs, or two of its outputs over each other. */

import { readFileSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { kindOfCamera } from "../../sources/open_source.ts";
import { usageError } from "./option.ts";
import { identityOf } from "../../common/input_files.ts";
import { scenesOf } from "../../camera/scenes.ts";

interface InputValues {
  camera?: string;
  config?: string;
  "tuning-file"?: string;
  "sensor-file"?: string;
  plugin?: string[];
  keypress?: boolean;
}

const MOST_SCENE_BYTES = 2 * 2 ** 20;
const STDOUT_NAMES = ["-", "/dev/stdout"];

/** The tunings that a typed `scene NAME` could ask for, long after the outputs have been opened. */
function laterScenes({ keypress, "tuning-file": given }: InputValues): string[] {
  const tuning = given ?? Deno.env.get("LIBCAMERA_RPI_TUNING_FILE");
  if (!keypress || !tuning) return [];
  // Last time's `mine.metadata.json` is named like a scene too.
  const isTuning = (path: string): boolean => {
    try {
      return statSync(path).size < MOST_SCENE_BYTES &&
        /algorithms|rpi\./.test(readFileSync(path, "utf8"));
    } catch {
      return false;
    }
  };
  return scenesOf(basename(tuning), [dirname(tuning)]).map(({ path }) => path).filter(identityOf)
    .filter(isTuning);
}

/** The files that the options name for reading. A folder named after a camera is not one. */
export function inputsOf(values: InputValues): (string | undefined)[] {
  const { camera, config, plugin = [] } = values;
  const stored = kindOfCamera(camera) === "file" ? camera : undefined;
  return [
    stored,
    config,
    values["tuning-file"],
    values["sensor-file"],
    ...plugin,
    ...laterScenes(values),
  ];
}

/** Makes a check that refuses one of these files, or a file that one of these folders holds. */
export function protectInputs(inputs: readonly (string | undefined)[]): (path: string) => void {
  const identities = new Set(inputs.flatMap((input) => input && identityOf(input) || []));
  return (path) => {
    const identity = identityOf(path);
    if (!identity) return;
    if (identities.has(identity) || identities.has(identityOf(dirname(path))!)) {
      throw usageError(`${path} is an input, and will not be overwritten. Choose another name`);
    }
  };
}

export function checkApart(names: readonly (string | undefined)[]): void {
  const places = new Set<string>();
  for (const name of names) {
    if (!name || name === "/dev/null") continue;
    const place = STDOUT_NAMES.includes(name) ? "stdout" : resolve(name);
    if (places.has(place)) {
      throw usageError(`Two outputs would both be written to ${place}. Give each its own name`);
    }
    places.add(place);
  }
}
