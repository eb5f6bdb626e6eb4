/** Checks one block of parameters against its schema, and finds every problem in it. */

import * as v from "valibot";
import {
  describeValue,
  MAX_LIST_LENGTH,
  nearestOf,
  withoutFaults,
} from "../../algorithms/schema.ts";
import { error, isError, type Path, type Problem } from "./findings.ts";
import { findIgnoredKeys, NOTE_KEYS } from "./keys.ts";
import { nodeOf, type SchemaNode, unquoted, type Visit, visits } from "./schema_nodes.ts";
import { isBlock } from "./values.ts";

/** A table on the wrong scale has a fault in every entry, and a few say as much as all. */
const MOST_PER_LIST = 5;

export interface CheckedBlock<T = unknown> {
  /** With defaults filled in, and NaN for whatever is faulty. */
  parameters: T;
  isValid: boolean;
  problems: Problem[];
}

export function mismatch(path: Path, value: unknown, allowed: string): Problem {
  if (value === undefined) return error(path, `is missing; it must be ${allowed}`);
  return error(path, `is ${describeValue(value)}, but must be ${allowed}`);
}

function problemsOf(
  issue: v.BaseIssue<unknown>,
  root: Path,
  blocks: Map<string, Visit>,
): Problem[] {
  const path = [...root, ...(issue.path ?? []).map(({ key }) => key as string | number)];
  // Where a number or a list would do, a faulty list is explained by the list's own issues.
  const inner = Array.isArray(issue.input) && issue.issues?.filter(({ path }) => path);
  if (inner && inner.length) return inner.flatMap((each) => problemsOf(each, path, blocks));
  if (issue.input !== undefined) {
    return [{ ...mismatch(path, issue.input, issue.message), nearest: nearestOf(issue) }];
  }
  const parent = blocks.get(JSON.stringify(path.slice(0, -1)));
  if (Array.isArray(parent?.value)) return [];
  const wanted: SchemaNode | undefined = parent?.node.entries?.[path.at(-1)!];
  return [mismatch(path, undefined, wanted?.message ?? issue.message)];
}

/** One problem for each value, and a few for each list. */
export function thinned(problems: Problem[]): Problem[] {
  const distinct = [...Map.groupBy(problems, ({ path }) => JSON.stringify(path)).values()]
    .map(([first]) => first);
  const listOf = ({ path }: Problem): string =>
    JSON.stringify(typeof path.at(-1) === "number" ? [...path.slice(0, -1), 0] : path);
  return [...Map.groupBy(distinct, listOf).values()].flatMap((group) => {
    if (group.length <= MOST_PER_LIST) return group;
    const last = group[MOST_PER_LIST - 1];
    const message = `${last.message} (${group.length - MOST_PER_LIST} more in this list are wrong)`;
    return [...group.slice(0, MOST_PER_LIST - 1), { ...last, message }];
  });
}

/** So far beyond any schema's limit that checking each entry would only take long. */
function isOversized({ node, value }: Visit): boolean {
  return Boolean(node.item || node.value) && typeof value === "object" &&
    Object.keys(value ?? {}).length > MAX_LIST_LENGTH;
}

/** Among named entries, a note or the algorithm's `enabled` is not one more of them. */
function dropNotes({ node, value, path }: Visit, root: Path): void {
  if (node.type !== "record" || !isBlock(value)) return;
  for (const key of path.length === root.length ? [...NOTE_KEYS, "enabled"] : NOTE_KEYS) {
    if (typeof value[key] !== "object") delete value[key];
  }
}

export function checkBlock<T>(
  schema: v.GenericSchema<unknown, T>,
  block: unknown,
  path: Path,
  { isThinned = true } = {},
): CheckedBlock<T> {
  const value = unquoted(nodeOf(schema), block);
  for (const visit of [...visits(nodeOf(schema), value, path)]) dropNotes(visit, path);
  const all = [...visits(nodeOf(schema), value, path)];
  const oversized = all.filter(isOversized)
    .map(({ path, value, node }) => mismatch(path, value, node.message!));
  if (oversized.length) return { parameters: NaN as T, isValid: false, problems: oversized };
  const blocks = all.filter(({ node }) => node.entries || node.type === "record");
  const { output, issues = [] } = v.safeParse(schema, value);
  const byPath = new Map(blocks.map((visit) => [JSON.stringify(visit.path), visit]));
  const problems = [
    // The schema library takes a list for a block.
    ...blocks.filter(({ value }) => Array.isArray(value))
      .map(({ path, value, node }) => mismatch(path, value, node.message!)),
    ...issues.flatMap((issue) => problemsOf(issue, path, byPath)),
    ...findIgnoredKeys(blocks),
  ];
  const parameters = withoutFaults(output as T, issues);
  return {
    parameters,
    isValid: !problems.some(isError),
    problems: isThinned ? thinned(problems) : problems,
  };
}
