// Boots the kernel in QEMU, without a network, and runs one of the project's scripts in it.

import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, run } from "../support/needs.ts";
import { buildTestDrivers } from "./build.ts";
import { unpackKernel } from "./debian_kernel.ts";
import { packInitramfs } from "./initramfs.ts";
import { escapeCommas, qemuCommand } from "./qemu.ts";

/** Two webcams, one of each API, and an HDMI input whose sizes are a range. */
const VIVID_OPTIONS = "n_devs=3 multiplanar=1,2,1 node_types=0xe1d3d,1,1 num_inputs=1,1,1 " +
  "input_types=0,0,3 ccs_cap_mode=0,0,7";

/** The emulator must translate all code that V8 makes, which costs more than optimising gains. */
const V8_FLAGS =
  "--no-turbofan,--no-maglev,--no-sparkplug,--no-wasm-tier-up,--no-wasm-dynamic-tiering,--single-threaded";

function initScript(shares, script) {
  const mounts = shares.map(({ target, isWritable }, index) =>
    `mkdir -p '${target}'; mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,access=any,` +
    `${isWritable ? "rw" : "ro,cache=loose"} share${index} '${target}'`
  );
  return `#!/busybox/sh
export PATH=/busybox:/usr/bin HOME=/tmp DENO_DIR=/deno DENO_NO_UPDATE_CHECK=1 NO_COLOR=1
export DENO_V8_FLAGS=${V8_FLAGS}
mkdir -p /proc /sys /dev /tmp
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
chmod 1777 /tmp; chmod 755 /; chmod -R a+rwX /deno
for module in $(cat /modules/order); do
  case $module in vivid.*) insmod /modules/$module ${VIVID_OPTIONS};; *) insmod /modules/$module;; esac
done
${mounts.join("\n")}
/runtime/deno run -A --cached-only '${script}'
sync; poweroff -f
`;
}

/** Transpiling is slow under emulation, so the guest gets a cache that was filled here. */
async function prepareDenoCache(folder, script) {
  const info = await run(Deno.execPath(), ["info", "--json"]);
  const { npmCache } = JSON.parse(info.stdout);
  mkdirSync(folder);
  symlinkSync(npmCache, join(folder, "npm"));
  const entries = [script, "cli/main.ts", "sources/v4l2/worker.ts"];
  await run(Deno.execPath(), ["cache", ...entries], { cwd: ROOT, env: { DENO_DIR: folder } });
  Deno.removeSync(join(folder, "npm"));
  return npmCache;
}

/** The guest sees the project where it is here, and `out` as /out. Returns its console. */
export async function boot(script, scratch, out) {
  const kernel = await unpackKernel();
  const root = join(scratch, "initramfs");
  cpSync(await buildTestDrivers(kernel), join(root, "modules"), { recursive: true });
  for (const folder of ["lib", "lib64"]) symlinkSync(`usr/${folder}`, join(root, folder));
  const shares = [
    { source: "/usr", target: "/usr" },
    { source: "/etc/alternatives", target: "/etc/alternatives" },
    { source: dirname(Deno.execPath()), target: "/runtime" },
    { source: await prepareDenoCache(join(root, "deno"), script), target: "/deno/npm" },
    { source: ROOT, target: ROOT },
    { source: out, target: "/out", isWritable: true },
  ];
  Deno.writeTextFileSync(join(root, "init"), initScript(shares, script), { mode: 0o755 });
  const initramfs = join(scratch, "initramfs.cpio");
  await packInitramfs(root, initramfs);
  const command = qemuCommand({
    kernel,
    initramfs,
    // Fixed addresses let the emulator reuse its translation of Deno from one run to the next.
    kernelOptions: "norandmaps",
    qemuOptions: [
      // The oldest processor with AVX: newer instructions are slow to emulate.
      ...["-m", "2048", "-cpu", "SandyBridge"],
      ...shares.flatMap(({ source, isWritable }, index) => [
        "-virtfs",
        `local,path=${escapeCommas(source)},mount_tag=share${index},security_model=none,` +
        `multidevs=remap${isWritable ? "" : ",readonly=on"}`,
      ]),
    ],
  });
  const result = await run(...command, { timeoutMs: 1_200_000 });
  return result.stdout + result.stderr;
}
