import type { DeviceSystem } from "./device_system.ts";
import { type ErrnoName, hasErrno, SystemError } from "./errno.ts";
import type { Ioctl, StructFields, StructValues } from "./struct.ts";

/** How drivers say that they lack a call, or that a list has no such entry. */
export const UNSUPPORTED: readonly ErrnoName[] = ["EINVAL", "ENOTTY", "ENODATA"];

/** Ends the listing of a driver that never says it is done. */
const MAX_LIST_ENTRIES = 1024;

/** An open device node. Failed calls throw a `SystemError`. */
export class Device implements Disposable {
  #fd: number;

  constructor(readonly system: DeviceSystem, readonly path: string, isReadOnly = false) {
    const fd = system.open(path, isReadOnly);
    if (typeof fd === "string") throw new SystemError(fd, "open", path);
    this.#fd = fd;
  }

  get fd(): number {
    return this.#fd;
  }

  /** Makes an ioctl with the given fields, the rest zero, and returns the driver's answer. */
  call<F extends StructFields>(
    ioctl: Ioctl<F>,
    values: Partial<StructValues<F>> = {},
  ): StructValues<F> {
    return this.attempt(ioctl, values, [])!;
  }

  /** Like `call`, but the `tolerated` errors give undefined. */
  attempt<F extends StructFields>(
    ioctl: Ioctl<F>,
    values: Partial<StructValues<F>>,
    tolerated: readonly ErrnoName[] = UNSUPPORTED,
  ): StructValues<F> | undefined {
    const bytes = ioctl.argument.write(ioctl.argument.scratch(), values);
    const failure = this.system.ioctl(this.#fd, ioctl.request, bytes);
    if (!failure) return ioctl.argument.read(bytes);
    if (tolerated.includes(failure)) return undefined;
    throw new SystemError(failure, ioctl.cName, this.path);
  }

  /** Every entry of a list that the driver gives by `index`. */
  enumerate<F extends StructFields>(
    ioctl: Ioctl<F>,
    values: Partial<StructValues<F>>,
  ): StructValues<F>[] {
    const entries: StructValues<F>[] = [];
    while (entries.length < MAX_LIST_ENTRIES) {
      const entry = this.attempt(ioctl, { ...values, index: entries.length });
      if (!entry) break;
      entries.push(entry);
    }
    return entries;
  }

  /** False if someone else holds the lock. */
  tryLock(): boolean {
    const failure = this.system.lock(this.#fd);
    if (!failure) return true;
    const error = new SystemError(failure, "lock", this.path);
    if (hasErrno(error, "EAGAIN", "EACCES")) return false;
    throw error;
  }

  map(offset: number, lengthBytes: number, isWritable = false): Uint8Array {
    const memory = this.system.map(this.#fd, offset, lengthBytes, isWritable);
    if (typeof memory === "string") throw new SystemError(memory, "mmap", this.path);
    return memory;
  }

  [Symbol.dispose](): void {
    if (this.#fd >= 0) this.system.close(this.#fd);
    this.#fd = -1;
  }
}
