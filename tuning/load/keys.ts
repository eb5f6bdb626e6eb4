/** Says why a key is ignored, and what was probably meant. */

import { monikerOf } from "../../algorithms/algorithm.ts";
import { ALGORITHMS } from "../../algorithms/registry.ts";
import { keyWarning, pathText, type Problem } from "./findings.ts";
import type { SchemaNode, Visit } from "./schema_nodes.ts";
import { blockOf } from "./values.ts";
import { SIGN_KEY } from "./aberration_sign.ts";

/** Keys that hold remarks for people or editors, and that may stand in any block of parameters. */
export const NOTE_KEYS = ["comment", "description", "vendor", "sku", "$schema", SIGN_KEY];
/** Stock files still carry this, so a capture does not mention it. */
export const RETIRED_KEY = "use_derivatives";
/** The schema library drops these names, to protect JavaScript's objects. */
const RESERVED_NAMES = ["__proto__", "constructor", "prototype"];
const LONGEST_COMPARED = 64;
/** Finding near names is slow. */
const MOST_EXPLAINED = 50;

/** Swapping two neighbours is one edit. A package for this would add 9 ms to every start. */
function editDistance(first: string, second: string): number {
  const costs = [Array.from({ length: second.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= first.length; row++) {
    costs[row] = [row];
    for (let column = 1; column <= second.length; column++) {
      const isSwap = row > 1 && column > 1 && first[row - 1] === second[column - 2] &&
        first[row - 2] === second[column - 1];
      costs[row][column] = Math.min(
        costs[row - 1][column] + 1,
        costs[row][column - 1] + 1,
        costs[row - 1][column - 1] + Number(first[row - 1] !== second[column - 1]),
        isSwap ? costs[row - 2][column - 2] + 1 : Infinity,
      );
    }
  }
  return costs[first.length][second.length];
}

/** `; did you mean …?` for the nearest name, if one is near enough. */
export function suggestion(given: string, names: readonly string[]): string {
  const plain = (name: string): string =>
    name.slice(0, LONGEST_COMPARED).toLowerCase().replace(/[-_ ]/g, "");
  const wanted = plain(given);
  const [nearest] = names.map((name) => {
    const other = plain(name);
    const shortest = Math.min(wanted.length, other.length);
    const isPart = wanted === monikerOf(other) ||
      (shortest >= 4 && (other.includes(wanted) || wanted.includes(other)));
    const edits = editDistance(wanted, other);
    return { name, edits, isNear: isPart || edits <= Math.max(shortest > 3 ? 2 : 1, shortest / 3) };
  }).filter(({ isNear }) => isNear).sort((first, second) => first.edits - second.edits);
  return nearest ? `; did you mean "${nearest.name}"?` : "";
}

function hasKey(node: SchemaNode | undefined, key: string): boolean {
  return Object.hasOwn((node?.wrapped ?? node)?.entries ?? {}, key);
}

/** Where below a block the key would be read. */
function placeBelow({ entries = {} }: SchemaNode, key: string): string | undefined {
  for (const [name, entry] of Object.entries(entries)) {
    const node = entry.wrapped ?? entry;
    if (hasKey(node, key)) return name;
    if (hasKey(node.item ?? node.value, key)) return `each entry of ${name}`;
  }
}

function whyIgnored(key: string, visit: Visit): string {
  const { node, value, layoutKey } = visit;
  if (ALGORITHMS.some(({ name }) => name === key)) {
    return "is nested too deep, and is ignored; an algorithm cannot be inside another";
  }
  const known = [...Object.keys(node.entries!), ...visit.parent ? [] : ["enabled"]];
  const absent = known.filter((name) => !Object.hasOwn(blockOf(value), name));
  const member = blockOf(value)[key];
  const inner = Object.keys(blockOf(member));
  for (let above = visit.parent; above; above = above.parent) {
    const isSibling = above.node.value === node && inner.some((name) => hasKey(node, name));
    if (hasKey(above.node, key) || isSibling) {
      return `is nested too deep, and is ignored; it belongs in ${pathText(above.path)}`;
    }
  }
  const near = suggestion(key, layoutKey ? [...absent, layoutKey] : absent) ||
    suggestion(key, known);
  if (!near && inner.some((name) => hasKey(node, name))) {
    const remedy = layoutKey ? `, or add "${layoutKey}"` : "";
    return `is ignored, so its keys are nested too deep; move them up a level${remedy}`;
  }
  const below = placeBelow(node, key);
  if (below) return `is ignored here; it belongs in ${below}`;
  return `is unknown, and is ignored${near}`;
}

function ignoredKeysOf({ node, value, parent }: Visit): string[] {
  const keys = Object.keys(blockOf(value));
  if (!node.entries) return keys.filter((key) => RESERVED_NAMES.includes(key));
  const quiet = [...NOTE_KEYS, RETIRED_KEY, ...parent ? [] : ["enabled"]];
  return keys.filter((key) => !hasKey(node, key) && !quiet.includes(key));
}

/** Warnings for the keys that nothing reads, in all the blocks of one algorithm. */
export function findIgnoredKeys(blocks: readonly Visit[]): Problem[] {
  return blocks.flatMap((visit) => ignoredKeysOf(visit).map((key) => ({ visit, key })))
    .map(({ visit, key }, index) => {
      const path = [...visit.path, key];
      if (!visit.node.entries) return keyWarning(path, "is a reserved name, and is ignored");
      return keyWarning(path, index < MOST_EXPLAINED ? whyIgnored(key, visit) : "is ignored");
    });
}
