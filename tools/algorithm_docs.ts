/** Rewrites the parameter tables in docs/algorithms.md from the algorithms' schemas. */

import { join } from "node:path";
import type * as v from "valibot";
import { ALGORITHMS } from "../algorithms/registry.ts";

export const PAGE = join(import.meta.dirname!, "../docs/algorithms.md");

/** The parts of valibot's schemas that the tables are made from. */
interface Node {
  type: string;
  message?: string;
  description?: string;
  default?: unknown;
  pipe?: Node[];
  wrapped?: Node;
  item?: Node;
  value?: Node;
  entries?: Record<string, Node>;
  getter?: (input: unknown) => Node;
}

function descriptionOf(node: Node): string | undefined {
  return node.pipe?.findLast(({ type }) => type === "description")?.description;
}

function allowedBy(node: Node): string {
  const isOfNumbers = node.item?.type === "number" && node.item.message !== "a number";
  const allowed = isOfNumbers ? `${node.message}, each ${node.item!.message}` : node.message!;
  return allowed.replace(/(^|(?<=each ))a number from /, "").replace(/^a /, "");
}

/** A row for each key at or below a node. */
function rowsOf(node: Node, path: string): string[] {
  // A block with two layouts is shown in its plain one.
  if (node.getter) return rowsOf(node.getter({}), path);
  if (node.item) return rowsOf(node.item, `${path}[]`);
  if (node.type === "record") return rowsOf(node.value!, `${path}${path && "."}NAME`);
  return Object.entries(node.entries ?? {}).flatMap(([key, entry]) => {
    const keyPath = `${path}${path && "."}${key}`;
    const inner = entry.wrapped ?? entry;
    const below = rowsOf(inner, keyPath);
    const given = entry.default === undefined || below.length ? "" : JSON.stringify(entry.default);
    const cells = [
      `\`${keyPath}\``,
      entry.wrapped ? given.replaceAll(",", ", ") : "required",
      inner.entries ? "block" : allowedBy(inner),
      descriptionOf(inner),
    ];
    return [`| ${cells.join(" | ")} |`, ...below];
  });
}

function tableOf(schema: v.GenericSchema): string {
  const header = ["| Key | Default | Allowed | Meaning |", "| --- | --- | --- | --- |"];
  return [...header, ...rowsOf(schema as Node, "")].join("\n");
}

/** The page with a fresh table after each `<!-- parameters NAME -->` line. */
export function withParameterTables(page: string): string {
  return ALGORITHMS.reduce((text, { name, schema }) => {
    const marker = `<!-- parameters ${name} -->`;
    const [before, after] = text.split(marker);
    if (after === undefined) throw new Error(`${PAGE} has no line ${marker}`);
    return `${before}${marker}\n\n${tableOf(schema("pisp"))}\n${after.replace(/^\n+(\|.*\n)*/, "")}`
      .replace(/\|\n(?=[^|\n])/g, "|\n\n");
  }, page);
}

if (import.meta.main) {
  await Deno.writeTextFile(PAGE, withParameterTables(await Deno.readTextFile(PAGE)));
}
