/** The values that a tuning runs with, defaults included. */

import type { Examination } from "../load/check.ts";
import type { TuningDocument } from "./document.ts";
import { SHORT_LIST, summarise } from "./summary.ts";
import { isNumberList } from "../load/values.ts";
import { numberRows } from "./write.ts";

const INDENT = "  ";

/** Only what runs: no disabled or unknown block, and no ignored key. */
export function effectiveDocument(
  { target, algorithms, plugins = [] }: Examination,
): TuningDocument {
  return {
    version: 2,
    target,
    algorithms: [
      ...algorithms.map(({ name, parameters }) => ({ [name]: parameters })),
      ...plugins.map(({ name, block }) => ({ [name]: block })),
    ],
  };
}

function linesOf(key: string, value: unknown, written: unknown, showsTables: boolean): string[] {
  const isBranch = typeof value === "object" && value !== null && !isNumberList(value) &&
    Object.keys(value).length > 0;
  const indented = (lines: string[]): string[] => lines.map((line) => INDENT + line);
  if (!isBranch) {
    const line = `${key}: ${summarise(key, value)}${written === undefined ? "  (default)" : ""}`;
    const isTable = showsTables && isNumberList(value) && value.length > SHORT_LIST;
    return isTable ? [line, ...indented(numberRows(key, value.map(String)))] : [line];
  }
  const children = Object.entries(value).flatMap(([name, child]) =>
    linesOf(Array.isArray(value) ? `[${name}]` : name, child, Object(written)[name], showsTables)
  );
  return [key, ...indented(children)];
}

export function describeTuning(
  { target, algorithms, plugins = [] }: Examination,
  showsTables: boolean,
): string {
  const blocks = algorithms.map(({ name, parameters, value }) =>
    linesOf(name, parameters, value ?? {}, showsTables).join("\n")
  );
  const named = plugins.map(({ name, block }) =>
    linesOf(name, block, block, showsTables).join("\n")
  );
  return [`target: ${target}`, ...blocks, ...named].join("\n\n");
}
