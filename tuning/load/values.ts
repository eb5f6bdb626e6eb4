/** Plain data from a file, which may have any shape. */

export type Block = Record<string, unknown>;

const NUMBER = /^\s*[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

export function isBlock(value: unknown): value is Block {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value if it is a block, and otherwise an empty one. */
export function blockOf(value: unknown): Block {
  return isBlock(value) ? value : {};
}

/** The value if it is a list, and otherwise an empty one. */
export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function isNumberList(value: unknown): value is number[] {
  return Array.isArray(value) && value.length > 0 &&
    value.every((item) => typeof item === "number");
}

/** To libcamera every scalar is text, so quotes change nothing. */
export function scalarOf(text: string): unknown {
  if (text === "true" || text === "false") return text === "true";
  return NUMBER.test(text) ? Number(text) : text;
}

export function mapValues<A, B>(
  block: Record<string, A>,
  change: (value: A, key: string) => B,
): Record<string, B> {
  return Object.fromEntries(Object.entries(block).map(([key, value]) => [key, change(value, key)]));
}

/** Keeps a computed number short enough to read. */
export function rounded(value: number, digits = 5): number {
  return Number(value.toPrecision(digits));
}
