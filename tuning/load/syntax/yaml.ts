/** YAML, within limits that hold before any slow or recursive work starts. */

import { Composer, type CST, isAlias, isMap, isNode, isScalar, isSeq, Lexer, Parser } from "yaml";
import type { Problem } from "../findings.ts";
import { scalarOf } from "../values.ts";
import { checkLimits, Unreadable } from "./limits.ts";
import { type Parsed, textProblem, type TreeNode } from "./tree.ts";
import { withListsOnOneLine } from "./flow_lines.ts";

/** The parser's stack also holds the document and the scalar that is being read. */
const STACK_OVERHEAD = 2;
/** The parser is slow, so text is measured as it goes. A number in a list takes about four. */
const MAX_TOKENS = 400_000;

type Place = number | number[] | { offset: number };

function syntaxFault(message: string, place: Place): Unreadable {
  const offset = typeof place === "number" ? place : Array.isArray(place) ? place[0] : place.offset;
  return new Unreadable(
    `not valid YAML: ${message.replace(/\p{Cc}/gu, "?").slice(0, 200)}`,
    offset,
  );
}

function* tokensOf(text: string): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    for (const token of parser.next(lexeme)) {
      if (token.type === "error") throw syntaxFault(token.message, token);
      yield token;
    }
    checkLimits(parser.stack.length - STACK_OVERHEAD, 0, parser.offset);
    if (++count > MAX_TOKENS) {
      throw new Unreadable(`the file has more than ${MAX_TOKENS} YAML tokens`, parser.offset);
    }
  }
  yield* parser.end();
}

/** Left alone, the composer collects every error, which for a hundred thousand takes minutes. */
function stoppingComposer(): Composer {
  let first: Unreadable | undefined;
  const onError = (place: Place, _code: string, message: string, isWarning = false): void => {
    if (isWarning) return;
    // It catches what is thrown here, and reports that again for each enclosing block.
    throw first ??= syntaxFault(message, place);
  };
  return Object.assign(
    new Composer({ uniqueKeys: false, schema: "failsafe" }),
    { onError } as object,
  );
}

export function parseYaml(source: string): Parsed {
  // The parser does not take a lone carriage return as the end of a line.
  const text = source.replace(/\r(?!\n)/g, "\n");
  try {
    return parseStrictly(text);
  } catch (fault) {
    if (!(fault instanceof Unreadable && fault.message.startsWith("not valid"))) throw fault;
    const joined = withListsOnOneLine(text);
    if (joined === text) throw fault;
    return parseStrictly(joined);
  }
}

function parseStrictly(text: string): Parsed {
  const [document, second] = stoppingComposer().compose(tokensOf(text), true, text.length);
  const [fault] = document.errors;
  if (fault) throw syntaxFault(fault.message, fault.pos);
  if (second?.contents && !(isScalar(second.contents) && second.contents.source === "")) {
    throw new Unreadable("a second YAML document starts here; keep one", second.range[0]);
  }

  const anchors = new Map<string, unknown>();
  const problems: Problem[] = [];
  let valueCount = 0;
  const toTree = (node: unknown, depth: number, parentOffset: number): TreeNode => {
    const offset = isNode(node) ? node.range![0] : parentOffset;
    checkLimits(depth, ++valueCount, offset);
    if (isAlias(node)) {
      if (!anchors.has(node.source)) {
        throw new Unreadable("not valid YAML: this alias has no anchor before it", offset);
      }
      problems[0] ??= textProblem("warning", "libcamera refuses aliases; write this out", offset);
      return toTree(anchors.get(node.source), depth, offset);
    }
    if (isNode(node) && node.anchor) anchors.set(node.anchor, node);
    if (isSeq(node)) {
      return { offset, items: node.items.map((item) => toTree(item, depth + 1, offset)) };
    }
    if (isMap(node)) {
      const members = node.items.map(({ key, value }) => {
        if (!isScalar(key)) throw new Unreadable("a key in this block is not plain text", offset);
        const [start] = key.range!;
        return { key: key.source ?? "", offset: start, node: toTree(value, depth + 1, start) };
      });
      return { offset, members };
    }
    if (!isScalar(node)) return { offset, scalar: null };
    const written = node.source ?? "";
    if (node.type !== "PLAIN") return { offset, scalar: written };
    return { offset, scalar: /^(|~|null)$/.test(written) ? null : scalarOf(written) };
  };
  return { root: toTree(document.contents, 0, 0), problems };
}
