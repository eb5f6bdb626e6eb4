/** Rewrites the tables of options and of simulator settings in the docs from the code's own. */

import { join } from "node:path";
import { SIM_SETTINGS } from "../sources/sim/options.ts";
import { COMMANDS } from "../cli/commands.ts";
import type { Option } from "../cli/options/option.ts";
import { PROJECT_ROOT } from "./source_files.ts";

const RPICAM_COMMANDS = ["still", "vid", "raw"];

function table(heading: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
  return [heading, heading.map(() => "---"), ...rows].map(line).join("");
}

function optionTable(status: Option["status"], meaning: string): string {
  const uses = COMMANDS.filter(({ name }) => RPICAM_COMMANDS.includes(name)).flatMap((command) =>
    Object.entries(command.options)
      .filter(([, option]) => option.status === status)
      .map(([name, { short, alias, value, help }]) => {
        const spellings = [short && `-${short}`, `--${name}`, alias && `--${alias}`].filter(
          Boolean,
        );
        const term = `\`${spellings.join(", ")}${value && !status ? ` ${value}` : ""}\``;
        return { command: command.name, term, help };
      })
  );
  // Options that work get a row each; the others share a row where they share a reason.
  const groups = Map.groupBy(uses, ({ term, help }) => status ? help : term + help);
  const distinct = (items: string[]): string => [...new Set(items)].join(", ");
  const rows = [...groups.values()].map((group) => [
    distinct(group.map(({ term }) => term)),
    distinct(group.map(({ command }) => command)),
    group[0].help,
  ]);
  return table(["Option", "Commands", meaning], rows);
}

function simulatorTable(): string {
  const rows = Object.entries(SIM_SETTINGS).map((
    [key, setting],
  ) => [`\`${key}\``, setting.default, setting.allowed, setting.meaning]);
  return table(["Key", "Default", "Allowed", "Meaning"], rows);
}

/** Each page's path and its text, with a fresh table after each `<!-- table NAME -->` line. */
export function pagesWithTables(): [string, string][] {
  const tables: Record<string, string> = {
    implemented: optionTable(undefined, "Meaning"),
    ignored: optionTable("ignored", "Why"),
    refused: optionTable("refused", "Why"),
    simulator: simulatorTable(),
  };
  return ["docs/rpicam.md", "docs/simulator.md"].map((page) => {
    const path = join(PROJECT_ROOT, page);
    const text = Deno.readTextFileSync(path).replace(
      /(<!-- table (\w+) -->\n)(?:\n(?:\|.*\n)+)?/g,
      (_all, marker: string, name: string) => `${marker}\n${tables[name]}`,
    );
    return [path, text];
  });
}

if (import.meta.main) {
  for (const [path, text] of pagesWithTables()) Deno.writeTextFileSync(path, text);
}
