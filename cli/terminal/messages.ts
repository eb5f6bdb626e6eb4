/** All that camtool says to a person. Data goes to stdout, and everything here to stderr. */

import { outputError, writeAll } from "../../formats/writing.ts";

const STATUS_INTERVAL_MS = 100;
const BAR_WIDTH = 24;
const encoder = new TextEncoder();

let verbosity = 1;
let shownStatus = "";
let statusTimeMs = -Infinity;

function write(text: string): void {
  const bytes = encoder.encode(text);
  try {
    for (let at = 0; at < bytes.length;) at += Deno.stderr.writeSync(bytes.subarray(at));
  } catch {
    // A closed terminal must not stop a recording.
  }
}

/** Names from files and devices could otherwise drive the terminal. */
export function printable(text: string): string {
  // deno-lint-ignore no-control-regex
  return text.replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f]/g, "?");
}

/** Goes back to where the status begins, and clears from there on. */
function erasure(): string {
  return shownStatus && `\r${"\x1b[A".repeat(shownStatus.split("\n").length - 1)}\x1b[J`;
}

/** A line on stderr, whatever the verbosity. */
export function say(text: string, colour?: number): void {
  const isColoured = colour && Deno.stderr.isTerminal() && !Deno.noColor;
  const line = isColoured ? `\x1b[${colour}m${printable(text)}\x1b[0m` : printable(text);
  write(`${erasure()}${line}\n${shownStatus}`);
}

/** 0 is errors only, 1 adds notices and 2 adds detail. */
export function setVerbosity(level: number): void {
  verbosity = level;
}

export function isVerbose(): boolean {
  return verbosity >= 2;
}

export function notice(message: string): void {
  if (verbosity >= 1) say(message);
}

/** A notice of something lost, which no verbosity hides. */
export function warn(message: string): void {
  say(message, 33);
}

export function showError(message: string): void {
  clearStatus();
  say(`Error: ${message}`, 31);
}

/** In the form that scripts written for rpicam-apps look for, with any advice below it. */
export function showRpicamError(message: string): void {
  clearStatus();
  const known = message.replace(/^No camera was found\. /, "no cameras available\n");
  say(known.replace(/^.*/, "ERROR: *** $& ***"), 31);
}

/** Lines that are redrawn in place, on a terminal only. */
export function showStatus(text: string): void {
  const nowMs = performance.now();
  if (verbosity < 1 || nowMs - statusTimeMs < STATUS_INTERVAL_MS || !Deno.stderr.isTerminal()) {
    return;
  }
  statusTimeMs = nowMs;
  const erased = erasure();
  shownStatus = printable(text).split("\n").map((line) => line.slice(0, 79)).join("\n");
  write(erased + shownStatus);
}

export function showProgress(label: string, done: number, total: number): void {
  const filled = Math.round(BAR_WIDTH * Math.min(1, done / total));
  showStatus(`[${"#".repeat(filled).padEnd(BAR_WIDTH, ".")}] ${done}/${total} ${label}`);
}

export function clearStatus(): void {
  write(erasure());
  shownStatus = "";
}

/** Writes a line of data to stdout. */
export async function print(text: string): Promise<void> {
  try {
    await writeAll(Deno.stdout, encoder.encode(`${text}\n`));
  } catch (error) {
    // A reader that has left, as `head` does, is no failure.
    throw error instanceof Deno.errors.BrokenPipe ? error : outputError("-", error);
  }
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
