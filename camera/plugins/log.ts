import { oneLine } from "./answers.ts";

const MAX_LINES = 10_000;
const MAX_LINES_AT_ONCE = 50;

/** Passes on what a plug-in prints, line by line, until it has printed too much. */
export function logLimiter(onLine: (line: string) => void): (text: string) => void {
  let count = 0;
  return (text) => {
    for (const line of count > MAX_LINES ? [] : text.split("\n", MAX_LINES_AT_ONCE)) {
      if (++count <= MAX_LINES) onLine(oneLine(line));
      else if (count === MAX_LINES + 1) onLine(`No more is shown after ${MAX_LINES} lines`);
    }
  };
}
