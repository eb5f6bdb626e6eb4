// Tests that need more than Deno say so, and are skipped by name where it is missing.

import { existsSync } from "node:fs";
import { join } from "node:path";

export const ROOT = join(import.meta.dirname, "../..");

/** Real raws, stock tunings and libcamera's own results, which are not part of the project. */
export const REFERENCE = Deno.env.get("CAMTOOL_REFERENCE") ?? join(ROOT, "../shared/reference");

function isPresent(need) {
  if (need === "reference") return existsSync(REFERENCE);
  if (need.startsWith("/")) return existsSync(need);
  const folders = [...(Deno.env.get("PATH") ?? "").split(":"), "/sbin", "/usr/sbin"];
  return folders.some((folder) => existsSync(join(folder, need)));
}

/** Each need is `reference`, an absolute path, a program's name, or `{ name, met }`. */
export function testNeeding(needs, name, body) {
  const missing = needs
    .filter((need) => typeof need === "string" ? !isPresent(need) : !need.met)
    .map((need) => need === "reference" ? "reference data" : need.name ?? need);
  Deno.test({
    name: missing.length ? `${name} (needs ${missing.join(", ")})` : name,
    ignore: missing.length > 0,
    fn: body,
  });
}

/** A folder that is removed at the end of the `using` block. */
export function scratchFolder() {
  const folder = Deno.makeTempDirSync({ prefix: "camtool-test-" });
  return {
    folder,
    path: (...names) => join(folder, ...names),
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Runs a program to its end, or kills it at the deadline. */
export async function run(program, args, { timeoutMs = 120_000, ...options } = {}) {
  const signal = AbortSignal.timeout(timeoutMs);
  const output = await new Deno.Command(program, { args, stdin: "null", signal, ...options })
    .output();
  const text = (bytes) => new TextDecoder().decode(bytes);
  return {
    code: output.code,
    bytes: output.stdout,
    get stdout() {
      return text(output.stdout);
    },
    stderr: text(output.stderr),
  };
}
