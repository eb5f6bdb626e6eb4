import { bashScript } from "./bash.ts";
import { fishScript } from "./fish.ts";
import { contexts } from "./vocabulary.ts";
import { zshScript } from "./zsh.ts";
import { SHELLS } from "./options.ts";
import { usageError } from "../../options/option.ts";
import { print } from "../../terminal/messages.ts";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export async function run(_values: unknown, [name]: string[]): Promise<void> {
  const shell = SHELLS.find((shell) => shell === name);
  if (!shell) throw usageError(`There are no completions for "${name}": use ${SHELLS.join(", ")}`);
  await print(SCRIPTS[shell](contexts()));
}
