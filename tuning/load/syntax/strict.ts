/** The quick way in for strict JSON, which needs no parser to be loaded. */

import { MAX_DEPTH, MAX_VALUES } from "./limits.ts";

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

/**
 * The data, or undefined unless the text is JSON within the limits, with no key twice and none
 * that is a whole number, whose place `JSON.parse` loses.
 */
export function parseStrictJson(text: string): unknown {
  let data: unknown;
  try {
    data = JSON.parse(text);
  } catch {
    return undefined;
  }
  let keyCount = 0;
  let valueCount = 1;
  const fits = (value: unknown, depth: number): boolean => {
    if (typeof value !== "object" || value === null) return true;
    const children = Array.isArray(value) ? value : Object.values(value);
    if (children !== value) keyCount += children.length;
    valueCount += children.length;
    return depth <= MAX_DEPTH && valueCount <= MAX_VALUES &&
      children.every((child) => fits(child, depth + 1));
  };
  if (!fits(data, 1)) return undefined;
  for (const [string, colon] of text.matchAll(STRING)) {
    if (colon && /^"\d+"/.test(string)) return undefined;
    if (colon) keyCount--;
  }
  return keyCount === 0 ? data : undefined;
}
