import { bashScript } from "./bash.ts";
import { fishScript } from "./fish.ts";
import { contexts } from "./vocabulary.ts";
import { zshScript } from "./zsh.ts";
import { SHELLS } from "./options.ts";
import { type CommandDefinition, usageError } from "../../options/option.ts";
import { print } from "../../terminal/messages.ts";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export async function printCompletions(
  name: string,
  commands: readonly CommandDefinition[],
  groups: Record<string, string>,
): Promise<void> {
  const shell = SHELLS.find((shell) => shell === name);
  if (!shell) throw usageError(`There are no completions for "${name}": use ${SHELLS.join(", ")}`);
  await print(SCRIPTS[shell](contexts(commands, groups)));
}
