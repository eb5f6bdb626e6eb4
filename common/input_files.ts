/**
 * Keeps a command from replacing a file that it reads. Options do not name all of those: a tuning may
 * come from a scene, a variable or a search. So each reader notes its file here, and each writer asks.
 * Files are told apart by device and inode, which sees through links of both kinds.
 */

import { readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { CamtoolError } from "./errors.ts";

interface Input {
  path: string;
  /** As messages name it, such as `tuning`. */
  what: string;
}

/** Absent in a program that uses the library, which may well mean to save over what it has read. */
let guard: { inputs: Map<string, Input>; folders: Input[]; replaceable?: string } | undefined;

/** Undefined for what does not exist, and for a device or pipe, which writing cannot spoil. */
export function identityOf(path: string): string | undefined {
  try {
    const info = statSync(path);
    return info.isFile() || info.isDirectory() ? `${info.dev}:${info.ino}` : undefined;
  } catch {
    return undefined;
  }
}

export function isSameFile(first: string, second: string): boolean {
  const identity = identityOf(first);
  return identity !== undefined && identity === identityOf(second);
}

/** Starts a command's run, with no inputs yet. */
export function guardInputs(): void {
  guard = { inputs: new Map(), folders: [] };
}

/** For a command whose job is to rewrite this kind of file, and which keeps a backup of it. */
export function allowReplacing(what: string): void {
  if (guard) guard.replaceable = what;
}

/** A folder stands for the files in it. */
export function noteInput(path: string, what: string): void {
  const identity = guard && identityOf(path);
  if (!guard || !identity || inputWith(identity)) return;
  guard.inputs.set(identity, { path, what });
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) guard.folders.push({ path, what });
}

function inputWith(identity: string | undefined): Input | undefined {
  const input = identity === undefined ? undefined : guard?.inputs.get(identity);
  // An input that has since been deleted may have left its inode to one of our own outputs.
  return input && identityOf(input.path) === identity ? input : undefined;
}

function folderHolding(path: string): Input | undefined {
  const own = inputWith(identityOf(dirname(realpathSync.native(path))));
  if (own || statSync(path).nlink < 2) return own;
  return guard?.folders.find((folder) =>
    readdirSync(folder.path).some((name) => isSameFile(join(folder.path, name), path))
  );
}

export function checkNotRead(path: string): void {
  const identity = guard && path !== "-" ? identityOf(path) : undefined;
  if (!guard || !identity) return;
  const input = inputWith(identity) ?? (guard.folders.length ? folderHolding(path) : undefined);
  if (!input || input.what === guard.replaceable) return;
  throw new CamtoolError(
    "usage",
    `${path} is an input, and will not be overwritten: this run reads the ${input.what} ` +
      `${input.path}. Choose another name`,
  );
}
