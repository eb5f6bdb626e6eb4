/** From text in any accepted syntax to plain data and positions. */

import type { Problem } from "../findings.ts";
import { blankFillers, parseJson } from "./json.ts";
import { Unreadable } from "./limits.ts";
import { protectDefaultModes } from "./mode_order.ts";
import { findOffset, type Parsed, textProblem, toData } from "./tree.ts";

export interface Source {
  text: string;
  /** Undefined if the text could not be read. */
  data: unknown;
  problems: Problem[];
  offsetOf(problem: Problem): number;
}

async function parseAsYaml(text: string): Promise<Parsed> {
  return (await import("./yaml.ts")).parseYaml(text);
}

async function parseAsJson(text: string): Promise<Parsed> {
  try {
    return parseJson(text);
  } catch (fault) {
    if (!(fault instanceof Unreadable && fault.message.startsWith("not valid"))) throw fault;
    // libcamera reads JSON as YAML, and so takes single quotes, bare keys and numbers like `.5`.
    return await parseAsYaml(text).catch(() => Promise.reject(fault));
  }
}

async function parse(text: string): Promise<Parsed> {
  if (/^\s*```/.test(text)) {
    throw new Unreadable("the file starts with a Markdown fence; remove it", text.indexOf("`"));
  }
  const asJson = blankFillers(text);
  const isJson = /^\s*[{[]/.test(asJson.text);
  const blanked = isJson ? asJson : blankFillers(text, { keepsComments: true });
  const parsed = await (isJson ? parseAsJson : parseAsYaml)(blanked.text);
  return { ...parsed, problems: [...blanked.problems, ...parsed.problems] };
}

export async function parseSource(text: string): Promise<Source> {
  try {
    const { root, problems: inText } = await parse(text);
    const problems = inText.concat(protectDefaultModes(root));
    const data = toData(root, problems);
    return { text, data, problems, offsetOf: (problem) => findOffset(root, problem) };
  } catch (fault) {
    if (!(fault instanceof Unreadable)) throw fault;
    const hint = text.includes("\uFFFD") ? "; the file is not in UTF-8, which may be why" : "";
    const problems = [...fault.earlier, textProblem("error", fault.message + hint, fault.offset)];
    return { text, data: undefined, problems, offsetOf: ({ offset = 0 }) => offset };
  }
}
