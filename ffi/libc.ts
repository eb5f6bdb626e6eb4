/** The C library, loaded when it is first needed. */

import { type ErrnoName, errnoName } from "./errno.ts";
import { Struct } from "./struct.ts";

export const LIBC = {
  O_RDONLY: 0,
  O_RDWR: 2,
  O_NONBLOCK: 0x800,
  O_CLOEXEC: 0x80000,
  PROT_READ: 1,
  PROT_WRITE: 2,
  MAP_SHARED: 1,
  POLLIN: 1,
  POLLPRI: 2,
  POLLOUT: 4,
  POLLERR: 8,
  POLLHUP: 0x10,
  F_OFD_SETLK: 37,
  F_WRLCK: 1,
  CLOCK_REALTIME: 0,
  CLOCK_MONOTONIC: 1,
} as const;

export const POLL_FD = new Struct("struct pollfd", 8, {
  fd: [0, "i32"],
  events: [4, "i16"],
  revents: [6, "i16"],
});

export const FILE_LOCK = new Struct("struct flock", 32, { type: [0, "i16", "l_type"] });

export const TIMESPEC = new Struct("struct timespec", 16, {
  seconds: [0, "i64", "tv_sec"],
  nanoseconds: [8, "i64", "tv_nsec"],
});

const SYMBOLS = {
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u64", "buffer"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  mmap: { parameters: ["pointer", "u64", "i32", "i32", "i32", "i64"], result: "i64" },
  munmap: { parameters: ["buffer", "u64"], result: "i32" },
  memcpy: { parameters: ["buffer", "buffer", "u64"], result: "void" },
  poll: { parameters: ["buffer", "u64", "i32"], result: "i32", nonblocking: true },
  clock_gettime: { parameters: ["i32", "buffer"], result: "i32" },
  __errno_location: { parameters: [], result: "pointer" },
} as const;

type Libc = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

let loaded: { symbols: Libc; errno: Int32Array } | undefined;

function load(): NonNullable<typeof loaded> {
  if (loaded) return loaded;
  const { symbols } = Deno.dlopen("libc.so.6", SYMBOLS);
  // Each thread has its own errno, and each worker its own copy of this module.
  const errno = Deno.UnsafePointerView.getArrayBuffer(symbols.__errno_location()!, 4);
  return loaded = { symbols, errno: new Int32Array(errno) };
}

export function libc(): Libc {
  return load().symbols;
}

/** Makes a call that returns -1 on failure, again if a signal interrupts it. */
export function systemCall<T extends number | bigint>(call: (libc: Libc) => T): T | ErrnoName {
  const { symbols, errno } = load();
  while (true) {
    const result = call(symbols);
    const number = errno[0];
    if (Number(result) !== -1) return result;
    if (errnoName(number) !== "EINTR") return errnoName(number);
  }
}

function readClockNs(clock: number): bigint {
  const bytes = TIMESPEC.scratch();
  libc().clock_gettime(clock, bytes);
  const { seconds, nanoseconds } = TIMESPEC.read(bytes);
  return BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
}

/** The clock on which drivers stamp their frames. */
export function monotonicNs(): bigint {
  return readClockNs(LIBC.CLOCK_MONOTONIC);
}

/** The wall clock minus the monotonic clock, from the least disturbed of three readings. */
export function wallClockOffsetNs(): bigint {
  const readings = Array.from({ length: 3 }, () => {
    const [before, wall, after] = [monotonicNs(), readClockNs(LIBC.CLOCK_REALTIME), monotonicNs()];
    return { spread: after - before, offset: wall - (before + after) / 2n };
  });
  return readings.reduce((best, reading) => reading.spread < best.spread ? reading : best).offset;
}

/** Like `target.set(source)`, which moves only a word at a time into shared memory. */
export function copyBytes(target: Uint8Array, source: Uint8Array): void {
  if (source.length > target.length) throw new RangeError("The copy does not fit its target");
  libc().memcpy(target, source, BigInt(source.length));
}
