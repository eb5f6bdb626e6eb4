/** JSON as people write it, with comments and trailing commas. */

import { printParseErrorCode, visit } from "jsonc-parser";
import type { Problem } from "../findings.ts";
import { checkLimits, Unreadable } from "./limits.ts";
import { type Parsed, textProblem, type TreeNode } from "./tree.ts";

const STRING = /"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"?|'[^'\r\n]*'?/;
const COMMENT = /(?:\/\/|#)[^\r\n]*|\/\*[^]*?(?:\*\/|$)/;
/** No-break and zero-width spaces come with text from web pages, and Ctrl-Z from DOS. */
// deno-lint-ignore no-control-regex
const STRAY = /[\u00a0\u200b\ufeff\x1a\0]+/;
const STRING_OR_FILLER = new RegExp(`${STRING.source}|(${COMMENT.source})|(${STRAY.source})`, "g");

const FAULTS: Record<string, string> = {
  PropertyNameExpected: "a key in double quotes is expected here",
  ValueExpected: "a value is expected here",
  ColonExpected: "a colon is missing before this",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "this follows the end of the outermost block",
  UnexpectedEndOfString: "this string has no closing quote",
};

/** Turns comments and stray characters into spaces, and warns of the first of each kind. */
export function blankFillers(
  text: string,
  { keepsComments = false } = {},
): { text: string; problems: Problem[] } {
  const firstOffsets = new Map<string, number>();
  const blanked = text.replace(STRING_OR_FILLER, (match, comment, stray, offset: number) => {
    if (!stray && (!comment || keepsComments)) return match;
    const fault = stray
      ? "invisible characters such as this one; remove them"
      : match[0] === "/"
      ? "// and /* */ comments; start them with #"
      : /[\w.]/.test(text[offset - 1] ?? "") && "a # that touches a value; put a space before it";
    if (fault && !firstOffsets.has(fault)) firstOffsets.set(fault, offset);
    return match.replace(/[^\r\n]+/g, (run) => " ".repeat(run.length));
  });
  const problems = [...firstOffsets].map(([fault, offset]) =>
    textProblem("warning", `libcamera refuses or misreads ${fault}`, offset)
  );
  return { text: blanked, problems };
}

/** Reads on past a missing comma, since what follows one is still certain. */
export function parseJson(text: string): Parsed {
  const top: TreeNode = { offset: 0, items: [] };
  const open = [top];
  const problems: Problem[] = [];
  let pending = { key: "", offset: 0 };
  let valueCount = 0;
  const add = (node: TreeNode): void => {
    const { items, members } = open.at(-1)!;
    items?.push(node);
    members?.push({ ...pending, node });
    if (node.items || node.members) open.push(node);
    checkLimits(open.length - 1, ++valueCount, node.offset);
  };
  visit(text, {
    onObjectBegin: (offset) => add({ offset, members: [] }),
    onArrayBegin: (offset) => add({ offset, items: [] }),
    onLiteralValue: (scalar, offset) => add({ offset, scalar }),
    onObjectProperty: (key, offset) => void (pending = { key, offset }),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onError(code, offset, length) {
      const name = printParseErrorCode(code);
      const token = text.slice(offset, offset + Math.min(length, 20));
      const fault = FAULTS[name] ?? `${JSON.stringify(token)} cannot stand here`;
      const closer = open.at(-1)!.items ? "]" : "}";
      const startsItem = closer === "]" ? /^[-\d"[{]/.test(token) : token[0] === '"';
      // A number with a leading 0 looks like two, and a key in a list shows a bracket left open.
      const isSplitNumber = /^\d\d/.test(text.slice(offset - 1, offset + 1));
      const isKeyInList = closer === "]" && text[offset + length] === ":";
      if (name === "CommaExpected" && startsItem && !isSplitNumber && !isKeyInList) {
        problems.push(textProblem("error", `not valid JSON: ${fault}`, offset));
        return;
      }
      const isUnclosed = name === "CommaExpected" && (isKeyInList || /^[\]}]/.test(token));
      const reason = isUnclosed ? `a closing ${closer} is missing before this` : fault;
      throw new Unreadable(
        `not valid JSON: ${reason}`,
        Math.min(offset, text.trimEnd().length),
        problems,
      );
    },
  }, { allowTrailingComma: true });
  return { root: top.items![0], problems };
}
