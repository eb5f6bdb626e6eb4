/** Values in a few words, for `tuning show` and `tuning diff`. */

import { isNumberList, rounded } from "../load/values.ts";
import { CURVE_KEYS, rowLength } from "./write.ts";

/** Up to this many numbers are shown in full. */
export const SHORT_LIST = 15;
const LONGEST_BLOCK = 120;

function span(values: readonly number[]): string {
  const [least, most] = [Math.min(...values), Math.max(...values)].map((end) => rounded(end));
  return least === most ? `all ${least}` : `${least} to ${most}`;
}

/** Such as `32x32 table`. */
export function shapeOf(key: unknown, count: number): string {
  const columns = rowLength(key, count);
  if (CURVE_KEYS.has(key) || key === "ct_curve") return `curve of ${count / columns!} points`;
  return columns ? `${columns}x${count / columns} table` : `list of ${count}`;
}

export function summarise(key: unknown, value: unknown): string {
  if (isNumberList(value)) {
    if (value.length <= SHORT_LIST) return `[${value.join(", ")}]`;
    const shape = shapeOf(key, value.length);
    if (!shape.startsWith("curve")) return `${shape}, ${span(value)}`;
    const width = rowLength(key, value.length)!;
    return `${shape}, (${value.slice(0, width).join(", ")}) to (${value.slice(-width).join(", ")})`;
  }
  if (Array.isArray(value)) return value.length ? `list of ${value.length}` : "none";
  if (typeof value !== "object" || value === null) return String(value);
  const members = Object.entries(value).map(([name, member]) =>
    `${name} ${summarise(name, member)}`
  );
  const inFull = `{${members.join("; ")}}`;
  return inFull.length <= LONGEST_BLOCK ? inFull : `a block of ${members.length}`;
}
