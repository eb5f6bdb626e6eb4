// What stands behind the device seam in place of Linux: files, locks, poll and a clock.

import { Clock } from "./clock.ts";
import { POLL } from "./uapi.ts";

/** Thrown inside a driver to fail the system call. */
export class Refusal extends Error {}

export function refuse(code) {
  throw new Refusal(code);
}

/** The caller's memory behind a pointer field. */
export function userMemory(address, lengthBytes) {
  if (!address) refuse("EFAULT");
  const pointer = Deno.UnsafePointer.create(address);
  return new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(pointer, lengthBytes));
}

/** Blocks in native code, where ending the thread's JavaScript cannot reach it. */
export function hang() {
  // See tests/support/hurry_when_hung.ts.
  new BroadcastChannel("driver hangs").postMessage("");
  const { pause } = Deno.dlopen("libc.so.6", { pause: { parameters: [], result: "i32" } }).symbols;
  for (;;) pause();
}

export class CharacterDevice {
  handles = new Set();
  isForbidden = false;
  isUnplugged = false;
  #ioctls = new Map();

  /** `handler(values, handle, bytes)` returns the fields to hand back. */
  on(ioctl, handler) {
    this.#ioctls.set(ioctl.request, { struct: ioctl.argument, handler });
  }

  ioctl(handle, request, bytes) {
    if (this.isUnplugged) refuse("ENODEV");
    const { struct, handler } = this.#ioctls.get(request) ?? refuse("ENOTTY");
    struct.write(bytes, handler(struct.read(bytes), handle, bytes) ?? {});
  }

  /** Queues a frame start for each subscriber, of whom the kernel keeps only the newest few. */
  announceFrameStart(frameSequence, depth) {
    for (const { events } of this.handles) {
      events?.push(frameSequence);
      if (events?.length > depth) events.shift();
    }
  }

  readiness(handle) {
    return handle.events?.length ? POLL.PRI : 0;
  }

  release() {}
}

function attempt(call) {
  try {
    return call();
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

export class ModelKernel extends Clock {
  /** Whether ioctls never return. */
  isHung = false;
  hasCrashed = false;
  /** Whether devices can use memory that is not contiguous. */
  hasIommu = false;
  counts = { syncs: 0, syncedBytes: 0, maps: 0, mappedBytes: 0, imports: 0, jobs: 0, heapBytes: 0 };
  devices = new Map();
  files = new Map([["/proc/sys/kernel/osrelease", "model\n"]]);
  symlinks = new Map();
  #handles = new Map();
  #nextFd = 100;
  #mappings = new WeakMap();

  /** Gives the device the next free node of its kind. */
  register(kind, device) {
    let number = 0;
    while (this.devices.has(`/dev/${kind}${number}`)) number++;
    Object.assign(device, { path: `/dev/${kind}${number}`, minor: this.devices.size });
    this.devices.set(device.path, device);
    this.files.set(
      `/sys/dev/char/81:${device.minor}/uevent`,
      `MAJOR=81\nDEVNAME=${kind}${number}\n`,
    );
    return device;
  }

  get openCount() {
    return this.#handles.size;
  }

  /** Says why a model has stopped working, which real hardware would not. */
  report(message) {
    console.error(`model: ${message}`);
  }

  /** An oops ends the call that met it, and leaves locks held that the next program waits for. */
  crash() {
    this.hasCrashed = true;
    throw new Error("The kernel crashed");
  }

  listFolder(folder) {
    const inside = [...this.devices.keys()].filter((path) => path.startsWith(`${folder}/`));
    return [...new Set(inside.map((path) => path.slice(folder.length + 1).split("/")[0]))];
  }

  readText(path) {
    return this.files.get(path);
  }

  realPath(path) {
    return this.symlinks.get(path) ?? (this.devices.has(path) ? path : undefined);
  }

  open(path) {
    const device = this.devices.get(path);
    if (!device) return "ENOENT";
    if (device.isForbidden) return "EACCES";
    this.isHung ||= this.hasCrashed;
    return this.install(device);
  }

  /** Gives the device a new descriptor. */
  install(device) {
    const handle = { device };
    device.handles.add(handle);
    this.#handles.set(this.#nextFd, handle);
    return this.#nextFd++;
  }

  deviceOf(fd) {
    return this.#handles.get(fd)?.device;
  }

  close(fd) {
    const handle = this.#handles.get(fd);
    this.#handles.delete(fd);
    handle.device.handles.delete(handle);
    handle.device.release(handle);
    this.wake();
  }

  lock(fd) {
    const handle = this.#handles.get(fd);
    if ([...handle.device.handles].some((other) => other !== handle && other.holdsLock)) {
      return "EAGAIN";
    }
    handle.holdsLock = true;
  }

  ioctl(fd, request, bytes) {
    if (this.isHung) hang();
    const handle = this.#handles.get(fd);
    if (!handle) return "EBADF";
    this.wake();
    return this.work(() => attempt(() => handle.device.ioctl(handle, request, bytes)));
  }

  /** A device's `map` returns its `DmaMemory` and the view of it. */
  map(fd, offset, lengthBytes, isWritable = false) {
    const handle = this.#handles.get(fd);
    if (!handle) return "EBADF";
    return this.work(() =>
      attempt(() => {
        const [memory, view] = handle.device.map(offset, lengthBytes, isWritable, handle);
        this.#mappings.set(view, memory.hold());
        this.counts.maps++;
        this.counts.mappedBytes += lengthBytes;
        return view;
      })
    );
  }

  unmap(view) {
    this.#mappings.get(view)?.drop();
    this.#mappings.delete(view);
  }

  poll(watched, timeoutMs) {
    const eventsOf = ({ fd, events }) => {
      const handle = this.#handles.get(fd);
      if (!handle) return fd < 0 ? 0 : POLL.NVAL;
      return handle.device.readiness(handle, events) & (events | POLL.ERR | POLL.HUP);
    };
    return this.waitFor(() => watched.map(eventsOf), timeoutMs * 1000);
  }

  monotonicNs() {
    return BigInt(Math.round(this.nowUs * 1000));
  }

  wallClockOffsetNs() {
    return 1_700_000_000_000_000_000n;
  }
}
