// What stands behind the device seam in place of Linux: files, locks, poll and a clock.
//
// The clock is virtual. It moves only while someone polls, so a slow machine changes no result and
// a 15 s exposure need not take 15 s.

import { setImmediate } from "node:timers/promises";
import { sleep } from "../../common/sleep.ts";
import { LIBC } from "../../ffi/libc.ts";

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
function hang() {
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
    return handle.events?.length ? LIBC.POLLPRI : 0;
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

export class ModelKernel {
  nowUs = 1e9;
  /** How many times faster than real time the clock runs. */
  speed = 1;
  /** Whether ioctls never return. */
  isHung = false;
  hasCrashed = false;
  devices = new Map();
  files = new Map([["/proc/sys/kernel/osrelease", "model\n"]]);
  symlinks = new Map();
  #handles = new Map();
  #nextFd = 100;
  #timers = [];
  #lagUs = 0;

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

  /** Returns what cancels the action. */
  at(timeUs, action) {
    const timer = { timeUs, action };
    this.#timers = [...this.#timers, timer].sort((a, b) => a.timeUs - b.timeUs);
    return () => this.#timers = this.#timers.filter((other) => other !== timer);
  }

  advanceTo(timeUs) {
    while (this.#timers[0]?.timeUs <= timeUs) {
      const timer = this.#timers.shift();
      this.nowUs = Math.max(this.nowUs, timer.timeUs);
      timer.action();
    }
    this.nowUs = Math.max(this.nowUs, timeUs);
  }

  /** An oops ends the call that met it, and leaves locks held that the next program waits for. */
  crash() {
    this.hasCrashed = true;
    throw new Error("The kernel crashed");
  }

  /** The polling thread is not scheduled for this long. */
  lag(durationUs) {
    this.#lagUs = durationUs;
  }

  listFolder(folder) {
    return folder === "/dev" ? [...this.devices.keys()].map((path) => path.slice(5)) : [];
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
    const handle = { device };
    device.handles.add(handle);
    this.#handles.set(this.#nextFd, handle);
    return this.#nextFd++;
  }

  close(fd) {
    const handle = this.#handles.get(fd);
    this.#handles.delete(fd);
    handle.device.handles.delete(handle);
    handle.device.release(handle);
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
    return handle ? attempt(() => handle.device.ioctl(handle, request, bytes)) : "EBADF";
  }

  map(fd, offset, lengthBytes) {
    return attempt(() => this.#handles.get(fd).device.map(offset, lengthBytes));
  }

  unmap() {}

  async poll(watched, timeoutMs) {
    const deadlineUs = this.nowUs + timeoutMs * 1000;
    const always = LIBC.POLLERR | LIBC.POLLHUP;
    const ready = () =>
      watched.map(({ fd, events }) => {
        const handle = this.#handles.get(fd);
        return handle.device.readiness(handle, events) & (events | always);
      });
    await setImmediate();
    while (!ready().some(Boolean) && this.nowUs < deadlineUs) {
      const nextUs = Math.min(deadlineUs, this.#timers[0]?.timeUs ?? Infinity);
      await sleep((nextUs - this.nowUs) / 1000 / this.speed);
      if (ready().some(Boolean)) break;
      this.advanceTo(nextUs);
      const lagUs = this.#lagUs;
      this.#lagUs = 0;
      this.advanceTo(this.nowUs + lagUs);
    }
    return ready();
  }

  monotonicNs() {
    return BigInt(Math.round(this.nowUs * 1000));
  }

  wallClockOffsetNs() {
    return 1_700_000_000_000_000_000n;
  }
}
