/**
 * The plug-ins that a tuning names, as in `{ "acme.awb": { "plugin_file": "plugins/awb.ts" } }`.
 *
 * People share tunings, and a plug-in can import any code or JSON in its own folder. If a tuning could
 * name any file, or even one beside itself among a user's downloads, it could have private files read.
 * So the file must lie in a folder that holds nothing else: `plugins`, beside the tuning.
 */

import { dirname, join, sep } from "node:path";
import type { NamedPlugin } from "../../algorithms/algorithm.ts";
import {
  isPluginName,
  MAX_PLUGINS,
  PLUGIN_NAME_RULE,
} from "../../algorithms/custom/plugin_rules.ts";
import { mismatch } from "./check_block.ts";
import { error, type Problem } from "./findings.ts";
import { checkEntry, type TuningEntry } from "./outline.ts";
import { blockOf } from "./values.ts";

export const PLUGIN_FILE_KEY = "plugin_file";
const FOLDER = "plugins";
/** No step of it starts with a dot, so it cannot climb out. */
const PLUGIN_FILE_PATTERN = /^(\.\/)?plugins(\/[^./\p{Cc}][^/\p{Cc}]*)+\.m?[jt]s$/u;

export type PluginEntry = NamedPlugin & Pick<TuningEntry, "path">;

export function namesPlugin({ value }: TuningEntry): boolean {
  return PLUGIN_FILE_KEY in blockOf(value);
}

function faultsOf(entry: TuningEntry, earlier: readonly TuningEntry[]): Problem[] {
  const { name, value, path } = entry;
  const file = blockOf(value)[PLUGIN_FILE_KEY];
  if (!isPluginName(name)) {
    return [error(path, `is a plug-in, so it must be named ${PLUGIN_NAME_RULE}`)];
  }
  if (earlier.some((other) => other.name === name)) {
    return [error(path, "is listed twice; remove one")];
  }
  if (earlier.length === MAX_PLUGINS) {
    return [error(path, `is one plug-in more than ${MAX_PLUGINS}`)];
  }
  if (typeof file === "string" && PLUGIN_FILE_PATTERN.test(file)) return checkEntry(entry);
  const allowed =
    `a .ts or .js file in the folder ${FOLDER} beside the tuning, as "${FOLDER}/mine.ts"`;
  return [mismatch([...path, PLUGIN_FILE_KEY], file, allowed)];
}

/** Takes the enabled entries that name a file. Gives those without a fault, and adds the faults. */
export function checkPluginEntries(entries: TuningEntry[], problems: Problem[]): PluginEntry[] {
  return entries.flatMap((entry, at) => {
    const faults = faultsOf(entry, entries.slice(0, at));
    problems.push(...faults);
    const block = blockOf(entry.value);
    const file = block[PLUGIN_FILE_KEY] as string;
    return faults.length ? [] : { name: entry.name, path: entry.path, file, block };
  });
}

/** The file's real path, or else what is wrong, in words that follow the key. Nothing is read. */
export function locatePlugin(
  { file }: NamedPlugin,
  tuningPath: string,
): { path: string } | { fault: string } {
  let [folder, path] = [dirname(tuningPath), ""];
  try {
    folder = dirname(Deno.realPathSync(tuningPath));
    path = Deno.realPathSync(join(folder, file));
    // An archive can bring links with it, so it is the real path that must lie inside.
    if (path.startsWith(join(folder, FOLDER) + sep) && Deno.statSync(path).isFile) return { path };
  } catch {
    // One message serves for all, so that it tells nothing of what a link leads to.
  }
  return { fault: `is ${file}, but ${folder} has no such file, or a link leads out of ${FOLDER}` };
}
