/** Warnings where libcamera would read a file otherwise than camtool does. */

import type { Target } from "../../isp/statistics.ts";
import type { CheckedAlgorithm } from "../load/check.ts";
import {
  isError,
  keyWarning,
  overlapTest,
  type Path,
  type Problem,
  warning,
} from "../load/findings.ts";
import type { Inspection } from "../load/inspect.ts";
import { RETIRED_KEY } from "../load/keys.ts";
import { isEnabled, outlineOf, type TuningEntry } from "../load/outline.ts";
import { nodeOf, stepsOf, unquoted, type Visit, visits } from "../load/schema_nodes.ts";
import type { Source } from "../load/syntax/source.ts";
import { textProblem } from "../load/syntax/tree.ts";
import { type Block, blockOf } from "../load/values.ts";
import { findRefusals } from "../load/libcamera_refusals.ts";
import { describeValue } from "../../algorithms/schema.ts";
import { withListsOnOneLine } from "../load/syntax/flow_lines.ts";

/** The Pi 4's ISP has no stage for these. */
export const PISP_ONLY = ["rpi.cac", "rpi.decompand", "rpi.saturation", "rpi.tonemap"];
/** camtool's own keys, each with the value that libcamera acts as if it had. */
const CAMTOOL_KEYS = new Map<string, (block: Block) => unknown>([
  ["bright_greys", () => 0],
  ["method", () => "bayes"],
  ["uniform_colour", () => 0],
  ["black_level_gb", (block) => block.black_level_g ?? block.black_level],
]);
/** libcamera reads this flag as `true` or `false`, and the others as numbers. */
export const WORD_FLAG = "check_for_ir";
export const NUMBER_FLAGS = ["bayes", "ce_enable", "desaturate", "stitch_enable", "tonemap_enable"];
const MOST_REFUSALS = 200;
/** camtool takes fractions for these, and libcamera does not. */
const WHOLE_KEYS = /^(black_level(_[rgb])?|offset|min_G|min_regions|threshold_lo|detail_constant)$/;

