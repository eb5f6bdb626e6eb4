// The kernels as NEON code, which is what a Raspberry Pi runs.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT, run, testNeeding } from "../support/needs.ts";

const LIBRARIES = "/usr/aarch64-linux-gnu";
const NEEDS = ["qemu-aarch64-static", `${LIBRARIES}/lib/libgcc_s.so.1`, "npm", "tar"];
/** The optimising compiler at once, as these frames are too small to earn it. */
const OPTIMISED = "--v8-flags=--no-liftoff";

async function succeed(program, args, options) {
  const { code, stdout, stderr } = await run(program, args, {
    cwd: ROOT,
    timeoutMs: 600_000,
    ...options,
  });
  assert.equal(code, 0, stdout + stderr);
  return stdout;
}

async function onArm64(...args) {
  const folder = join(ROOT, ".cache", `deno-arm64-${Deno.version.deno}`);
  if (!existsSync(folder)) {
    const partial = `${folder}.${Deno.pid}`;
    Deno.mkdirSync(partial, { recursive: true });
    const name = `@deno/linux-arm64-glibc@${Deno.version.deno}`;
    const archive = (await succeed("npm", ["pack", "--silent", name], { cwd: partial })).trim();
    await succeed("tar", ["xzf", archive, "--strip-components=1"], { cwd: partial });
    Deno.removeSync(join(partial, archive));
    Deno.chmodSync(join(partial, "deno"), 0o755);
    Deno.renameSync(partial, folder);
  }
  // A Pi 4's processor, which is also several times quicker to emulate than the default one.
  return succeed("qemu-aarch64-static", [
    "-cpu",
    "cortex-a72",
    "-L",
    LIBRARIES,
    join(folder, "deno"),
    ...args,
  ]);
}

testNeeding(NEEDS, "arm64 makes the same bytes as this processor", async () => {
  const args = ["run", "-A", "tests/isp/digest.ts"];
  const native = await succeed(Deno.execPath(), args);
  assert.match(native, /^[\da-f]{64}\n$/);
  assert.equal(await onArm64(args[0], OPTIMISED, ...args.slice(1)), native);
});

testNeeding(NEEDS, "the kernel tests pass on arm64", async () => {
  const args = ["-A", "--no-check", OPTIMISED, "tests/isp/kernels_test.ts", "--", "--one-size"];
  assert.match(await onArm64("test", ...args), /\d\d passed/);
});
