// Gathers the modules for a guest with the vivid and vimc test drivers.

import { appendFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../support/needs.ts";
import { cachedFolder, digestOf } from "./cache.ts";
import { KERNEL } from "./debian_kernel.ts";
import { buildModules, gatherModules } from "./modules.ts";

/** vivid brings all that vimc needs. */
const DEBIAN_MODULES = ["9pnet_virtio", "9p", "vivid"];
const RECIPE = [import.meta.filename, join(import.meta.dirname, "modules.ts")];

/** Returns a folder with the modules and their `order` of loading. */
export function buildTestDrivers(kernel) {
  return cachedFolder(`test-drivers-${KERNEL.version}-${digestOf(RECIPE)}`, async (folder) => {
    await gatherModules(kernel, DEBIAN_MODULES, folder);
    // Debian does not ship vimc built.
    using work = scratchFolder();
    cpSync(join(kernel.mediaSources, "test-drivers/vimc"), work.folder, { recursive: true });
    await buildModules(kernel, work.folder, ["CONFIG_VIDEO_VIMC=m"]);
    cpSync(work.path("vimc.ko"), join(folder, "vimc.ko"));
    appendFileSync(join(folder, "order"), "vimc.ko\n");
  });
}
