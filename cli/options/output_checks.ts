/** Keeps a command from writing over its own inputs, or two of its outputs over each other. */

import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { kindOfCamera } from "../../sources/open_source.ts";
import { usageError } from "./option.ts";

interface InputValues {
  camera?: string;
  config?: string;
  "tuning-file"?: string;
  "sensor-file"?: string;
  plugin?: string[];
}

const STDOUT_NAMES = ["-", "/dev/stdout"];

/** Undefined for what does not exist, and for a device or pipe, which writing cannot spoil. */
function identityOf(path: string): string | undefined {
  try {
    const info = statSync(path);
    return info.isFile() || info.isDirectory() ? `${info.dev}:${info.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** The files that the options name for reading. A folder named after a camera is not one. */
export function inputsOf(values: InputValues): (string | undefined)[] {
  const { camera, config, plugin = [] } = values;
  const stored = kindOfCamera(camera) === "file" ? camera : undefined;
  return [stored, config, values["tuning-file"], values["sensor-file"], ...plugin];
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
