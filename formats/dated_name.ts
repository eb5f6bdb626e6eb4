/** File names with the date in them, written as for strftime: `%F_%H-%M-%S.mp4`. */

import { lstatSync, mkdirSync } from "node:fs";
import { dirname, extname } from "node:path";
import { strftime } from "../ffi/strftime.ts";
import { numberedName } from "./file_name.ts";
import { outputError } from "./writing.ts";

/** `%d` is the counter, so the day is `%Od`. With a digit after it, `%F0` is a URL's escape. */
const DATE_WORD = /%(?:%|Od|[YymjHIMSTpsVzZ]|[FaAbB](?!\d))/g;

function dateWordsOf(pattern: string): RegExpExecArray[] {
  return [...pattern.matchAll(DATE_WORD)].filter(([word]) => word !== "%%");
}

/** A name such as `50%speed.mp4`, where every such word runs on into other letters, has none. */
export function hasDate(pattern: string): boolean {
  return dateWordsOf(pattern)
    .some(({ 0: word, index }) => !/[a-z]/.test(pattern.charAt(index + word.length)));
}

/** What to tell someone who seems to have written `%d` for the day. */
export function remarkOnDay(pattern: string): string | undefined {
  if (!hasDate(pattern) || !/%[mbB][-_.\/ ]?%d|%d[-_.\/ ]?%[mbB]/.test(pattern)) return undefined;
  return `In ${pattern}, %d is the counter. The day is %Od, and the whole date %F`;
}

/** Fills in the counter, and the date in local time. */
export function datedName(
  pattern: string,
  count: number,
  wallClockNs = BigInt(Date.now()) * 1_000_000n,
): string {
  if (!hasDate(pattern)) return numberedName(pattern, count);
  const unixSeconds = wallClockNs / 1_000_000_000n;
  const fill = (word: string): string => word === "%%" ? word : strftime(word, unixSeconds);
  return numberedName(pattern.replace(DATE_WORD, fill), count);
}

/** As `datedName`. A folder that is named by the date is made, as nobody could do that beforehand. */
export function prepareDatedPath(pattern: string, count: number, wallClockNs?: bigint): string {
  const path = datedName(pattern, count, wallClockNs);
  try {
    if (hasDate(pattern) && dateWordsOf(dirname(pattern)).length) {
      mkdirSync(dirname(path), { recursive: true });
    }
  } catch (error) {
    throw outputError(path, error);
  }
  return path;
}

/** The path itself if nothing has that name, or else the first free one of `a-2.mp4`, `a-3.mp4`… */
export function freePath(path: string): string {
  const extension = extname(path);
  const stem = path.slice(0, path.length - extension.length);
  for (let number = 1;; number++) {
    const tried = number === 1 ? path : `${stem}-${number}${extension}`;
    if (!isTaken(tried)) return tried;
  }
}

/** A path that cannot be looked at counts as free, so that writing to it gives the reason. */
export function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}
