/** One table of options for each command gives its parsing, its help and its config file. */

import { CamtoolError } from "../../common/errors.ts";
import { notice } from "../terminal/messages.ts";
import { type Parser, truth } from "./values.ts";

export interface Option<T = unknown> {
  help: string;
  parse: Parser<T>;
  /** What help calls the value. A flag has none. */
  value?: string;
  /** The value that the option has when it is given without one. */
  bare?: string;
  short?: string;
  alias?: string;
  repeats?: true;
  /** May be given once for each camera of a group. Its value is still the last one. */
  perCamera?: true;
  /** For an option of rpicam-apps that has no effect here, or that cannot be honoured. */
  status?: "ignored" | "refused";
}

/** By long name, without the dashes. */
export type OptionTable = Record<string, Option>;

/** An option's long name, its text, and where it was given if not on the command line. */
export interface GivenOption {
  name: string;
  text: string;
  place?: string;
}

/** The parsed value of each option of a table that was given. */
export type OptionValues<Table extends OptionTable> = {
  [Name in keyof Table]?: Table[Name] extends { repeats: true } ? ReturnType<Table[Name]["parse"]>[]
    : ReturnType<Table[Name]["parse"]>;
};

/** All that help, parsing and completion know of a command. */
export interface CommandDefinition<Table extends OptionTable = OptionTable> {
  /** With its parents, as in `tuning validate`. */
  name: string;
  summary: string;
  /** In commander's notation, such as `<input...>`. */
  operands?: string;
  options: Table;
  example: string;
}

export interface Command<Table extends OptionTable = OptionTable> extends CommandDefinition<Table> {
  load(): Promise<{ run(values: OptionValues<Table>, operands: string[]): Promise<void> }>;
}

export function defineCommand<Table extends OptionTable>(
  definition: CommandDefinition<Table>,
): CommandDefinition<Table> {
  return definition;
}

/** Pairs a command with its code, which the type checker holds to the command's own table. */
export function withLoader<Table extends OptionTable>(
  definition: CommandDefinition<Table>,
  load: Command<NoInfer<Table>>["load"],
): Command {
  return { ...definition, load } as Command;
}

export function flag(help: string, short?: string): Option<boolean> {
  return { help, short, parse: truth, bare: "1" };
}

export function option<T>(
  value: string,
  parse: Parser<T>,
  help: string,
  short?: string,
): Option<T> {
  return { value, parse, help, short };
}

export function perCamera<T>(base: Option<T>): Option<T> {
  return { ...base, perCamera: true };
}

/** An option that is accepted with a notice. Its help gives the reason. */
export function ignored<T>(base: Option<T>): Option<T> {
  return { ...base, status: "ignored" };
}

/** An option that is an error unless it is off or 0. Its help gives the reason. */
export function refused<T>(base: Option<T>): Option<T> {
  return { ...base, status: "refused" };
}

export function usageError(message: string): CamtoolError {
  return new CamtoolError("usage", message);
}

/** A group's cameras each go through the same options. */
const saidUnused = new Set<string>();

/** Says which of these options were given although they do nothing in this run. */
export function noteUnused<V extends object>(
  values: V,
  names: (keyof V & string)[],
  why: string,
): void {
  const given = names.filter((name) => values[name] !== undefined && values[name] !== false);
  const message = `Ignoring ${given.map((name) => `--${name}`).join(", ")}: ${why}`;
  if (!given.length || saidUnused.has(message)) return;
  saidUnused.add(message);
  notice(message);
}
