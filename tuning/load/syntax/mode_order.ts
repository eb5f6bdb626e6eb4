/** Keeps a file's first mode the default, which JavaScript's order of keys would not. */

import { keyWarning, type Path, type Problem } from "../findings.ts";
import type { Member, TreeNode } from "./tree.ts";

const WHOLE_NUMBER = /^(0|[1-9]\d*)$/;
const MODES_KEY = /^((metering|exposure|constraint)_)?modes$/;
const OWNERS: readonly unknown[] = ["rpi.agc", "rpi.awb", "rpi.nn.awb"];

/** An object lists keys that are whole numbers first, from the least up. */
function rankOf(key: string): number {
  return WHOLE_NUMBER.test(key) ? Number(key) : Infinity;
}

function renameUsurpers(modes: Member[], path: Path): Problem[] {
  // A note among the modes is not one of them.
  const first = modes.find(({ node }) => node.members || node.items);
  const taken = new Set(modes.map(({ key }) => key));
  return modes.filter(({ key }) => first && rankOf(key) < rankOf(first.key)).map((mode) => {
    const written = mode.key;
    do mode.key = `_${mode.key}`; while (taken.has(mode.key));
    const predicate = `is read as "${mode.key}", since a number here would become the default ` +
      "mode; give it a word for a name";
    return { ...keyWarning([...path, written], predicate), offset: mode.offset };
  });
}

/** Renames each mode that would otherwise move ahead of the first, and warns of it. */
export function protectDefaultModes(node: TreeNode, path: Path = []): Problem[] {
  const { items = [], members = [] } = node;
  const algorithm = path[0] === "algorithms" ? path[2] : path[0];
  if (OWNERS.includes(algorithm) && MODES_KEY.test(String(path.at(-1)))) {
    return renameUsurpers(members, path);
  }
  return [
    ...items.flatMap((item, at) => item.members ? protectDefaultModes(item, [...path, at]) : []),
    ...members.flatMap(({ key, node }) => protectDefaultModes(node, [...path, key])),
  ];
}
