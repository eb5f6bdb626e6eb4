/** A plug-in's block in a tuning file. */

import { CamtoolError } from "../../common/errors.ts";
import { describeFinding, error, type Path, toFindings } from "../../tuning/load/findings.ts";
import { inspectSource } from "../../tuning/load/inspect.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import { PLUGIN_FILE_KEY } from "../../tuning/load/named_plugins.ts";
import { checkEntry, isEnabled, outlineOf } from "../../tuning/load/outline.ts";
import { blockOf } from "../../tuning/load/values.ts";

export interface TuningBlock {
  values: Record<string, unknown>;
  isEnabled: boolean;
  /** The error for these faults of the values, which gives each one's line and column. */
  refusal(faults: { path: Path; message: string }[]): CamtoolError;
}

export async function findBlock(
  name: string,
  { text, origin }: LoadedTuning,
): Promise<TuningBlock> {
  // Finding positions is slow, and most tunings have no such block.
  const source = text.includes(name) ? (await inspectSource(text, {})).source : undefined;
  const entries = outlineOf(source?.data).entries.filter((entry) => entry.name === name);
  const [entry, twin] = entries.some(isEnabled) ? entries.filter(isEnabled) : entries.slice(0, 1);
  const refuse = (problems: ReturnType<typeof error>[]): CamtoolError => {
    const lines = entry
      ? toFindings(problems, source!, origin).map(describeFinding)
      : problems.map(({ message }) => `${message} (the tuning has no ${name})`);
    return new CamtoolError("input", lines.join("\n"));
  };
  if (twin) throw refuse([error(twin.path, "is listed twice; remove one")]);
  const faults = entry && isEnabled(entry) ? checkEntry(entry) : [];
  if (faults.length) throw refuse(faults);
  const { enabled: _, [PLUGIN_FILE_KEY]: __, ...values } = blockOf(entry?.value);
  return {
    values,
    isEnabled: !entry || isEnabled(entry),
    refusal: (faults) =>
      refuse(
        faults.map(({ path, message }) =>
          error([...entry?.path ?? [name], ...path], `is refused by its plug-in: ${message}`)
        ),
      ),
  };
}
