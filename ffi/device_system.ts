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
import { bytesAt } from "./struct.ts";

/** Calls that can fail return the error's name, as a string. */
export interface DeviceSystem {
  /** True for the kernel itself, whose mappings belong to the process and outlive any thread. */
  readonly isKernel?: boolean;
  /** Empty if the folder cannot be read. */
  listFolder(path: string): string[];
  readText(path: string): string | undefined;
  realPath(path: string): string | undefined;
  /** Opens without blocking, and for writing too unless told otherwise. */
  open(path: string, isReadOnly?: boolean): number | ErrnoName;
  close(fd: number): void;
  /** Takes the whole file's write lock, which lasts until `close`. */
  lock(fd: number): ErrnoName | undefined;
  ioctl(fd: number, request: number, argument: Uint8Array): ErrnoName | undefined;
  map(
    fd: number,
    offset: number,
    lengthBytes: number,
    isWritable?: boolean,
  ): Uint8Array | ErrnoName;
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
  isKernel: true,
  listFolder: (path) => orUndefined(() => [...Deno.readDirSync(path)].map((e) => e.name)) ?? [],
  readText: (path) => orUndefined(() => Deno.readTextFileSync(path)),
  realPath: (path) => orUndefined(() => Deno.realPathSync(path)),
  open(path, isReadOnly) {
    const name = new TextEncoder().encode(`${path}\0`);
    const access = isReadOnly ? LIBC.O_RDONLY : LIBC.O_RDWR;
    return systemCall((c) => c.open(name, access | LIBC.O_NONBLOCK | LIBC.O_CLOEXEC));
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
  map(fd, offset, lengthBytes, isWritable) {
    const protection = LIBC.PROT_READ | (isWritable ? LIBC.PROT_WRITE : 0);
    const address = systemCall((c) =>
      c.mmap(null, BigInt(lengthBytes), protection, LIBC.MAP_SHARED, fd, BigInt(offset))
    );
    if (typeof address === "string") return address;
    return bytesAt(address, lengthBytes);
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
