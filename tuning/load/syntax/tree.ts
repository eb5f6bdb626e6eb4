/** A parsed file that remembers where each key and value stood. */

import { keyWarning, type Path, type Problem } from "../findings.ts";

/** A list has `items`, a block has `members`, and anything else is a `scalar`. */
export interface TreeNode {
  offset: number;
  scalar?: unknown;
  items?: TreeNode[];
  members?: Member[];
}

export interface Member {
  key: string;
  offset: number;
  node: TreeNode;
}

export interface Parsed {
  root: TreeNode;
  problems: Problem[];
}

export function textProblem(
  severity: Problem["severity"],
  message: string,
  offset: number,
): Problem {
  return { severity, path: [], message, offset };
}

/** Of two equal keys the first counts, as when libcamera looks one up. */
export function toData(node: TreeNode, duplicates: Problem[], path: Path = []): unknown {
  if (node.items) return node.items.map((item, at) => toData(item, duplicates, [...path, at]));
  if (!node.members) return node.scalar;
  const values = new Map<string, unknown>();
  for (const { key, offset, node: value } of node.members) {
    if (values.has(key)) {
      duplicates.push({
        ...keyWarning([...path, key], "is given twice; the first counts"),
        offset,
      });
    } else values.set(key, toData(value, duplicates, [...path, key]));
  }
  return Object.fromEntries(values);
}

/** A list or block is shown at its key, and something missing at the block that lacks it. */
export function findOffset(root: TreeNode, { path, offset, isAboutKey }: Problem): number {
  if (offset !== undefined) return offset;
  let node = root;
  let start = root.offset;
  for (const key of path) {
    const member = node.members?.find((member) => member.key === key);
    const next = member?.node ?? (typeof key === "number" ? node.items?.[key] : undefined);
    if (!next) return start;
    node = next;
    start = (member ?? next).offset;
  }
  return isAboutKey || node.items || node.members ? start : node.offset;
}
