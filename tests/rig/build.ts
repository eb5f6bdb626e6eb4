// Builds the board, the kernel's own camera drivers and the relay, and packs them for the guest.

import { cpSync, globSync } from "node:fs";
import { basename, join } from "node:path";
import { cachedFolder, digestOf } from "../kernel/cache.ts";
import { KERNEL } from "../kernel/debian_kernel.ts";
import { packInitramfs } from "../kernel/initramfs.ts";
import { buildModules, gatherModules } from "../kernel/modules.ts";
import { runBuildTool } from "../kernel/run_build_tool.ts";
import { scratchFolder } from "../support/needs.ts";
import { MEMORY_MAP } from "./memory_map.ts";

const SOURCE_FOLDERS = ["board", "drivers", "guest"];
/** A change to any of these files calls for a new build. */
const RECIPE = [
  ...SOURCE_FOLDERS.map((folder) => `${folder}/*`),
  ...["build.ts", "memory_map.ts", "../kernel/{initramfs,modules}.ts"],
];

/** Under the kernel's `drivers/media`. */
const DRIVER_SOURCES = [
  "i2c/{imx219,imx290,imx296,ov5647}.c",
  "platform/{broadcom,raspberrypi/pisp_be,rockchip/rkisp1}/*.[ch]",
];
const DEBIAN_MODULES = [
  "v4l2-fwnode",
  "v4l2-cci",
  "videobuf2-v4l2",
  "videobuf2-dma-contig",
  "videobuf2-vmalloc",
];

function filesIn(folder, patterns) {
  return globSync(patterns, { cwd: folder }).sort().map((path) => join(folder, path));
}

function layOutSources(kernel, work) {
  for (const folder of SOURCE_FOLDERS) {
    cpSync(join(import.meta.dirname, folder), work.path(folder), { recursive: true });
  }
  for (const path of filesIn(kernel.mediaSources, DRIVER_SOURCES)) {
    cpSync(path, work.path("drivers", basename(path)));
  }
  const defines = Object.entries(MEMORY_MAP).map(([name, value]) => `#define ${name} ${value}ul\n`);
  Deno.writeTextFileSync(work.path("board/memory_map.h"), defines.join(""));
  Deno.writeTextFileSync(work.path("Kbuild"), "obj-m := board/ drivers/\n");
}

async function buildInto(folder, kernel) {
  using work = scratchFolder();
  using root = scratchFolder();
  layOutSources(kernel, work);
  await runBuildTool("gcc", [
    // A program at a fixed address would have its heap where the mailbox is to be mapped.
    ...["-static-pie", "-O2", "-Wall", "-Wextra", "-Werror"],
    ...["-o", root.path("relay"), work.path("guest/relay.c")],
  ]);
  await buildModules(kernel, work.folder);
  for (const path of filesIn(work.folder, "*/*.ko")) cpSync(path, root.path("rig", basename(path)));
  await gatherModules(kernel, DEBIAN_MODULES, root.path("modules"));
  cpSync(work.path("guest/init.sh"), root.path("init"));
  Deno.chmodSync(root.path("init"), 0o755);
  await packInitramfs(root.folder, join(folder, "initramfs.cpio"));
}

/** Returns the path of the guest's initramfs. */
export async function buildRig(kernel) {
  const name = `rig-${KERNEL.version}-${digestOf(filesIn(import.meta.dirname, RECIPE))}`;
  return join(await cachedFolder(name, (folder) => buildInto(folder, kernel)), "initramfs.cpio");
}
