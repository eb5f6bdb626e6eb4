/** Rewrites the command reference, and the docs' tables of options and of simulator settings. */

import { join } from "node:path";
import { SIM_SETTINGS } from "../sources/sim/options.ts";
import { COMMANDS } from "../cli/commands.ts";
import type { Option } from "../cli/options/option.ts";
import { commandReference } from "./command_docs.ts";
import { markdownTable, spellingsOf } from "./doc_tables.ts";
import { PROJECT_ROOT } from "./source_files.ts";

const RPICAM_COMMANDS = ["hello", "still", "vid", "raw"];

/** Options share a row where they share a reason. */
function unusedOptionTable(status: Option["status"]): string {
  const uses = COMMANDS.filter(({ name }) => RPICAM_COMMANDS.includes(name)).flatMap((command) =>
    Object.entries(command.options)
      .filter(([, option]) => option.status === status)
      .map(([name, option]) => ({
        command: command.name,
        term: `\`${spellingsOf(name, option)}\``,
        help: option.help,
      }))
  );
  const groups = Map.groupBy(uses, ({ help }) => help);
  const distinct = (items: string[]): string => [...new Set(items)].join(", ");
  const rows = [...groups.values()].map((group) => [
    distinct(group.map(({ term }) => term)),
    distinct(group.map(({ command }) => command)),
    group[0].help,
  ]);
  return markdownTable(["Option", "Commands", "Why"], rows);
}

function simulatorTable(): string {
  const rows = Object.entries(SIM_SETTINGS).map((
    [key, setting],
  ) => [`\`${key}\``, setting.default, setting.allowed, setting.meaning]);
  return markdownTable(["Key", "Default", "Allowed", "Meaning"], rows);
}

/** Each page's path and its text, with a fresh table after each `<!-- table NAME -->` line. */
export function pagesWithTables(): [string, string][] {
  const tables: Record<string, string> = {
    ignored: unusedOptionTable("ignored"),
    refused: unusedOptionTable("refused"),
    simulator: simulatorTable(),
  };
  const pages = ["docs/rpicam.md", "docs/simulator.md"].map((page): [string, string] => {
    const path = join(PROJECT_ROOT, page);
    const text = Deno.readTextFileSync(path).replace(
      /(<!-- table (\w+) -->\n)(?:\n(?:\|.*\n)+)?/g,
      (_all, marker: string, name: string) => `${marker}\n${tables[name]}`,
    );
    return [path, text];
  });
  return [...pages, [join(PROJECT_ROOT, "docs/commands.md"), commandReference()]];
}

if (import.meta.main) {
  for (const [path, text] of pagesWithTables()) Deno.writeTextFileSync(path, text);
}
