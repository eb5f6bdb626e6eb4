/** Everything that can be said about a tuning file, in one run. */

import { CamtoolError } from "../../common/errors.ts";
import { advise, type KnownBlackLevel } from "./advice.ts";
import { error, type Finding, pathText, type Problem, toFindings } from "../load/findings.ts";
import { type Inspection, inspectSource, MAX_TUNING_BYTES, sensorFacts } from "../load/inspect.ts";
import { locatePlugin, PLUGIN_FILE_KEY } from "../load/named_plugins.ts";
import { findUnportable } from "./portability.ts";
import { sweep } from "./sweep.ts";
import { readSavedText, tooLarge } from "../load/text.ts";

export interface ValidationOptions {
  /** The sensor that the tuning is for, to check the black level against. */
  sensor?: KnownBlackLevel;
  /** False leaves out the run through a range of lights. */
  sweeps?: boolean;
  /** The tuning's file, beside which the plug-ins that it names are looked for. */
  path?: string;
}

function aboutFile(file: string, severity: Finding["severity"], message: string): Finding {
  return { file, line: 1, column: 1, path: "", severity, message };
}

/** A YAML block's keys differ from those of its translation, so advice points at the block. */
function atYamlBlock(problem: Problem): Problem {
  const path = problem.path.slice(0, problem.path[0] === "algorithms" ? 3 : 0);
  const message = problem.message.replace(`${pathText(path)}.`, `${pathText(path)}, translated: `);
  return { ...problem, path, message };
}

function adviceOn({ algorithms, isTranslated }: Inspection, sensor?: KnownBlackLevel): Problem[] {
  const advice = advise(algorithms, sensor);
  return isTranslated ? advice.map(atYamlBlock) : advice;
}

/** Validating a stranger's file must be harmless, so no plug-in is read or run. */
function findMissingPlugins({ plugins = [] }: Inspection, tuningPath: string): Problem[] {
  return plugins.flatMap((plugin) => {
    const place = locatePlugin(plugin, tuningPath);
    return "fault" in place ? error([...plugin.path, PLUGIN_FILE_KEY], place.fault) : [];
  });
}

/** The findings in the order of the text. `name` is given back as each one's `file`. */
export async function validateTuning(
  text: string,
  name: string,
  { sensor, sweeps = true, path }: ValidationOptions = {},
): Promise<Finding[]> {
  if (text.length > MAX_TUNING_BYTES) {
    return [aboutFile(name, "error", tooLarge(name, "tuning", MAX_TUNING_BYTES).message)];
  }
  const inspection = await inspectSource(text, sensorFacts(sensor?.blackLevel));
  const problems = [
    ...inspection.problems,
    ...adviceOn(inspection, sensor),
    ...path === undefined ? [] : findMissingPlugins(inspection, path),
    ...findUnportable(inspection, inspection.source),
    ...sweeps && inspection.algorithms.length > 0 ? sweep(inspection) : [],
  ];
  return toFindings(problems, inspection.source, name);
}

/** Also gives the text, for showing lines. A file that cannot be read is a finding too. */
export async function validateTuningFile(
  path: string,
  options?: ValidationOptions,
): Promise<{ text: string; findings: Finding[] }> {
  try {
    const { text, oddEncoding } = await readSavedText(path, "tuning", MAX_TUNING_BYTES);
    const findings = await validateTuning(text, path, { ...options, path });
    if (oddEncoding) {
      findings.unshift(
        aboutFile(path, "warning", `libcamera refuses ${oddEncoding}; save as UTF-8`),
      );
    }
    return { text, findings };
  } catch (fault) {
    if (!(fault instanceof CamtoolError)) throw fault;
    return { text: "", findings: [aboutFile(path, "error", fault.message)] };
  }
}
