// A CAMTOOL_DEVICE_MODEL that hands every call to the real kernel in the guest.

import { errnoName } from "../../ffi/errno.ts";
import { FILE_LOCK, LIBC, POLL_FD } from "../../ffi/libc.ts";
import { otherThreadsIdle } from "./idle.ts";
import { flattenArgument } from "./ioctl_pointers.ts";
import { cString, DATA_ADDRESS, Relay } from "./relay.ts";

/** The guest's numbers, which are those of x86-64. */
const SYSTEM_CALLS = { open: 2, close: 3, mmap: 9, munmap: 11, ioctl: 16, fcntl: 72 };
const PROT_WRITE = 2;
/** Any fixed date serves, since the board's clock has nothing to do with the host's. */
const WALL_CLOCK_OFFSET_NS = BigInt(Date.UTC(2026, 0, 1)) * 1_000_000n;

function failureOf(result) {
  return result < 0 ? errnoName(-result) : undefined;
}

/** `beforeTimePasses` is awaited ahead of each poll, the only call in which the clock moves. */
export function relayedDeviceSystem(relay, beforeTimePasses) {
  const systemCall = (name, numbers, data) =>
    relay.call("systemCall", [SYSTEM_CALLS[name], ...numbers], data);
  const guestAddresses = new Map();
  return {
    listFolder: (path) => relay.callForText("listFolder", path)?.split("\n").slice(0, -1) ?? [],
    readText: (path) => relay.callForText("readFile", path),
    realPath: (path) => relay.callForText("realPath", path),
    open(path) {
      const flags = LIBC.O_RDWR | LIBC.O_NONBLOCK | LIBC.O_CLOEXEC;
      const fd = systemCall("open", [DATA_ADDRESS, flags], cString(path));
      return failureOf(fd) ?? fd;
    },
    close: (fd) => void systemCall("close", [fd]),
    lock(fd) {
      const lock = FILE_LOCK.write(FILE_LOCK.allocate(1), { type: LIBC.F_WRLCK });
      return failureOf(systemCall("fcntl", [fd, LIBC.F_OFD_SETLK, DATA_ADDRESS], lock));
    },
    ioctl(fd, request, argument) {
      const { data, copyBack } = flattenArgument(request, argument, DATA_ADDRESS);
      const result = systemCall("ioctl", [fd, request, DATA_ADDRESS], data);
      copyBack();
      return failureOf(result);
    },
    map(fd, offset, lengthBytes) {
      // Buffers that a program fills for a device can be mapped only for writing.
      const access = LIBC.PROT_READ | PROT_WRITE;
      const address = systemCall("mmap", [0, lengthBytes, access, LIBC.MAP_SHARED, fd, offset]);
      if (address < 0) return failureOf(address);
      const physicalAddress = relay.call("locateMapping", [address]);
      if (physicalAddress < 0) throw new Error("The rig can map only the board's own memory");
      const memory = relay.guestRam(physicalAddress, lengthBytes);
      guestAddresses.set(memory, address);
      return memory;
    },
    unmap(memory) {
      systemCall("munmap", [guestAddresses.get(memory), memory.length]);
      guestAddresses.delete(memory);
    },
    async poll(watched, timeoutMs) {
      await beforeTimePasses?.();
      const list = POLL_FD.allocate(watched.length);
      watched.forEach((entry, index) => POLL_FD.write(list, entry, index));
      relay.call("poll", [watched.length, Math.ceil(timeoutMs) * 1e6], list);
      return POLL_FD.readAll(list, watched.length).map(({ revents }) => revents);
    },
    monotonicNs: () => relay.boardTimeNs,
    wallClockOffsetNs: () => WALL_CLOCK_OFFSET_NS,
  };
}

export function createDeviceSystem(query) {
  return relayedDeviceSystem(new Relay(query.get("machine")), otherThreadsIdle);
}
