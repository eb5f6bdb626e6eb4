import { checkTuning, tuningOf } from "../../../tuning/load/check.ts";
import { convertTarget } from "../../../tuning/edit/convert.ts";
import { diffTunings } from "../../../tuning/edit/diff.ts";
import { documentOf } from "../../../tuning/edit/document.ts";
import type { DiffValues } from "./options.ts";
import { notice, plural, print, printable } from "../../terminal/messages.ts";
import { openTuningFile } from "./files.ts";

const MARKS = { added: "+", removed: "-", changed: "~" };

export async function run(values: DiffValues, [beforePath, afterPath]: string[]): Promise<void> {
  const before = await openTuningFile(beforePath);
  const after = await openTuningFile(afterPath);
  let comparable = tuningOf(before);
  if (before.target !== after.target) {
    notice(`The targets differ, so ${beforePath} is compared as converted to ${after.target}`);
    const converted = convertTarget(documentOf(before), after.target, notice);
    comparable = { ...checkTuning(converted, beforePath, () => {}), target: before.target };
  }
  const differences = diffTunings(comparable, tuningOf(after));
  if (values["exit-code"] && differences.length > 0) Deno.exitCode = 1;
  if (values.json) return await print(JSON.stringify(differences, null, 2));
  for (const { kind, path, message } of differences) {
    await print(printable(`${MARKS[kind]} ${path}: ${message}`));
  }
  notice(
    differences.length ? plural(differences.length, "difference") : "The tunings mean the same",
  );
}
