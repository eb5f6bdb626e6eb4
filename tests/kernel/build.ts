// Builds a bootable Debian kernel with the vivid and vimc test drivers into .cache/.

import { cpSync, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT, run } from "../support/needs.ts";

const MODULES = ["virtio_pci", "9pnet_virtio", "9p", "vivid", "vimc"];
/** Raise it when the contents of the cache change. */
const CACHE_FORMAT = 1;

async function must(program, args, options = {}) {
  const env = { PATH: `${Deno.env.get("PATH")}:/sbin:/usr/sbin`, LC_ALL: "C" };
  const result = await run(program, args, { timeoutMs: 600_000, env, ...options });
  if (result.code !== 0) throw new Error(`${program} ${args.join(" ")}:\n${result.stderr}`);
  return result.stdout;
}

/** The kernel that Debian's metapackage points to today, if apt knows of one. */
export function currentKernel() {
  try {
    const args = ["show", "--no-all-versions", "linux-image-amd64"];
    const record = new TextDecoder().decode(
      new Deno.Command("apt-cache", { args }).outputSync().stdout,
    );
    const [, release, version] = record.match(/^Depends: linux-image-(\S+) \(= (\S+)\)/m);
    return { release, version, series: version.match(/^\d+\.\d+/)[0] };
  } catch {
    return undefined;
  }
}

/** All come from one upload, so asking for one version keeps them in step. */
async function unpackPackages({ release, version, series }, work, root) {
  const headers = `linux-headers-${release}`;
  const record = await must("apt-cache", ["show", `${headers}=${version}`]);
  const support = record.match(/^Depends:.*/m)[0].match(
    /linux-(headers\S+-common|kbuild-[^\s,]+)/g,
  );
  const packages = [`linux-image-${release}`, headers, ...support, `linux-source-${series}`];
  await must("apt-get", ["download", ...packages.map((name) => `${name}=${version}`)], {
    cwd: work,
  });
  const archives = [...Deno.readDirSync(work)].filter(({ name }) => name.endsWith(".deb"));
  for (const { name } of archives) await must("dpkg", ["-x", join(work, name), root]);
  return support.find((name) => name.endsWith("-common"));
}

/** Debian does not ship vimc built. */
async function buildVimc({ release, series }, commonHeaders, work, root) {
  const folder = `linux-source-${series}/drivers/media/test-drivers/vimc`;
  const archive = join(root, `usr/src/linux-source-${series}.tar.xz`);
  await must("tar", ["-xJf", archive, "--occurrence", folder], { cwd: work });
  await must("make", [
    ...["-j2", "-C", join(root, "usr/src", commonHeaders)],
    `O=${join(root, "usr/src", `linux-headers-${release}`)}`,
    `M=${join(work, folder)}`,
    ...["CONFIG_VIDEO_VIMC=m", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules"],
  ]);
  cpSync(join(work, folder, "vimc.ko"), join(root, "lib/modules", release, "kernel/vimc.ko"));
}

/** Returns a folder with `vmlinuz`, `modules/` and `modules/order`, the order of loading. */
export async function buildKernel(kernel) {
  const cache = join(ROOT, ".cache", `kernel-${kernel.version}-${CACHE_FORMAT}`);
  if (existsSync(cache)) return cache;
  // The kernel's makefiles cannot cope with spaces, which the project's path may have.
  const work = Deno.makeTempDirSync({ prefix: "camtool-kernel-" });
  const unfinished = `${cache}.${Deno.pid}`;
  try {
    const root = join(work, "root");
    await buildVimc(kernel, await unpackPackages(kernel, work, root), work, root);
    await must("depmod", ["-b", root, kernel.release]);
    const options = ["-d", root, "-S", kernel.release, "--show-depends", "-a"];
    const listing = await must("modprobe", [...options, ...MODULES]);
    const paths = [...new Set(listing.match(/\/\S+\.ko\S*/g))];
    for (const path of paths) cpSync(path, join(unfinished, "modules", basename(path)));
    const order = paths.map((path) => `${basename(path)}\n`).join("");
    Deno.writeTextFileSync(join(unfinished, "modules/order"), order);
    cpSync(join(root, "boot", `vmlinuz-${kernel.release}`), join(unfinished, "vmlinuz"));
    mkdirSync(join(ROOT, ".cache"), { recursive: true });
    if (!existsSync(cache)) renameSync(unfinished, cache);
    return cache;
  } finally {
    for (const folder of [work, unfinished]) rmSync(folder, { recursive: true, force: true });
  }
}
