import { asVersion1, convertTarget } from "../../../tuning/edit/convert.ts";
import { documentOf } from "../../../tuning/edit/document.ts";
import { acceptTuning } from "../../../tuning/load/inspect.ts";
import { formatTuning } from "../../../tuning/edit/write.ts";
import type { ConvertValues } from "./options.ts";
import { noteUnused } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";
import { openTuningFile, writeText } from "./files.ts";
import { allowReplacing, isSameFile } from "../../../common/input_files.ts";
import { backUp } from "../../../formats/backup.ts";
import { checkWritable } from "../../../formats/atomic_file.ts";
import { forLibcamera } from "../../../tuning/edit/for_libcamera.ts";
import { findRefusals } from "../../../tuning/load/libcamera_refusals.ts";
import { pathText } from "../../../tuning/load/findings.ts";

export async function run(values: ConvertValues, [path]: string[]): Promise<void> {
  const inspection = await openTuningFile(path, { sensor: values.sensor, tellsYamlLosses: true });
  if (!inspection.isTranslated) {
    noteUnused(values, ["sensor"], "this tuning has its own black level");
  }
  const converted = convertTarget(
    documentOf(inspection),
    values.target ?? inspection.target,
    notice,
  );
  const document = forLibcamera(converted, notice);
  const text = formatTuning(
    values["format-version"] === "1" ? asVersion1(document, notice) : document,
  );
  // Nothing is written that would not load.
  const { algorithms, target } = await acceptTuning(text, `${path} as converted`);
  for (const { path, wanted } of algorithms.flatMap((each) => findRefusals(each, { target }))) {
    notice(`libcamera will refuse the result: at ${pathText(path)} it wants ${wanted}`);
  }
  const { output = "-" } = values;
  if (output !== "-" && isSameFile(output, path)) {
    allowReplacing("tuning");
    checkWritable(output);
    notice(`The old ${output} is kept as ${backUp(output)}`);
  }
  await writeText(text, output);
}
