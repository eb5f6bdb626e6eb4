// Debian's Linux 6.12, downloaded and unpacked but not installed. The rig boots it too.

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../support/needs.ts";
import { cachedFolder } from "./cache.ts";
import { runBuildTool } from "./run_build_tool.ts";

/** The first series in Debian with Unicam and the Pi 5's back end. */
const SERIES = "6.12";
/** Raise it when `unpackKernel` keeps other files. */
const CACHE_FORMAT = 1;

/** The release that Debian's metapackage points to today, if apt knows of one. */
function currentKernel() {
  try {
    const args = ["show", "--no-all-versions", `linux-image-${SERIES}-amd64`];
    const record = new TextDecoder().decode(
      new Deno.Command("apt-cache", { args }).outputSync().stdout,
    );
    const [, release, version] = record.match(/^Depends: linux-image-(\S+) \(= (\S+)\)/m);
    return { release, version };
  } catch {
    return undefined;
  }
}

export const KERNEL = currentKernel();

/** What it takes to build modules for the kernel and to boot it. */
export const KERNEL_NEEDS = [
  ...["qemu-system-x86_64", "/usr/share/doc/busybox-static", "setpriv"],
  ...["cpio", "depmod", "make", "gcc", "xz"],
  { name: `Debian's Linux ${SERIES} for x86-64`, met: KERNEL && Deno.build.arch === "x86_64" },
];

/** All come from one upload, so asking for one version keeps them in step. */
async function downloadPackages(folder) {
  const { release, version } = KERNEL;
  const headers = `linux-headers-${release}`;
  const record = await runBuildTool("apt-cache", ["show", `${headers}=${version}`]);
  const [dependencies] = record.match(/^Depends:.*/m);
  const support = dependencies.match(/linux-(headers\S+-common|kbuild-[^\s,]+)/g);
  const names = [`linux-image-${release}`, headers, ...support, `linux-source-${SERIES}`];
  const wanted = names.map((name) => `${name}=${version}`);
  await runBuildTool("apt-get", ["download", ...wanted], { cwd: folder });
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name));
}

async function unpackInto(root) {
  using downloads = scratchFolder();
  for (const path of await downloadPackages(downloads.folder)) {
    await runBuildTool("dpkg", ["-x", path, root]);
  }
  await runBuildTool("depmod", ["-b", root, KERNEL.release]);
  const archive = join(root, `usr/src/linux-source-${SERIES}.tar.xz`);
  mkdirSync(join(root, "media"));
  await runBuildTool("tar", [
    ...["-xJf", archive, "-C", join(root, "media"), "--strip-components=3"],
    `linux-source-${SERIES}/drivers/media`,
  ]);
  Deno.removeSync(archive);
}

/** `root` holds the packages' files, and `mediaSources` the source's `drivers/media`. */
export async function unpackKernel() {
  const root = await cachedFolder(`linux-${KERNEL.version}-${CACHE_FORMAT}`, unpackInto);
  return {
    root,
    image: join(root, "boot", `vmlinuz-${KERNEL.release}`),
    mediaSources: join(root, "media"),
  };
}
