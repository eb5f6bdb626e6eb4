/** Config files as rpicam-apps reads them: a `name=value` on each line, and `#` comments. */

import { reasonOf } from "../../common/errors.ts";
import { readText } from "../../tuning/text.ts";
import { type OptionTable, usageError } from "./option.ts";
import type { Setting } from "./parse.ts";

const MAX_CONFIG_BYTES = 2 ** 20;

function parseLine(line: string, place: string, table: OptionTable): Setting[] {
  // A `#` starts a comment, except inside quotes.
  const [, key, value] = /^([^=#]*)(?:=\s*(".*?"|'.*?'|[^#]*)\s*)?(?:#.*)?$/.exec(line) ??
    [line, line, undefined];
  const wanted = key.trim().replace(/^--/, "").toLowerCase();
  if (!wanted && value === undefined) return [];
  const name = Object.keys(table).find((name) => wanted === name || wanted === table[name].alias);
  if (!name || name === "config") {
    throw usageError(
      `${place}: "${wanted.slice(0, 60)}" is not an option here. Each line is NAME=VALUE`,
    );
  }
  const text = value?.trim().replace(/^(["'])(.*)\1$/, "$2") || table[name].bare;
  if (text === undefined) throw usageError(`${place}: ${name} needs a value`);
  if (text.includes("\uFFFD")) throw usageError(`${place} is not UTF-8. Save the file as UTF-8`);
  return [{ name, text, place }];
}

export async function readConfigFile(path: string, table: OptionTable): Promise<Setting[]> {
  const text = await readText(path, "config file", MAX_CONFIG_BYTES).catch((error) => {
    throw usageError(reasonOf(error));
  });
  return text.split(/\r\n?|\n/).flatMap((line, index) =>
    parseLine(line, `${path}:${index + 1}`, table)
  );
}
