// The emulated machine on which the drivers run.

import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { unpackKernel } from "../kernel/debian_kernel.ts";
import { escapeCommas, qemuCommand } from "../kernel/qemu.ts";
import { runBuildTool } from "../kernel/run_build_tool.ts";
import { scratchFolder } from "../support/needs.ts";
import { buildRig } from "./build.ts";
import { MEMORY_MAP, RAM_BYTES } from "./memory_map.ts";

const BOOT_DEADLINE_MS = 300_000;

async function spawnQemu(folder) {
  const kernel = await unpackKernel();
  const { MAILBOX_ADDRESS, MAILBOX_BYTES, DMA_POOL_BYTES } = MEMORY_MAP;
  const port = join(folder, "port");
  await runBuildTool("mkfifo", [`${port}.in`, `${port}.out`]);
  const [program, args] = qemuCommand({
    kernel,
    initramfs: await buildRig(kernel),
    // After an oops the kernel would limp on and hang the next call. A panic fails it at once.
    kernelOptions: `oops=panic memmap=${MAILBOX_BYTES + DMA_POOL_BYTES}$${MAILBOX_ADDRESS}`,
    qemuOptions: [
      ...["-object", `memory-backend-memfd,id=ram,size=${RAM_BYTES},share=on`],
      ...["-machine", "memory-backend=ram", "-m", `${RAM_BYTES}B`],
      ...["-chardev", `pipe,id=port,path=${escapeCommas(port)}`],
      ...["-device", "virtio-serial,max_ports=2", "-device", "virtserialport,chardev=port"],
    ],
  });
  return new Deno.Command(program, { args, stdin: "null", stdout: "piped", stderr: "piped" })
    .spawn();
}

/** The guest's RAM is a file without a name, so it never reaches a disk or outlives its users. */
function ramPath(pid) {
  const folder = `/proc/${pid}/fd`;
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name))
    .find((path) => Deno.readLinkSync(path).startsWith("/memfd:memory-backend"));
}

/**
 * Boots the guest as far as its relay. `folder` then holds all that a `Relay` needs, and `stop`
 * gives what the console showed.
 */
export async function bootMachine() {
  await using cleanUp = new AsyncDisposableStack();
  const { folder } = cleanUp.use(scratchFolder());
  const qemu = cleanUp.use(await spawnQemu(folder));
  const ready = Promise.withResolvers();
  let consoleText = "";
  const ended = Promise.all([qemu.stdout, qemu.stderr].map(async (stream) => {
    for await (const text of stream.pipeThrough(new TextDecoderStream())) {
      consoleText += text;
      if (consoleText.includes("The relay is ready")) ready.resolve(true);
    }
  }));
  const stop = async () => {
    await qemu[Symbol.asyncDispose]();
    await ended;
    return consoleText;
  };
  const deadline = setTimeout(() => ready.resolve(false), BOOT_DEADLINE_MS);
  const isReady = await Promise.race([ready.promise, ended.then(() => false)]);
  clearTimeout(deadline);
  if (!isReady) throw new Error(`The rig did not boot:\n${await stop()}`);
  symlinkSync(ramPath(qemu.pid), join(folder, "ram"));
  const owned = cleanUp.move();
  return { folder, stop, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}
