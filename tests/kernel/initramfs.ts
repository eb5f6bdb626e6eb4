// The files that a guest starts with.

import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { runBuildTool } from "./run_build_tool.ts";

/** Adds a shell and its tools to the folder `root`, as /busybox, and packs it all into `archive`. */
export async function packInitramfs(root, archive) {
  cpSync("/bin/busybox", join(root, "busybox/busybox"), { dereference: true });
  for (const applet of (await runBuildTool("/bin/busybox", ["--list"])).split("\n")) {
    if (applet && applet !== "busybox") symlinkSync("busybox", join(root, "busybox", applet));
  }
  const pack = 'find . | cpio -o -H newc --quiet > "$0"';
  await runBuildTool("sh", ["-c", pack, archive], { cwd: root });
}
