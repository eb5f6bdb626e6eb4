/** Reads a command's options from its arguments and its config file. */

import { reasonOf } from "../../common/errors.ts";
import { notice, setVerbosity } from "../terminal/messages.ts";
import {
  type GivenOption,
  noteUnused,
  type Option,
  type OptionTable,
  usageError,
} from "./option.ts";

/** The key under which the values hold a list for each `perCamera` option that was repeated. */
export const PER_CAMERA = Symbol("per camera");

function accepts(option: Option, text: string | undefined): boolean {
  if (text === undefined || text.startsWith("-")) return false;
  try {
    option.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Spells out each option as `--name=value`. rpicam lets a flag take a value (`--raw 1`), which
 * commander can only allow by letting it swallow any operand that follows.
 */
export function spellOut(args: readonly string[], table: OptionTable): string[] {
  const rest = [...args];
  const spelt: string[] = [];
  while (rest.length && rest[0] !== "--") {
    const argument = rest.shift()!;
    const [, long, attached] = /^--([^=]+)(?:=(.*))?$/s.exec(argument) ?? [];
    const [, short, cluster] = /^-([^-])(.*)$/s.exec(argument) ?? [];
    const oneDashName = short && cluster && argument.slice(1).split("=")[0];
    if (oneDashName && Object.hasOwn(table, oneDashName)) {
      // As short options, `-output` would write to "utput" and `-height` would show help.
      throw usageError(`Unknown option '-${oneDashName}'\n(Did you mean --${oneDashName}?)`);
    }
    const [name, option] = Object.entries(table).find(([name, option]) =>
      long ? long === name || long === option.alias : short && short === option.short
    ) ?? [];
    if (!option) {
      spelt.push(argument);
      continue;
    }
    let text: string | undefined = attached ?? (cluster?.replace(/^=/, "") || undefined);
    if (cluster && option.bare !== undefined && !accepts(option, text)) {
      rest.unshift(`-${cluster}`);
      text = option.bare;
    }
    text ??= option.bare === undefined || accepts(option, rest[0]) ? rest.shift() : option.bare;
    if (text === undefined) {
      throw usageError(`--${name} needs a value: ${option.value}`);
    }
    spelt.push(`--${name}=${text}`);
  }
  return [...spelt, ...rest];
}

function parseSetting({ name, text, place }: GivenOption, option: Option): unknown {
  const subject = place ? `${place}: ${name}` : `--${name}`;
  let value: unknown;
  try {
    value = option.parse(text);
  } catch (error) {
    throw usageError(`${subject} cannot be "${text}": ${reasonOf(error)}`);
  }
  if (option.status === "refused" && value && !/^(0|off)$/i.test(text)) {
    throw usageError(`${subject} is not supported: ${option.help}`);
  }
  return value;
}

/** The command line wins over the config file. */
export async function resolveValues(
  given: readonly GivenOption[],
  table: OptionTable,
): Promise<Record<string, unknown>> {
  const configPath = given.findLast(({ name }) => name === "config")?.text;
  const configured = configPath === undefined
    ? []
    : await (await import("./config_file.ts")).readConfigFile(configPath, table);
  const values: Record<string, unknown> = {};
  for (const setting of [...configured, ...given]) {
    const { name } = setting;
    const value = parseSetting(setting, table[name]);
    values[name] = table[name].repeats ? [...values[name] as unknown[] ?? [], value] : value;
  }
  const lists = Object.keys(table).filter((name) => table[name].perCamera).flatMap((name) => {
    const list = [given, configured].map((all) => all.filter((setting) => setting.name === name))
      .find(({ length }) => length > 0) ?? [];
    return list.length > 1 ? [[name, list.map((one) => parseSetting(one, table[name]))]] : [];
  });
  if (lists.length) Object.assign(values, { [PER_CAMERA]: Object.fromEntries(lists) });
  if (typeof values.verbose === "number") setVerbosity(values.verbose);
  const cameraCount = given.filter(({ name }) => name === "camera").length;
  if (cameraCount > 1 && !table.camera.perCamera) {
    notice("Ignoring all but the last --camera: this command takes one");
  }
  const ignored = Object.keys(table).filter((name) => table[name].status === "ignored");
  for (const [why, names] of Map.groupBy(ignored, (name) => table[name].help)) {
    noteUnused(values, names, why);
  }
  return values;
}
