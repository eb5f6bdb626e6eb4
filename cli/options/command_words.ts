/** Reads the words that name a command, and says what to type when they are wrong. */

import { COMMANDS, GROUPS } from "../commands.ts";
import type { Command } from "./option.ts";

export function commandNamedBy(args: readonly string[]): Command | undefined {
  return COMMANDS.find(({ name }) => name.split(" ").every((word, at) => args[at] === word));
}

/**
 * Turns `help tuning diff` into `tuning diff --help`, as commander's `help` reads only one word.
 * A topic that is no command is left bare, so that it gets a mistyped command's suggestion.
 */
export function withHelpAsOption(args: readonly string[]): readonly string[] {
  const at = Object.hasOwn(GROUPS, args[0]) ? 1 : 0;
  if (args[at] !== "help") return args;
  const topic = args.toSpliced(at, 1).filter((word) => !word.startsWith("-"));
  const isKnown = !topic.length || Object.hasOwn(GROUPS, topic.join(" ")) || commandNamedBy(topic);
  return isKnown ? [...topic, "--help"] : topic;
}

/** Commander's complaint, with a second line that gives the remedy. */
export function withRemedy(complaint: string, args: readonly string[]): string {
  const [cause, suggestion] = complaint.split("\n(Did you mean");
  const nested = COMMANDS.find(({ name }) => name.endsWith(` ${args[0]}`));
  if (nested) return `${cause}\n(Did you mean ${nested.name}?)`;
  if (suggestion) return complaint;
  const command = commandNamedBy(args);
  if (command) return `${cause}\nSee: camtool help ${command.name}`;
  const group = Object.hasOwn(GROUPS, args[0]) ? ` ${args[0]}` : "";
  const order = cause.startsWith("Unknown option") ? "Options go after the command. " : "";
  return `${cause}\n${order}See: camtool help${group}`;
}
