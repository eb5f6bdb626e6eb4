/** Makes the command reference from the tables that also give the help. */

import { COMMANDS } from "../cli/commands.ts";
import { underHeadings } from "../cli/options/headings.ts";
import type { CommandDefinition } from "../cli/options/option.ts";
import { markdownTable, spellingsOf } from "./doc_tables.ts";

/** The options that these have in common are listed once. */
const CAPTURE_COMMANDS = ["still", "vid", "raw", "sync"];

/** What a command's own table cannot say. */
const NOTES: Record<string, string> = {
  "list": "If it finds nothing, see [Troubleshooting](troubleshooting.md#no-camera-is-found).",
  "hello": "It develops every frame and shows none; [`preview`](preview.md) gives a live picture.",
  "still": "See [Stills](stills.md#taking-pictures).",
  "vid": "See [Video](video.md) and [Sound](sound.md).",
  "raw": "See [Recordings](recordings.md). Raw frames do not pass through the ISP, so `--roi`, " +
    "`--preset`, `--skip` and `--only` do nothing. `--brightness`, `--contrast`, `--sharpness` and " +
    "`--denoise` are kept in a recording, for developing it, and do nothing for headerless frames.",
  "develop": "See [Developing raw files](stills.md#developing-raw-files).",
  "check": "See [Checking a camera](check.md).",
  "sync": "See [Synchronising cameras](sync.md).",
  "preview": "See [Live preview](preview.md).",
  "replay": "See [Replay](replay.md).",
  "tuning validate": "See [Tuning files](tuning.md), also for the next four commands.",
  "tuning calibrate": "See [Calibrating a camera](calibration.md), also for the next two commands.",
  "tuning find-chart": "See [Finding the colour chart](chart-finder.md).",
  "links": "See [Coming from rpicam-apps](rpicam.md).",
  "completions": "See [Shell completions](install.md#shell-completions).",
};

const OPENING = `# Commands

<!-- deno task docs writes this page from the options in cli/commands/. -->

\`camtool help COMMAND\` prints the same options. A value in round brackets is the default, and one in square brackets may be left out. A time takes a unit, as in \`500ms\` or \`2s\`. [Coming from rpicam-apps](rpicam.md) describes config files, and lists the options that are ignored or refused.
`;

/** The working options, in the order of the help. */
function rowsOf({ options }: CommandDefinition): string[][] {
  return underHeadings(options).flatMap(([, names]) => names)
    .filter((name) => !options[name].status)
    .map((name) => {
      const { value, bare, help } = options[name];
      const shown = !value ? "" : bare === undefined ? ` ${value}` : ` [${value}]`;
      return [`\`${spellingsOf(name, options[name])}${shown}\``, help];
    });
}

function optionTable(rows: string[][]): string {
  return rows.length ? markdownTable(["Option", "Meaning"], rows) : "";
}

const isAmong = (rows: string[][], row: string[]): boolean =>
  rows.some((other) => other.join() === row.join());

function section(command: CommandDefinition, sharedRows: string[][]): string {
  const { name, summary, operands, example } = command;
  const shares = CAPTURE_COMMANDS.includes(name);
  return [
    `## ${name}\n`,
    `${[`${summary}.`, NOTES[name]].filter(Boolean).join(" ")}\n`,
    operands ? `Usage: \`camtool ${name} [options] ${operands}\`\n` : "",
    `\`\`\`sh\ncamtool ${example}\n\`\`\`\n`,
    shares ? "It takes the [capture options](#capture-options), and these:\n" : "",
    optionTable(rowsOf(command).filter((row) => !shares || !isAmong(sharedRows, row))),
  ].filter(Boolean).join("\n");
}

export function commandReference(): string {
  const [first, ...others] = COMMANDS.filter(({ name }) => CAPTURE_COMMANDS.includes(name))
    .map(rowsOf);
  const sharedRows = first.filter((row) => others.every((rows) => isAmong(rows, row)));
  const contents = COMMANDS.map((
    { name, summary },
  ) => [`[\`${name}\`](#${name.replace(" ", "-")})`, summary]);
  return [
    OPENING,
    markdownTable(["Command", "Does"], contents),
    ...COMMANDS.map((command) => section(command, sharedRows)),
    "## Capture options\n",
    `These are common to ${CAPTURE_COMMANDS.map((name) => `\`${name}\``).join(", ")}.\n`,
    optionTable(sharedRows),
  ].join("\n");
}
