/** The quick way in for strict JSON, which needs no parser to be loaded. */

import { MAX_DEPTH, MAX_VALUES } from "./limits.ts";

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g;

/** The data, or undefined unless the text is JSON within the limits and has no key twice. */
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
  for (const [, colon] of text.matchAll(STRING)) if (colon) keyCount--;
  return keyCount === 0 ? data : undefined;
}
