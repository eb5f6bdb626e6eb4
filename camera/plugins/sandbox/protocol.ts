/**
 * What passes through the sandbox's pipes. A message is JSON, behind its length in four bytes.
 * One to the sandbox has two lengths, the whole's and the JSON's, and the numbers of its typed
 * arrays come first.
 */

import type { Calls } from "../endpoint.ts";

export const MAX_MESSAGE_BYTES = 2 ** 20;
export const MEMORY_LIMIT_BYTES = 256 * 2 ** 20;
/** The argument that makes a compiled camtool act as a sandbox. */
export const SANDBOX_ARGUMENT = "--camtool-plugin-sandbox";

/** One of a plug-in's files. Its name is its path from the plug-in's folder. */
export interface ModuleText {
  name: string;
  text: string;
}

export interface Loading {
  /** Compiles a file, and gives what it imports. */
  compile(module: ModuleText): Promise<string[]>;
  /** Runs the first file. `links` says which file each of a file's imports stands for. */
  evaluate(links: Record<string, Record<string, string>>): Promise<void>;
}

/** The keys that lead from `values` to a typed array, and its length. */
export type ArrayPlace = [path: string[], length: number];

export type CallName = keyof Calls | keyof Loading;

export type ToSandbox =
  | { call: CallName; values: unknown[]; arrays?: ArrayPlace[] }
  | { filter?: unknown; refusal?: string };

export type FromSandbox =
  | { kind: "answer"; value?: unknown }
  | { kind: "threw" | "log"; text: string }
  | { kind: "design"; low: number; high: number };
