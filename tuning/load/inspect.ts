/** The one way from a tuning's text to its algorithms and its problems. */

import type { ChannelLevels } from "../../formats/shot.ts";
import { definitionOf, type Examination, examineTuning } from "./check.ts";
import {
  type Finding,
  isError,
  keyWarning,
  type Problem,
  refusal,
  toFindings,
} from "./findings.ts";
import { isLibcameraYaml, outlineOf } from "./outline.ts";
import type { Source } from "./syntax/source.ts";
import { parseStrictJson } from "./syntax/strict.ts";
import { tooLarge, withoutByteOrderMark } from "./text.ts";
import { hasReversedTables, turnedRound } from "./aberration_sign.ts";
import { blockOf } from "./values.ts";

/** The largest stock tuning is about a tenth of this. */
export const MAX_TUNING_BYTES = 2 * 2 ** 20;

export interface Inspection extends Examination {
  /** In the Raspberry Pi format; undefined if the text could not be read. */
  data: unknown;
  /** Whether the file was one of libcamera's YAML tunings. */
  isTranslated: boolean;
}

export interface SensorFacts {
  /** The sensor's own, which a YAML tuning that gives none stands for. */
  blackLevels?: ChannelLevels;
}

export function sensorFacts(blackLevel: number | undefined): SensorFacts {
  return blackLevel === undefined
    ? {}
    : { blackLevels: [blackLevel, blackLevel, blackLevel, blackLevel] };
}

/** Changes the data itself, so that whatever is written from it has the right sign too. */
function turnReversedTables(data: unknown): Problem[] {
  return outlineOf(data).entries
    .filter(({ name, value }) => name === "rpi.cac" && hasReversedTables(value))
    .map(({ value, path }) => {
      Object.assign(blockOf(value), turnedRound(value));
      return keyWarning(
        path,
        "was calibrated by camtool 0.1.0, with the sign backwards, so its tables are turned round; " +
          "`camtool tuning convert` writes a corrected file, which libcamera needs",
      );
    });
}

async function inspectData(data: unknown, sensor: SensorFacts): Promise<Inspection> {
  if (!isLibcameraYaml(data)) {
    const turned = turnReversedTables(data);
    const examination = examineTuning(data);
    const problems = [...turned, ...examination.problems];
    return { ...examination, problems, data, isTranslated: false };
  }
  const { translateYaml } = await import("./yaml/translate.ts");
  return { ...translateYaml(data, sensor.blackLevels), isTranslated: true };
}

/** In version 1, an algorithm that is listed twice shows only as a key that is given twice. */
function withTwinsAsErrors(problem: Problem): Problem {
  const { path } = problem;
  const namesAlgorithm = path.length === (path[0] === "algorithms" ? 3 : 1) &&
    definitionOf(String(path.at(-1)));
  if (!namesAlgorithm) return problem;
  return { ...problem, severity: "error", message: `${path.at(-1)} is listed twice; remove one` };
}

/** The slow way, which finds positions. */
export async function inspectSource(
  text: string,
  sensor: SensorFacts,
): Promise<Inspection & { source: Source }> {
  const source = await (await import("./syntax/source.ts")).parseSource(withoutByteOrderMark(text));
  const inspection = await inspectData(source.data, sensor);
  const inData = source.data === undefined ? [] : inspection.problems;
  return {
    ...inspection,
    source,
    problems: [...source.problems.map(withTwinsAsErrors), ...inData],
  };
}

/** Throws at an error. Strict JSON with nothing to report is never parsed for positions. */
export async function acceptTuning(
  text: string,
  name: string,
  sensor: SensorFacts = {},
): Promise<Inspection & { warnings: Finding[] }> {
  if (text.length > MAX_TUNING_BYTES) throw tooLarge(name, "tuning", MAX_TUNING_BYTES);
  const data = parseStrictJson(withoutByteOrderMark(text));
  const quick = data === undefined ? undefined : await inspectData(data, sensor);
  if (quick?.problems.length === 0) return { ...quick, warnings: [] };
  const inspection = await inspectSource(text, sensor);
  const findings = toFindings(inspection.problems, inspection.source, name);
  if (findings.some(isError)) throw refusal(findings.filter(isError));
  return { ...inspection, warnings: findings };
}
