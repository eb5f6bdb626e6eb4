/** What is wrong with a file, before and after its place in the text is known. */

import { CamtoolError } from "../../common/errors.ts";

/** Keys and list indices, from the top of a file. */
export type Path = readonly (string | number)[];

export interface Problem {
  severity: "error" | "warning";
  path: Path;
  message: string;
  /** Where in the text, if `path` does not say. */
  offset?: number;
  /** Whether the key is at fault, and not its value. */
  isAboutKey?: boolean;
  /** An allowed value that could stand in for the faulty one. */
  nearest?: number | number[];
}

export interface Finding {
  file: string;
  /** Lines and columns count from 1. */
  line: number;
  column: number;
  /** Such as `rpi.awb.priors[1].lux`; empty for a fault of the text itself. */
  path: string;
  severity: "error" | "warning";
  message: string;
}

export const LINE_END = /\r\n?|\n/g;
const MOST_KEY_CHARACTERS = 60;
/** A file with more than this is not a tuning with mistakes in it. */
const MOST_FINDINGS = 1000;

/** An algorithm goes by its name alone, without its place in the list. */
export function pathText(path: Path): string {
  const isInAlgorithm = path[0] === "algorithms" && typeof path[2] === "string";
  return path.slice(isInAlgorithm ? 2 : 0)
    .map((key, index) =>
      typeof key === "number"
        ? `[${key}]`
        : `${index ? "." : ""}${key.slice(0, MOST_KEY_CHARACTERS).replace(/\p{Cc}/gu, "?")}`
    ).join("");
}

/** Makes a test of whether a path is one of these, leads to one, or lies inside one. */
export function overlapTest(paths: readonly Path[]): (path: Path) => boolean {
  const startsOf = (path: Path): string[] =>
    path.map((_, at) => JSON.stringify(path.slice(0, at + 1)));
  const whole = new Set(paths.map((path) => JSON.stringify(path)));
  const starts = new Set(paths.flatMap(startsOf));
  return (path) =>
    starts.has(JSON.stringify(path)) || startsOf(path).some((start) => whole.has(start));
}

/** `predicate` continues a sentence that starts with the path. */
export function error(path: Path, predicate: string): Problem {
  return { severity: "error", path, message: `${pathText(path) || "the top level"} ${predicate}` };
}

export function warning(path: Path, predicate: string): Problem {
  return { ...error(path, predicate), severity: "warning" };
}

export function keyWarning(path: Path, predicate: string): Problem {
  return { ...warning(path, predicate), isAboutKey: true };
}

/** An error as a warning, which goes on to say what is done about it. */
export function tolerated(fault: Problem, outcome: string): Problem {
  const message = `${fault.message.replace("must be", "should be")}; ${outcome}`;
  return { ...fault, severity: "warning", message };
}

export function isError({ severity }: Pick<Problem, "severity">): boolean {
  return severity === "error";
}

/** Errors are the last to be left out. */
function withinLimit(problems: readonly Problem[], textLength: number): readonly Problem[] {
  if (problems.length <= MOST_FINDINGS) return problems;
  const errorsFirst = problems.toSorted((a, b) => Number(isError(b)) - Number(isError(a)));
  const message = `${problems.length - MOST_FINDINGS} more findings are left out`;
  return [...errorsFirst.slice(0, MOST_FINDINGS), {
    severity: "warning",
    path: [],
    message,
    offset: textLength,
  }];
}

/** Gives each problem its line and column, and sorts them by that. */
export function toFindings(
  problems: readonly Problem[],
  { text, offsetOf }: { text: string; offsetOf(problem: Problem): number },
  file: string,
): Finding[] {
  const lineStarts = [0, ...text.matchAll(LINE_END).map((end) => end.index + end[0].length)];
  let line = 1;
  return withinLimit(problems, text.length)
    .map((problem) => ({ ...problem, offset: offsetOf(problem) }))
    .sort((first, second) => first.offset - second.offset)
    .map(({ offset, path, severity, message }) => {
      while (lineStarts[line] <= offset) line++;
      const column = offset - lineStarts[line - 1] + 1;
      return { file, line, column, path: pathText(path), severity, message };
    });
}

export function describeFinding({ file, line, column, message }: Finding): string {
  return `${file}:${line}:${column}: ${message}`;
}

/** The failure of a command that cannot go on with these errors. */
export function refusal([first, ...others]: readonly Finding[]): CamtoolError {
  const more = others.length ? `\n\`camtool tuning validate\` shows ${others.length} more` : "";
  return new CamtoolError("input", describeFinding(first) + more);
}
