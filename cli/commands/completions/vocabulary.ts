/** What can be typed after each command, taken from the commands' own tables. */

import { COMMANDS, GROUPS } from "../../commands.ts";
import type { Command, Option } from "../../options/option.ts";
import { text } from "../../options/values.ts";

/** A list of words, which is empty where nothing can be suggested, or the names of files. */
export type Offer = readonly string[] | "files";

export interface OptionWord {
  long: string;
  short?: string;
  help: string;
  /** A flag has none. */
  value?: { offer: Offer; isOptional: boolean };
  repeats?: boolean;
}

export interface Context {
  /** The command's words so far, such as `tuning diff`. Empty before the first. */
  path: string;
  subcommands: { word: string; summary: string }[];
  options: OptionWord[];
  operands: Offer;
}

const HELP: OptionWord = { long: "help", short: "h", help: "Show help" };
const VERSION: OptionWord = { long: "version", help: "Show the version" };

function optionWord([long, option]: [string, Option]): OptionWord {
  const { short, help, parse, value, bare } = option;
  const offer: Offer = parse.choices ?? (parse === text ? "files" : []);
  return {
    long,
    short,
    help,
    value: value ? { offer, isOptional: bare !== undefined } : undefined,
    repeats: option.repeats ?? option.perCamera,
  };
}

function commandContext({ name, options, operands }: Command): Context {
  const working = Object.entries(options).filter(([, { status }]) => !status);
  return {
    path: name,
    subcommands: [],
    options: [...working.map(optionWord), HELP],
    operands: !operands ? [] : operands.includes("|") ? operands.slice(1, -1).split("|") : "files",
  };
}

function groupContext(path: string): Context {
  const prefix = path && `${path} `;
  const summaries = [...COMMANDS.map((c) => [c.name, c.summary]), ...Object.entries(GROUPS)];
  const subcommands = summaries
    .filter(([name]) => name.startsWith(prefix) && !name.includes(" ", prefix.length))
    .map(([name, summary]) => ({ word: name.slice(prefix.length), summary }));
  return { path, subcommands, options: path ? [HELP] : [HELP, VERSION], operands: [] };
}

export function contexts(): Context[] {
  return [...["", ...Object.keys(GROUPS)].map(groupContext), ...COMMANDS.map(commandContext)];
}

export function spellings({ long, short }: OptionWord): string[] {
  return short ? [`-${short}`, `--${long}`] : [`--${long}`];
}

/** As one word that bash, zsh and fish all take as it stands, if it has no backslash for fish. */
export function quoted(words: string): string {
  return `'${words.replaceAll("'", `'\\''`)}'`;
}
