/** Writes a tuning as JSON that is laid out for people. */

import { ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import { CamtoolError } from "../../common/errors.ts";
import { type Path, pathText } from "../load/findings.ts";
import { isNumberList } from "../load/values.ts";

const INDENT = "    ";
const LONGEST_LINE = 100;
/** The keys whose lists are x, y pairs. */
export const CURVE_KEYS: ReadonlySet<unknown> = new Set([
  "y_target",
  "prior",
  "gamma_curve",
  "saturation",
  "strength",
  "map",
  "tonemap",
  "tone_curve",
  "decompand_curve",
  "spatial_gain_curve",
]);

/** How many numbers make a row of this list, if it is a table or a curve. */
export function rowLength(key: unknown, count: number): number | undefined {
  if (CURVE_KEYS.has(key)) return 2;
  if (key === "ct_curve" || key === "ccm") return 3;
  const grid = Object.values(ZONE_GRID).find(({ columns, rows }) => columns * rows === count);
  return grid?.columns ??
    (count >= 81 && Math.sqrt(count) % 1 === 0 ? Math.sqrt(count) : undefined);
}

/** A row of the table on each line, in aligned columns. */
export function numberRows(key: unknown, cells: readonly string[]): string[] {
  const columns = rowLength(key, cells.length) ?? 16;
  const widths = Array<number>(columns).fill(0);
  cells.forEach((cell, at) => widths[at % columns] = Math.max(widths[at % columns], cell.length));
  return Array.from(
    { length: Math.ceil(cells.length / columns) },
    (_, row) =>
      cells.slice(row * columns, (row + 1) * columns)
        .map((cell, column) => cell.padStart(widths[column])).join(", "),
  );
}

function formatScalar(value: unknown, path: Path): string {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new CamtoolError("input", `Cannot write the tuning: ${pathText(path)} is ${value}`);
  }
  // Stock files say 2.0, and scripts look for that.
  if (path.length === 1 && path[0] === "version" && value === 2) return "2.0";
  // libcamera's parser refuses these characters unless they are escaped.
  return JSON.stringify(typeof value === "string" ? value.toWellFormed() : value ?? null).replace(
    /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

function enclose(brackets: string, lines: string[], indent: string): string {
  if (lines.length === 0) return brackets;
  const body = lines.map((line) => indent + INDENT + line).join(",\n");
  return `${brackets[0]}\n${body}\n${indent}${brackets[1]}`;
}

function formatNumbers(values: number[], path: Path, indent: string): string {
  const key = path.at(-1);
  const cells = values.map((value, index) => formatScalar(value, [...path, index]));
  const line = `[${cells.join(", ")}]`;
  const length = rowLength(key, cells.length);
  const fitsLine = indent.length + String(key).length + line.length + 5 <= LONGEST_LINE;
  if (fitsLine && (length === undefined || length === 2)) return line;
  return enclose("[]", numberRows(key, cells), indent);
}

function format(value: unknown, path: Path, indent: string): string {
  if (isNumberList(value)) return formatNumbers(value, path, indent);
  const inner = indent + INDENT;
  if (Array.isArray(value)) {
    return enclose("[]", value.map((item, at) => format(item, [...path, at], inner)), indent);
  }
  if (typeof value !== "object" || value === null) return formatScalar(value, path);
  const members = Object.entries(value).filter(([, member]) => member !== undefined)
    .map(([key, member]) => `${formatScalar(key, [])}: ${format(member, [...path, key], inner)}`);
  return enclose("{}", members, indent);
}

/**
 * The text of a `TuningDocument`, with keys in their order and a table row to a line. Numbers keep
 * all their digits, so round them first. One that is not finite is an error that names its key.
 */
export function formatTuning(document: object): string {
  return `${format(document, [], "")}\n`;
}