function findInValue({ node, value, path, parent }: Visit, source: Source): Problem[] {
  const key = String(path.at(-1));
  if (node.entries && RETIRED_KEY in blockOf(value)) {
    return [keyWarning([...path, RETIRED_KEY], "is ignored: nothing reads it")];
  }
  if (!parent?.node.entries) return [];
  if (CAMTOOL_KEYS.has(key) && value !== CAMTOOL_KEYS.get(key)!(blockOf(parent.value))) {
    const remedy = "which matters only if libcamera is to read this file";
    return [keyWarning(path, `is camtool's own; libcamera ignores it, ${remedy}`)];
  }
  const isMisspeltFlag = typeof value === "boolean"
    ? NUMBER_FLAGS.includes(key)
    : key === WORD_FLAG && (value === 0 || value === 1);
  if (isMisspeltFlag && Boolean(value) !== Boolean(parent.node.entries[key].default)) {
    const wanted = typeof value === "boolean" ? Number(value) : Boolean(value);
    return [warning(path, `is ${value}, which libcamera cannot read here; write ${wanted}`)];
  }
  const isWhole = stepsOf(node).some(({ type }) => type === "integer")
    ? Number.isInteger(value)
    : WHOLE_KEYS.test(key) && typeof value === "number";
  if (!isWhole) return [];
  const offset = source.offsetOf(warning(path, ""));
  const [, written] = /^["']?(\d*[.e][-+.e\d]*)/i.exec(source.text.slice(offset, offset + 40)) ??
    [];
  const remedy = `write ${Math.round(value as number)}`;
  return written
    ? [warning(path, `is ${written}, which libcamera cannot read here; ${remedy}`)]
    : [];
}

function findInAlgorithm(algorithm: CheckedAlgorithm, target: Target, source: Source): Problem[] {
  const { name, definition, value, path } = algorithm;
  if (!name.startsWith("rpi.")) return [keyWarning(path, "is camtool's own; libcamera skips it")];
  if (target === "bcm2835" && PISP_ONLY.includes(name)) {
    return [keyWarning(path, "works in camtool, but libcamera has no such stage on bcm2835")];
  }
  const schema = nodeOf(definition.schema(target));
  return [...visits(schema, unquoted(schema, value), path)]
    .flatMap((visit) => findInValue(visit, source));
}

/** Each thing in an algorithm that stops libcamera, unless it is an error for camtool already. */
function findRefused(entry: TuningEntry, inspection: Inspection, source: Source): Problem[] {
  const spellingAt = (path: Path): string => {
    const offset = source.offsetOf(warning(path, ""));
    return /^["']?([-+.\w]*)/.exec(source.text.slice(offset, offset + 40))![1];
  };
  const isInDigits = (path: Path): boolean => /^\d+$/.test(spellingAt(path));
  const isReported = overlapTest(inspection.problems.filter(isError).map(({ path }) => path));
  return findRefusals(entry, { target: inspection.target, isInDigits }).slice(0, MOST_REFUSALS)
    .filter(({ path }) => !isReported(path))
    .map(({ path, wanted, aborts }) => {
      const value = path.slice(entry.path.length).reduce((at, key) => Object(at)[key], entry.value);
      const given = typeof value === "number" ? spellingAt(path) : describeValue(value);
      const effect = aborts ? "makes libcamera abort" : "makes libcamera refuse the file";
      return warning(
        path,
        `is ${value === undefined ? "missing" : given}, which ${effect}; it wants ${wanted}`,
      );
    });
}

/** libcamera reads JSON as YAML, which forbids a few things that JSON allows. */
const REFUSED_TEXT: [pattern: RegExp, message: string][] = [
  [
    /(?<=(?<!\\)(?:\\\\){0,20})\\u[dD][89a-fA-F][\da-fA-F]{2}/,
    "libcamera refuses the file for this escape of half a character; write the character itself",
  ],
  [
    // deno-lint-ignore no-control-regex
    /[\x01-\x08\x0b\x0c\x0e-\x19\x1b-\x1f\x7f-\x84\x86-\x9f\ufffe\uffff]/,
    "libcamera refuses the file for this control character; remove it",
  ],
  [
    /^[ \t]{0,200}:/m,
    "libcamera refuses the file unless a colon is on its key's line",
  ],
  [
    /[{,][\r\n \t]{0,200}"[^"\r\n]{1023,4096}"[ \t]*:/,
    "libcamera refuses the file for so long a key",
  ],
];

function findInText({ text }: Source): Problem[] {
  const problems: Problem[] = [];
  const undecoded = text.indexOf("\uFFFD");
  if (undecoded >= 0) {
    const message = "libcamera refuses this character, which is not UTF-8; save the file as UTF-8";
    problems.push(textProblem("warning", message, undecoded));
  }
  for (const [pattern, message] of REFUSED_TEXT) {
    const offset = text.search(pattern);
    if (offset >= 0) problems.push(textProblem("warning", message, offset));
  }
  // Between brackets tabs are harmless.
  const tab = withListsOnOneLine(text).search(/^[ -]{0,200}\t/m);
  if (tab >= 0) {
    const message = "libcamera refuses a tab that starts a line outside all brackets";
    problems.push(textProblem("warning", message, tab));
  }
  return problems;
}

/** In a YAML list, a tab may start a line after a comma, but not straight after a number. */
function findTabAfterValue({ text }: Source): Problem[] {
  const found = /^[^#\r\n]*\d {0,200}[\r\n]{1,200}\t/m.exec(text);
  const message = "libcamera refuses a tab here, unless a comma ends the line before";
  return found && !/^\s*\{/.test(text)
    ? [textProblem("warning", message, found.index + found[0].length - 1)]
    : [];
}

export function findUnportable(inspection: Inspection, source: Source): Problem[] {
  const { data, algorithms, plugins = [], target, isTranslated } = inspection;
  if (data === undefined) return [];
  if (isTranslated) return [...findInText(source), ...findTabAfterValue(source)];
  const stillEnabled = outlineOf(data).entries
    .filter((entry) => !isEnabled(entry) && String(blockOf(entry.value).enabled) !== "false")
    .map(({ path }) =>
      warning([...path, "enabled"], "is 0, which libcamera takes as true; write false")
    );
  const refused = outlineOf(data).entries
    .filter(({ value }) => String(blockOf(value).enabled) !== "false")
    .flatMap((entry) => findRefused(entry, inspection, source));
  const refusedPaths = new Set(refused.map(({ path }) => JSON.stringify(path)));
  const isNotRefused = ({ path }: Problem): boolean => !refusedPaths.has(JSON.stringify(path));
  return [
    ...findInText(source),
    ...refused,
    ...stillEnabled,
    ...plugins.map(({ path }) =>
      keyWarning(
        path,
        "is a plug-in, whose parameters are checked when it starts; libcamera skips it",
      )
    ),
    ...algorithms.flatMap((algorithm) => findInAlgorithm(algorithm, target, source)).filter(
      isNotRefused,
    ),
  ];
}
