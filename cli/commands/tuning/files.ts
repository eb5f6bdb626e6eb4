/** What the `tuning` commands share: finding a file's sensor, reading it and writing one. */

import { basename } from "node:path";
import { SENSORS } from "../../../sources/sensors/table.ts";
import { writeFileAtomically } from "../../../formats/atomic_file.ts";
import { utf8 } from "../../../formats/bytes.ts";
import type { KnownBlackLevel } from "../../../tuning/lint/advice.ts";
import { describeFinding } from "../../../tuning/load/findings.ts";
import {
  acceptTuning,
  type Inspection,
  MAX_TUNING_BYTES,
  sensorFacts,
} from "../../../tuning/load/inspect.ts";
import { mentionWarnings } from "../../../tuning/load/load.ts";
import { readText } from "../../../tuning/load/text.ts";
import { usageError } from "../../options/option.ts";
import { notice } from "../../terminal/messages.ts";

/** libcamera's own tunings for these disagree with each other. */
const OTHER_BLACK_LEVELS: Record<string, number> = { imx415: 3200 };

/** The sensor that `--sensor` names, or else the one in the file's name. */
export function sensorOf(path: string, given?: string): KnownBlackLevel | undefined {
  const name = (given ?? basename(path)).toLowerCase();
  const model = Object.keys(SENSORS).find((model) => name.includes(model));
  const blackLevel = model && SENSORS[model].blackLevel;
  if (model && typeof blackLevel === "number") {
    return { model, blackLevel, otherBlackLevel: OTHER_BLACK_LEVELS[model] };
  }
  if (given === undefined) return undefined;
  throw usageError(
    `--sensor cannot be "${given}": expected one of ${Object.keys(SENSORS).join(", ")}`,
  );
}

/** Fails at an error, and mentions warnings, as a capture does. */
export async function openTuningFile(
  path: string,
  { sensor, tellsYamlLosses }: { sensor?: string; tellsYamlLosses?: boolean } = {},
): Promise<Inspection> {
  const facts = sensorFacts(sensorOf(path, sensor)?.blackLevel);
  const accepted = await acceptTuning(
    await readText(path, "tuning", MAX_TUNING_BYTES),
    path,
    facts,
  );
  if (tellsYamlLosses && accepted.isTranslated) {
    for (const warning of accepted.warnings) notice(describeFinding(warning));
  } else mentionWarnings(accepted.warnings, notice);
  return accepted;
}

export async function writeText(text: string, path = "-"): Promise<void> {
  await writeFileAtomically(path, [utf8(text)]);
}
