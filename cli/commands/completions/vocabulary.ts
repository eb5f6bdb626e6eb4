/** What can be typed after each command, taken from the commands' own tables. */

import type { CommandDefinition, Option } from "../../options/option.ts";
import { text } from "../../options/values.ts";

/** A list of words, which is empty where nothing can be suggested, or the names of files. */
export type Suggestions = readonly string[] | "files";

export interface OptionWord {
  long: string;
  short?: string;
  help: string;
  /** A flag has none. */
  value?: { suggestions: Suggestions; isOptional: boolean };
  repeats?: boolean;
}

export interface CompletionContext {
  /** The command's words so far, such as `tuning diff`. Empty before the first. */
  path: string;
  subcommands: { word: string; summary: string }[];
  options: OptionWord[];
  operands: Suggestions;
}

const HELP: OptionWord = { long: "help", short: "h", help: "Show help" };
const VERSION: OptionWord = { long: "version", help: "Show the version" };

function optionWord([long, option]: [string, Option]): OptionWord {
  const { short, help, parse, value, bare } = option;
  const suggestions: Suggestions = parse.choices ?? (parse === text ? "files" : []);
  return {
    long,
    short,
    help,
    value: value ? { suggestions, isOptional: bare !== undefined } : undefined,
    repeats: option.repeats ?? option.perCamera,
  };
}

function commandContext({ name, options, operands }: CommandDefinition): CompletionContext {
  const working = Object.entries(options).filter(([, { status }]) => !status);
  return {
    path: name,
    subcommands: [],
    options: [...working.map(optionWord), HELP],
    operands: !operands ? [] : operands.includes("|") ? operands.slice(1, -1).split("|") : "files",
  };
}

/** `summaries` has the name and summary of every command and group. */
function groupContext(path: string, summaries: readonly string[][]): CompletionContext {
  const prefix = path && `${path} `;
  const subcommands = summaries
    .filter(([name]) => name.startsWith(prefix) && !name.includes(" ", prefix.length))
    .map(([name, summary]) => ({ word: name.slice(prefix.length), summary }));
  return { path, subcommands, options: path ? [HELP] : [HELP, VERSION], operands: [] };
}

export function contexts(
  commands: readonly CommandDefinition[],
  groups: Record<string, string>,
): CompletionContext[] {
  const summaries = [
    ...commands.map(({ name, summary }) => [name, summary]),
    ...Object.entries(groups),
  ];
  return [
    ...["", ...Object.keys(groups)].map((path) => groupContext(path, summaries)),
    ...commands.map(commandContext),
  ];
}

export function spellings({ long, short }: OptionWord): string[] {
  return short ? [`-${short}`, `--${long}`] : [`--${long}`];
}

/** As one word that bash, zsh and fish all take as it stands, if it has no backslash for fish. */
export function quoted(words: string): string {
  return `'${words.replaceAll("'", `'\\''`)}'`;
}
