import { defineCommand } from "../../options/option.ts";

export const SHELLS = ["bash", "zsh", "fish"] as const;

export const COMPLETIONS_COMMAND = defineCommand({
  name: "completions",
  summary: "Print a script that completes camtool's words",
  operands: `<${SHELLS.join("|")}>`,
  example: "completions bash >> ~/.bash_completion",
  options: {},
});
