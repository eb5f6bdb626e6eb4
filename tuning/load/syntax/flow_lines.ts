/**
 * libcamera's parser takes any indentation, tabs included, inside `[ … ]` and `{ … }`, where YAML's
 * rules do not. Putting each such list on one line gives the same data, and keeps every offset.
 */

/** A comment, a quoted value, or a bracket. A quote or a # inside a word is neither. */
const TOKEN = /(?<!\S)#.*|(?<![^\s[{,:])(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|[[\]{}]/g;
/** What stands on a line before a value starts, as far back as matters. */
const BEFORE_VALUE = /(?:^|[\n:-]|[&!]\S+)[ \t]*$/;
const LOOK_BACK = 200;

export function withListsOnOneLine(text: string): string {
  const parts: string[] = [];
  let [copied, depth] = [0, 0];
  let comments: [start: number, end: number][] = [];
  let start = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === "[" || token === "{") {
      if (depth > 0) depth++;
      else if (BEFORE_VALUE.test(text.slice(Math.max(0, index - LOOK_BACK), index))) {
        [start, depth, comments] = [index, 1, []];
      }
    } else if (token[0] === "#") comments.push([index, index + token.length]);
    else if (depth > 0 && (token === "]" || token === "}") && --depth === 0) {
      parts.push(text.slice(copied, start));
      for (const [from, to] of [...comments, [index, index]]) {
        parts.push(text.slice(start, from).replace(/[\t\r\n]/g, " "), " ".repeat(to - from));
        start = to;
      }
      copied = index;
    }
  }
  return parts.join("") + text.slice(copied);
}
