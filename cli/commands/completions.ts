import { bashScript } from "../completions/bash.ts";
import { fishScript } from "../completions/fish.ts";
import { contexts } from "../completions/vocabulary.ts";
import { zshScript } from "../completions/zsh.ts";
import { SHELLS } from "../definitions/completions.ts";
import { usageError } from "../options/option.ts";
import { print } from "../terminal.ts";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export async function run(_values: unknown, [name]: string[]): Promise<void> {
  const shell = SHELLS.find((shell) => shell === name);
  if (!shell) throw usageError(`There are no completions for "${name}": use ${SHELLS.join(", ")}`);
  await print(SCRIPTS[shell](contexts()));
}
