import { constants, copyFileSync, existsSync } from "node:fs";
import { outputError } from "./writing.ts";

/** Copies a file to the first free name of `.bak`, `.bak2` and so on. */
export function backUp(path: string): string {
  for (let count = 1;; count++) {
    const backup = `${path}.bak${count > 1 ? count : ""}`;
    if (existsSync(backup)) continue;
    try {
      copyFileSync(path, backup, constants.COPYFILE_EXCL);
      return backup;
    } catch (error) {
      throw outputError(backup, error);
    }
  }
}
