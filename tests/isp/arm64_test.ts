// The kernels as NEON code, which is what a Raspberry Pi runs.

import assert from "node:assert/strict";
import { ARM64_NEEDS, arm64Deno, EMULATOR_OPTIONS } from "../support/arm64.ts";
import { ROOT, run, testNeeding } from "../support/needs.ts";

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
  return succeed("qemu-aarch64-static", [...EMULATOR_OPTIONS, await arm64Deno(), ...args]);
}

testNeeding(ARM64_NEEDS, "arm64 makes the same bytes as this processor", async () => {
  const args = ["run", "-A", "tests/isp/digest.ts"];
  const native = await succeed(Deno.execPath(), args);
  assert.match(native, /^[\da-f]{64}\n$/);
  assert.equal(await onArm64(args[0], OPTIMISED, ...args.slice(1)), native);
});

testNeeding(ARM64_NEEDS, "the kernel tests pass on arm64", async () => {
  const args = ["-A", "--no-check", OPTIMISED, "tests/isp/kernels_test.ts", "--", "--one-size"];
  assert.match(await onArm64("test", ...args), /\d\d passed/);
});
