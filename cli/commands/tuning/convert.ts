import { asVersion1, convertTarget } from "../../../tuning/edit/convert.ts";
import { documentOf } from "../../../tuning/edit/document.ts";
import { acceptTuning } from "../../../tuning/load/inspect.ts";
import { formatTuning } from "../../../tuning/edit/write.ts";
import type { ConvertValues } from "./options.ts";
import { noteUnused } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";
import { openTuningFile, writeText } from "./files.ts";

export async function run(values: ConvertValues, [path]: string[]): Promise<void> {
  const inspection = await openTuningFile(path, { sensor: values.sensor, tellsYamlLosses: true });
  if (!inspection.isTranslated) {
    noteUnused(values, ["sensor"], "this tuning has its own black level");
  }
  const document = convertTarget(
    documentOf(inspection),
    values.target ?? inspection.target,
    notice,
  );
  const text = formatTuning(
    values["format-version"] === "1" ? asVersion1(document, notice) : document,
  );
  // Nothing is written that would not load.
  await acceptTuning(text, `${path} as converted`);
  await writeText(text, values.output);
}
