/**
 * A program made by `deno compile` has no `deno` to start a sandbox with, so it starts itself.
 * Each of camtool's entry points imports this, and never gets further in such a process.
 */

import { SANDBOX_ARGUMENT } from "./protocol.ts";

if (Deno.args.length === 1 && Deno.args[0] === SANDBOX_ARGUMENT) {
  const { programAddress } = await import("./program.ts");
  await import(programAddress());
}
