/** Reads the structure of the algorithms' schemas. */

import type * as v from "valibot";
import type { Path } from "./findings.ts";
import { isBlock, mapValues, scalarOf } from "./values.ts";

/** The parts of valibot's schemas, and of the helpers over them, that describe a value. */
export interface SchemaNode {
  type: string;
  message?: string;
  description?: string;
  requirement?: unknown;
  default?: unknown;
  pipe?: SchemaNode[];
  wrapped?: SchemaNode;
  item?: SchemaNode;
  value?: SchemaNode;
  entries?: Record<string, SchemaNode>;
  options?: unknown[];
  layouts?: { key: string; withKey: SchemaNode; plain: SchemaNode };
  columns?: readonly (readonly [min: number, max: number])[];
  mustRise?: boolean;
}

export function nodeOf(schema: v.GenericSchema): SchemaNode {
  return schema as SchemaNode;
}

/** The checks and descriptions that follow a node's own type. */
export function stepsOf({ pipe = [] }: SchemaNode): SchemaNode[] {
  return pipe.flatMap((step) => step.pipe ? stepsOf(step) : [step]);
}

/** The node that applies to this value, past any choice between several. */
export function resolve(node: SchemaNode, value: unknown): SchemaNode {
  if (node.wrapped) return resolve(node.wrapped, value);
  if (node.layouts) {
    const { key, withKey, plain } = node.layouts;
    return Object.hasOwn(Object(value), key) ? withKey : plain;
  }
  if (node.type !== "union" || !Array.isArray(value)) return node;
  return (node.options as SchemaNode[]).find(({ item }) => item) ?? node;
}

function childOf({ entries, value }: SchemaNode, key: string): SchemaNode | undefined {
  return entries && Object.hasOwn(entries, key) ? entries[key] : value;
}

export interface Visit {
  node: SchemaNode;
  value: unknown;
  path: Path;
  parent?: Visit;
  /** The key that this block lacks, and with which it would be read in its other layout. */
  layoutKey?: string;
}

/** Each value that the schema describes, parents first, without the entries of number lists. */
export function* visits(
  schema: SchemaNode,
  value: unknown,
  path: Path,
  parent?: Visit,
): Generator<Visit> {
  const node = resolve(schema, value);
  const layoutKey = node === schema.layouts?.plain ? schema.layouts.key : undefined;
  const visit = { node, value, path, parent, layoutKey };
  yield visit;
  if (Array.isArray(value) && node.item && node.item.type !== "number") {
    for (const [at, item] of value.entries()) yield* visits(node.item, item, [...path, at], visit);
  } else if (isBlock(value)) {
    for (const [key, member] of Object.entries(value)) {
      const child = childOf(node, key);
      if (child) yield* visits(child, member, [...path, key], visit);
    }
  }
}

/** A copy in which quoted numbers and flags are plain, wherever the schema wants no text. */
export function unquoted(schema: SchemaNode | undefined, value: unknown): unknown {
  if (!schema || typeof value === "number") return value;
  const node = resolve(schema, value);
  if (typeof value === "string") return node.type === "string" ? value : scalarOf(value);
  if (Array.isArray(value)) return value.map((item) => unquoted(node.item, item));
  if (!isBlock(value)) return value;
  return mapValues(value, (member, key) => unquoted(childOf(node, key), member));
}
