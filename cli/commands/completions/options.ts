import { type Command, command } from "../../options/option.ts";

export const SHELLS = ["bash", "zsh", "fish"] as const;

export const COMPLETIONS_COMMAND: Command = command({
  name: "completions",
  summary: "Print a script that completes camtool's words",
  operands: `<${SHELLS.join("|")}>`,
  example: "completions bash >> ~/.bash_completion",
  options: {},
  load: () => import("./run.ts"),
});
