/** Config files as rpicam-apps reads them: a `name=value` on each line, and `#` comments. */

import { reasonOf } from "../../common/errors.ts";
import { readText } from "../../tuning/load/text.ts";
import { type GivenOption, type OptionTable, usageError } from "./option.ts";

const MAX_CONFIG_BYTES = 2 ** 20;
const LONGEST_LINE = 8192;
/** Free text, in which a comma or two slashes may be meant. */
const TEXT_OPTIONS = ["info-text", "exif"];
/** Comments in other programs' styles, from the start of a line. */
const FOREIGN_COMMENT = /^[^\S\r\n]*(?:(?:\/\/|;).*|\/\*[^]*?(?:\*\/|$(?![^])))/gm;

/** A `#` starts a comment, except inside quotes. */
function valueOf(written: string, isFreeText: boolean): string {
  const quoted = /^(["'])(.*?)\1\s*,?\s*(?:(?:#|\/[/*]).*)?$/s.exec(written);
  if (quoted) return quoted[2];
  const value = written.split("#")[0].trim();
  return isFreeText ? value : value.split(/\s\/[/*]/)[0].trim().replace(/,$/, "").trim();
}

function parseLine(line: string, place: string, table: OptionTable): GivenOption[] {
  if (line.length > LONGEST_LINE) throw usageError(`${place} is over ${LONGEST_LINE} characters`);
  const [, key, value] = /^([^=#]*)(?:=(.*))?/s.exec(line)!;
  const wanted = valueOf(key.trim(), false).replace(/^--/, "").toLowerCase();
  if (!wanted && value === undefined) return [];
  const name = Object.keys(table).find((name) => wanted === name || wanted === table[name].alias);
  if (!name || name === "config") {
    throw usageError(
      `${place}: "${wanted.slice(0, 60)}" is not an option here. Each line is NAME=VALUE`,
    );
  }
  const text = valueOf(value?.trim() ?? "", TEXT_OPTIONS.includes(name)) || table[name].bare;
  if (text === undefined) throw usageError(`${place}: ${name} needs a value`);
  if (text.includes("\uFFFD")) throw usageError(`${place} is not UTF-8. Save the file as UTF-8`);
  return [{ name, text, place }];
}

export async function readConfigFile(path: string, table: OptionTable): Promise<GivenOption[]> {
  const text = await readText(path, "config file", MAX_CONFIG_BYTES).catch((error) => {
    throw usageError(reasonOf(error));
  });
  const bare = text.replace(FOREIGN_COMMENT, (comment) => comment.replace(/[^\r\n]+/g, ""));
  return bare.split(/\r\n?|\n/).flatMap((line, index) =>
    parseLine(line, `${path}:${index + 1}`, table)
  );
}
