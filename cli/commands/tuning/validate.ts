import { type Finding, isError } from "../../../tuning/load/findings.ts";
import { validateTuningFile } from "../../../tuning/lint/validate.ts";
import type { ValidateValues } from "./options.ts";
import { findingsText } from "../../terminal/finding_text.ts";
import { notice, plural, print } from "../../terminal/messages.ts";
import { sensorOf } from "./files.ts";

export async function run(values: ValidateValues, paths: string[]): Promise<void> {
  const isColoured = Deno.stdout.isTerminal() && !Deno.noColor;
  const all: Finding[] = [];
  for (const path of paths) {
    const { text, findings } = await validateTuningFile(path, {
      sensor: sensorOf(path, values.sensor),
    });
    all.push(...findings);
    // Set before printing, so that it holds if a reader such as `head` leaves early.
    if (findings.some((finding) => values.strict || isError(finding))) Deno.exitCode = 1;
    if (!values.json && findings.length) await print(findingsText(findings, text, isColoured));
  }
  if (values.json) return await print(JSON.stringify(all, null, 2));
  const errorCount = all.filter(isError).length;
  const counts = `${plural(errorCount, "error")} and ${plural(all.length - errorCount, "warning")}`;
  notice(`${counts} in ${plural(paths.length, "file")}`);
}
