/** A finding as a compiler would show it: place, message, source line and a mark. */

import { type Finding, LINE_END } from "../../tuning/load/findings.ts";
import { printable } from "./messages.ts";

/** A whole table, or a whole file, may be on one line. */
const EXCERPT_WIDTH = 96;
const COLOURS = { error: 31, warning: 33 };

function excerpt(line: string, column: number): [text: string, markAt: number] {
  const indent = Math.min(line.length - line.trimStart().length, column - 1);
  const isCut = column - indent > EXCERPT_WIDTH - 16;
  const start = isCut ? column - 1 - EXCERPT_WIDTH / 2 : indent;
  const end = start + EXCERPT_WIDTH;
  const text = `${isCut ? "…" : ""}${line.slice(start, end)}${line.length > end ? "…" : ""}`;
  return [text.replaceAll("\t", " "), column - 1 - start + Number(isCut)];
}

export function findingsText(
  findings: readonly Finding[],
  text: string,
  isColoured: boolean,
): string {
  const lines = text.split(LINE_END);
  return findings.map(({ file, line, column, path, severity, message }) => {
    const paint = (word: string): string =>
      isColoured ? `\x1b[${COLOURS[severity]}m${word}\x1b[0m` : word;
    const heading = `${printable(file)}:${line}:${column}: ${paint(severity)}: ${
      printable(message)
    }`;
    const isAboutFile = !path && line === 1 && column === 1;
    if (isAboutFile) return heading;
    const [shown, markAt] = excerpt(lines[line - 1] ?? "", column);
    const gutter = String(line).padStart(6);
    return `${heading}\n${gutter} | ${printable(shown)}\n${" ".repeat(gutter.length)} | ${
      " ".repeat(markAt)
    }${paint("^")}`;
  }).join("\n");
}
