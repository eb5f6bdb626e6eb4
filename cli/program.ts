/** Gives the commands' tables to commander, which finds the command and prints help. */

import { Command as Commander, Option as CommanderOption } from "commander";
import { VERSION } from "../common/version.ts";
import { commandNamedBy, withHelpAsOption, withRemedy } from "./options/command_words.ts";
import { COMMANDS, GROUPS } from "./commands.ts";
import { underHeadings } from "./options/headings.ts";
import {
  type Command,
  type GivenOption,
  type Option,
  type OptionTable,
  usageError,
} from "./options/option.ts";
import { resolveValues, spellOut } from "./options/parse.ts";
import { print } from "./terminal/messages.ts";
import { guardInputs } from "../common/input_files.ts";

const FIRST_STEPS = `
Examples:
  camtool still --camera sim -o photo.jpg
  camtool help still`;

/** The help or version that commander has written. */
let answer = "";

function helpTerm(name: string, { short, value, bare }: Option): string {
  const shown = !value ? "" : bare === undefined ? ` ${value}` : ` [${value}]`;
  return `${short ? `-${short}, ` : "    "}--${name}${shown}`;
}

function groupOf(program: Commander, word: string): Commander {
  return program.commands.find((command) => command.name() === word) ??
    program.command(word).description(GROUPS[word]);
}

/** Gives the list in which the options that are met will be gathered. */
export function addOptions(command: Commander, options: OptionTable): GivenOption[] {
  const given: GivenOption[] = [];
  for (const [heading, names] of underHeadings(options)) {
    for (const name of names) {
      const option = options[name];
      const entry = new CommanderOption(`--${name} <value>`, option.help)
        .helpGroup(`${heading}:`)
        .hideHelp(Boolean(option.status));
      // `--no-raw` is an option of its own, not the opposite of `--raw`.
      entry.negate = false;
      entry.flags = helpTerm(name, option);
      command.addOption(entry).on(`option:${name}`, (text: string) => given.push({ name, text }));
    }
  }
  return given;
}

function addCommand(program: Commander, definition: Command, args: readonly string[]): void {
  const { name, summary, operands, options, example } = definition;
  const [first, second] = name.split(" ");
  const command = (second ? groupOf(program, first) : program).command(second ?? first)
    .description(summary);
  if (operands) command.arguments(operands);
  // Hundreds of options would slow every start, so only a command that is named gets its own.
  const given = args.includes(command.name()) ? addOptions(command, options) : [];
  command.addHelpText("after", `\nExample:\n  camtool ${example}`);
  command.action(async () => {
    const values = await resolveValues(given, options);
    await (await definition.load()).run(values, command.args);
  });
}

/** A program whose help and complaints are left to `parseArguments` to print. */
export function newProgram(name: string, version: string): Commander {
  return new Commander(name)
    .version(version, "--version", "Show the version")
    .helpOption("-h, --help", "Show help")
    .configureOutput({ writeOut: (text) => answer += text, outputError: () => {} })
    .exitOverride();
}

/** Returns quietly after help or the version, and throws a usage error for a mistake. */
export async function parseArguments(
  program: Commander,
  args: readonly string[],
  addRemedy: (complaint: string) => string,
): Promise<void> {
  guardInputs();
  answer = "";
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    const { code, exitCode, message } = error as {
      code?: unknown;
      exitCode: number;
      message: string;
    };
    if (typeof code !== "string" || !code.startsWith("commander.")) throw error;
    if (exitCode === 0) return await print(answer.trimEnd());
    if (code === "commander.help") throw usageError("Name a command");
    const complaint = message.replace(/^error: (.)/, (_all, first: string) => first.toUpperCase());
    throw usageError(addRemedy(complaint));
  }
}

export async function runProgram(typed: readonly string[]): Promise<void> {
  const args = withHelpAsOption(typed);
  const program = newProgram("camtool", `camtool ${VERSION}`)
    .description("Drives a raw camera, from the sensor to the finished picture")
    .helpCommand("help [command]", "Show a command's options")
    .addHelpText("after", FIRST_STEPS);
  for (const definition of COMMANDS) addCommand(program, definition, args);
  const chosen = commandNamedBy(args);
  await parseArguments(
    program,
    chosen ? spellOut(args, chosen.options) : args,
    (complaint) => withRemedy(complaint, args),
  );
}
