/** From text in any accepted syntax to plain data and positions. */

import type { Problem } from "../findings.ts";
import { blankFillers, parseJson } from "./json.ts";
import { Unreadable } from "./limits.ts";
import { findOffset, type Parsed, textProblem, toData } from "./tree.ts";

export interface Source {
  text: string;
  /** Undefined if the text could not be read. */
  data: unknown;
  problems: Problem[];
  offsetOf(problem: Problem): number;
}

async function parse(text: string): Promise<Parsed> {
  const blanked = blankFillers(text);
  if (!/^\s*[{[]/.test(blanked.text)) return (await import("./yaml.ts")).parseYaml(text);
  let parsed: Parsed;
  try {
    parsed = parseJson(blanked.text);
  } catch (fault) {
    if (!(fault instanceof Unreadable && fault.message.startsWith("not valid"))) throw fault;
    // libcamera reads JSON as YAML, and so takes single quotes, bare keys and numbers like `.5`.
    const { parseYaml } = await import("./yaml.ts");
    try {
      parsed = parseYaml(blanked.text);
    } catch {
      throw fault;
    }
  }
  return { ...parsed, problems: [...blanked.problems, ...parsed.problems] };
}

export async function parseSource(text: string): Promise<Source> {
  try {
    const { root, problems } = await parse(text);
    const data = toData(root, problems);
    return { text, data, problems, offsetOf: (problem) => findOffset(root, problem) };
  } catch (fault) {
    if (!(fault instanceof Unreadable)) throw fault;
    const problems = [textProblem("error", fault.message, fault.offset)];
    return { text, data: undefined, problems, offsetOf: ({ offset = 0 }) => offset };
  }
}
