/** The name that the program was started by, which may be one of rpicam-apps'. */

const RPICAM_NAME = /^(?:rpicam|libcamera)-(still|jpeg|vid|raw|hello)$/;

/** Deno does not tell a script its link's name, so the npm package's launcher passes it on. */
export function programName(): string {
  return Deno.env.get("CAMTOOL_PROGRAM_NAME") || "camtool";
}

/** The command that a name such as `rpicam-vid` stands for. */
export function commandOfName(name: string): string | undefined {
  const word = RPICAM_NAME.exec(name)?.[1];
  return word === "jpeg" ? "still" : word;
}

/** Under rpicam-apps' names, a script gets what rpicam-apps would give it where the two differ. */
export function followsRpicam(): boolean {
  return commandOfName(programName()) !== undefined;
}
