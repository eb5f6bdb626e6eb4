/** Keeps a command from writing over its own inputs, or two of its outputs over each other. */

import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { usageError } from "./options/option.ts";

function identityOf(path: string): string | undefined {
  try {
    const { dev, ino } = statSync(path);
    return `${dev}:${ino}`;
  } catch {
    return undefined;
  }
}

/** Makes a check that refuses one of these files, or a file that one of these folders holds. */
export function protectInputs(inputs: readonly (string | undefined)[]): (path: string) => void {
  const identities = new Set(inputs.flatMap((input) => input && identityOf(input) || []));
  return (path) => {
    const identity = identityOf(path);
    if (!identity) return;
    if (identities.has(identity) || identities.has(identityOf(dirname(path))!)) {
      throw usageError(`${path} is an input, and will not be overwritten. Choose another name`);
    }
  };
}

export function checkApart(names: readonly (string | undefined)[]): void {
  const files = names.filter((name) => name && name !== "-" && name !== "/dev/null") as string[];
  const twice = files.find((name, at) =>
    files.slice(0, at).some((other) => resolve(other) === resolve(name))
  );
  if (twice) {
    throw usageError(`Two outputs would both be written to ${twice}. Give each its own name`);
  }
}
