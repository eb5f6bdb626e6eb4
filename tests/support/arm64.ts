// The arm64 build of this Deno, from npm, and the emulator that runs such programs.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run } from "./needs.ts";

const LIBRARIES = "/usr/aarch64-linux-gnu";
export const ARM64_NEEDS = ["qemu-aarch64-static", `${LIBRARIES}/lib/libgcc_s.so.1`, "npm", "tar"];
/** A Pi 4's processor, which is also several times quicker to emulate than the default one. */
export const EMULATOR_OPTIONS = ["-cpu", "cortex-a72", "-L", LIBRARIES];

export async function arm64Deno() {
  const folder = join(ROOT, ".cache", `deno-arm64-${Deno.version.deno}`);
  const path = join(folder, "deno");
  if (existsSync(path)) return path;
  // Test files run side by side, so the program takes its name only when it is whole.
  Deno.mkdirSync(folder, { recursive: true });
  const cwd = Deno.makeTempDirSync({ dir: folder });
  const must = async (program, ...args) => {
    const { code, stdout, stderr } = await run(program, args, { cwd, timeoutMs: 600_000 });
    assert.equal(code, 0, stderr);
    return stdout.trim();
  };
  const name = `@deno/linux-arm64-glibc@${Deno.version.deno}`;
  await must("tar", "xzf", await must("npm", "pack", "--silent", name), "--strip-components=1");
  Deno.chmodSync(join(cwd, "deno"), 0o755);
  Deno.renameSync(join(cwd, "deno"), path);
  Deno.removeSync(cwd, { recursive: true });
  return path;
}
