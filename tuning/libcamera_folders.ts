/** The folders in which libcamera looks for tunings, in its order. */

import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { configFolder } from "../common/config_folder.ts";
import { type NoticeHandler, reasonOf } from "../common/errors.ts";
import { readText } from "./load/text.ts";

/** Those of a libcamera built from source, which hides a packaged one, and then the package's. */
const SYSTEM_FOLDERS = ["/usr/local/etc", "/usr/local/share", "/etc", "/usr/share"]
  .map((folder) => join(folder, "libcamera"));
/** Early libcameras, such as Debian 12's, keep vc4's tunings under the second name. */
const VC4_MODULES = ["rpi/vc4", "raspberrypi"];
const PISP_MODULES = ["rpi/pisp"];
export const RKISP1_MODULE = "rkisp1";
const MAX_CONFIGURATION_BYTES = 64 * 1024;

/** `board` is a device tree's `compatible` text. */
export function hasRkisp1(board: string): boolean {
  return /rockchip,|fsl,imx8mp/.test(board);
}

/** libcamera has a module for each ISP, and looks in a folder of its name under each root. */
export function libcameraFolders(configPaths: readonly string[], board: string): string[] {
  const roots = [
    ...configPaths.filter(Boolean),
    ...SYSTEM_FOLDERS.map((folder) => join(folder, "ipa")),
  ];
  const under = (modules: string[]): string[] =>
    roots.flatMap((root) => modules.map((module) => join(root, module)));
  // On a Pi, whatever libcamera would take comes before any tuning for the other ISP.
  if (/brcm,bcm(283[5-7]|2711)/.test(board)) return [VC4_MODULES, PISP_MODULES].flatMap(under);
  if (/brcm,bcm2712/.test(board)) return [PISP_MODULES, VC4_MODULES].flatMap(under);
  return under([...PISP_MODULES, ...VC4_MODULES, ...hasRkisp1(board) ? [RKISP1_MODULE] : []]);
}

async function readConfigPaths(path: string): Promise<string[]> {
  const text = await readText(path, "configuration", MAX_CONFIGURATION_BYTES);
  const { parse } = await import("yaml");
  // As in libcamera, every value is text.
  const file = parse(text, { schema: "failsafe", logLevel: "error", uniqueKeys: false });
  if (file?.version !== "1") throw new Error("its version is not 1");
  const paths: unknown = file.configuration?.ipa?.config_paths || [];
  if (Array.isArray(paths) && paths.every((entry) => typeof entry === "string")) return paths;
  throw new Error("ipa.config_paths is not a list of folders");
}

/** The roots that come before the system's: the variable's, or else the configuration file's. */
export async function libcameraConfigPaths(
  variable: (name: string) => string | undefined,
  onNotice?: NoticeHandler,
): Promise<string[]> {
  const listed = variable("LIBCAMERA_IPA_CONFIG_PATH");
  if (listed) return listed.split(":");
  const own = configFolder(variable);
  // Only the first file counts, even if it is faulty.
  const path = [...own ? [join(dirname(own), "libcamera")] : [], ...SYSTEM_FOLDERS]
    .map((folder) => join(folder, "configuration.yaml"))
    .find(existsSync);
  try {
    return path ? await readConfigPaths(path) : [];
  } catch (error) {
    onNotice?.(`Ignoring ${path}: ${reasonOf(error).split(/:?\n/)[0]}`);
    return [];
  }
}
