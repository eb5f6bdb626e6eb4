// Keeps what is slow to download or build from one run of the tests to the next.

import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { ROOT } from "../support/needs.ts";

const CACHE = resolve(Deno.env.get("CAMTOOL_TEST_CACHE") || join(ROOT, ".cache"));

/** A short name for the contents of some files. */
export function digestOf(paths) {
  const hash = createHash("sha256");
  for (const path of paths) hash.update(Deno.readFileSync(path));
  return hash.digest("hex").slice(0, 12);
}

/**
 * The cache's folder of this name, which `fill(folder)` makes if it is missing. Test files run in
 * parallel, so one fills it while the others wait. A folder that exists is always complete.
 */
export async function cachedFolder(name, fill) {
  const folder = join(CACHE, name);
  if (existsSync(folder)) return folder;
  mkdirSync(CACHE, { recursive: true });
  using lock = Deno.openSync(`${folder}.lock`, { create: true, write: true });
  await lock.lock(true);
  if (existsSync(folder)) return folder;
  const unfinished = `${folder}.unfinished`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished);
  await fill(unfinished);
  renameSync(unfinished, folder);
  return folder;
}
