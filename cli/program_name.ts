/** The name that the program was started by, which may be one of rpicam-apps'. */

import { nameProcess, startedAs } from "../ffi/process_name.ts";

/** Deno does not tell a script its link's name, so a launcher passes it on in this. */
export const NAME_VARIABLE = "CAMTOOL_PROGRAM_NAME";

export const RPICAM_NAMES = ["rpicam", "libcamera"].flatMap((family) =>
  ["hello", "still", "jpeg", "vid", "raw"].map((word) => `${family}-${word}`)
);

let adoptedName: string | undefined;

export function programName(): string {
  return adoptedName ?? (Deno.env.get(NAME_VARIABLE) || "camtool");
}

/** Settles the name, gives it to the process, and keeps it from the programs that this starts. */
export function adoptProgramName(): void {
  // The one-file program has no launcher, and is itself what a link leads to.
  const linkName = startedAs()?.split("/").at(-1) ?? "";
  const isLinked = RPICAM_NAMES.includes(linkName) || (Deno.build.standalone && linkName);
  adoptedName = isLinked ? linkName : programName();
  Deno.env.delete(NAME_VARIABLE);
  nameProcess(adoptedName, Deno.args);
}

/** The command that a name such as `rpicam-vid` stands for. */
export function commandOfName(name: string): string | undefined {
  if (!RPICAM_NAMES.includes(name)) return undefined;
  const [, word] = name.split("-");
  return word === "jpeg" ? "still" : word;
}

/** Under rpicam-apps' names, a script gets what rpicam-apps would give it where the two differ. */
export function followsRpicam(): boolean {
  return commandOfName(programName()) !== undefined;
}
