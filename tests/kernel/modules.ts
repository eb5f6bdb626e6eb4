// Builds modules for Debian's kernel, and gathers those that it ships.

import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { scratchFolder } from "../support/needs.ts";
import { KERNEL } from "./debian_kernel.ts";
import { runBuildTool } from "./run_build_tool.ts";

/** Builds in `folder`, whose path must be free of spaces. */
export async function buildModules(kernel, folder, makeVariables = []) {
  // The kernel's makefiles cannot cope with spaces, which the cache's path may have.
  using copy = scratchFolder();
  await runBuildTool("cp", ["-a", join(kernel.root, "usr"), copy.folder]);
  const headers = copy.path("usr/src", `linux-headers-${KERNEL.release}`);
  await runBuildTool("make", [
    ...[`-j${availableParallelism()}`, "-C", headers.replace(/amd64$/, "common"), `O=${headers}`],
    ...[`M=${folder}`, "CONFIG_DEBUG_INFO_BTF_MODULES=", ...makeVariables, "modules"],
  ]);
}

/**
 * Puts the named modules of Debian's, and all that they need, into `folder`. Its file `order`
 * lists them in the order of loading.
 */
export async function gatherModules(kernel, names, folder) {
  const options = ["-d", kernel.root, "-S", KERNEL.release, "--show-depends", "-a"];
  const listing = await runBuildTool("modprobe", [...options, ...names]);
  const paths = [...new Set(listing.match(/(?<=^insmod ).+\.ko\.xz/gm))];
  mkdirSync(folder, { recursive: true });
  for (const path of paths) {
    Deno.copyFileSync(path, join(folder, basename(path)));
    // Unpacking is much quicker here than under emulation.
    await runBuildTool("xz", ["-d", join(folder, basename(path))]);
  }
  const order = paths.map((path) => `${basename(path, ".xz")}\n`).join("");
  Deno.writeTextFileSync(join(folder, "order"), order);
}
