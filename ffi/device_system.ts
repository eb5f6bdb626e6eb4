/** The one seam between camtool and the kernel's devices. A model of a driver can stand behind it. */

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { ErrnoName } from "./errno.ts";
import {
  FILE_LOCK,
  LIBC,
  libc,
  monotonicNs,
  POLL_FD,
  systemCall,
  wallClockOffsetNs,
} from "./libc.ts";

/** Calls that can fail return the error's name, as a string. */
export interface DeviceSystem {
  /** Empty if the folder cannot be read. */
  listFolder(path: string): string[];
  readText(path: string): string | undefined;
  realPath(path: string): string | undefined;
  /** Opens for reading and writing, without blocking. */
  open(path: string): number | ErrnoName;
  close(fd: number): void;
  /** Takes the whole file's write lock, which lasts until `close`. */
  lock(fd: number): ErrnoName | undefined;
  ioctl(fd: number, request: number, argument: Uint8Array): ErrnoName | undefined;
  map(fd: number, offset: number, lengthBytes: number): Uint8Array | ErrnoName;
  unmap(memory: Uint8Array): void;
  /** The events that happened on each descriptor. It may return early with none. */
  poll(watched: readonly { fd: number; events: number }[], timeoutMs: number): Promise<number[]>;
  monotonicNs(): bigint;
  wallClockOffsetNs(): bigint;
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function failureOf(result: number | ErrnoName): ErrnoName | undefined {
  return typeof result === "string" ? result : undefined;
}

const KERNEL: DeviceSystem = {
  listFolder: (path) => orUndefined(() => [...Deno.readDirSync(path)].map((e) => e.name)) ?? [],
  readText: (path) => orUndefined(() => Deno.readTextFileSync(path)),
  realPath: (path) => orUndefined(() => Deno.realPathSync(path)),
  open(path) {
    const name = new TextEncoder().encode(`${path}\0`);
    return systemCall((c) => c.open(name, LIBC.O_RDWR | LIBC.O_NONBLOCK | LIBC.O_CLOEXEC));
  },
  close: (fd) => void libc().close(fd),
  lock(fd) {
    // This kind of lock excludes libcamera's lockf(), but unlike it is not lost when the process
    // closes another descriptor of the same file, as it does whenever it looks for cameras.
    const lock = FILE_LOCK.write(FILE_LOCK.allocate(1), { type: LIBC.F_WRLCK });
    return failureOf(systemCall((c) => c.fcntl(fd, LIBC.F_OFD_SETLK, lock)));
  },
  ioctl: (fd, request, argument) =>
    failureOf(systemCall((c) => c.ioctl(fd, BigInt(request), argument))),
  map(fd, offset, lengthBytes) {
    const address = systemCall((c) =>
      c.mmap(null, BigInt(lengthBytes), LIBC.PROT_READ, LIBC.MAP_SHARED, fd, BigInt(offset))
    );
    if (typeof address === "string") return address;
    const pointer = Deno.UnsafePointer.create(address)!;
    return new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(pointer, lengthBytes));
  },
  unmap: (memory) => void libc().munmap(memory, BigInt(memory.length)),
  async poll(watched, timeoutMs) {
    const list = POLL_FD.allocate(watched.length);
    watched.forEach((entry, index) => POLL_FD.write(list, entry, index));
    // This runs on a helper thread, whose errno is out of reach; EINTR reads as "no events".
    await libc().poll(list, BigInt(watched.length), Math.ceil(timeoutMs));
    return POLL_FD.readAll(list, watched.length).map((entry) => entry.revents);
  },
  monotonicNs,
  wallClockOffsetNs,
};

/**
 * The kernel, or the model that `PATH[?QUERY]` names: a module whose `createDeviceSystem` takes
 * the query's parameters.
 */
export async function loadDeviceSystem(
  model: string | undefined = Deno.env.get("CAMTOOL_DEVICE_MODEL"),
): Promise<DeviceSystem> {
  if (!model) return KERNEL;
  const [path, query] = model.split("?");
  const module = await import(pathToFileURL(resolve(path)).href);
  return module.createDeviceSystem(new URLSearchParams(query));
}
