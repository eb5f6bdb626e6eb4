/** One queue of a video node, in either direction, over the driver's memory or imported dma-bufs. */

import type { Device } from "../../ffi/device.ts";
import { ignoringSystemErrors, SystemError } from "../../ffi/errno.ts";
import { LIBC } from "../../ffi/libc.ts";
import { addressOf } from "../../ffi/struct.ts";
import { PLANE, VIDIOC } from "../../ffi/v4l2.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";

export interface QueueEntry {
  /** The dma-buf, on a queue that imports them. */
  buffer?: { readonly fd: number; readonly lengthBytes: number };
  /** For a queue into the hardware. By default, the whole buffer. */
  bytesUsed?: number;
  timestampUs?: number;
}

export interface ReturnedBuffer {
  index: number;
  dataOffset: number;
  /** It includes the `dataOffset`. */
  bytesUsed: number;
  /** `V4L2.BUF_FLAG_…` */
  flags: number;
  sequence: number;
  timestampUs: number;
}

export function isMultiPlanar(type: number): boolean {
  return type === V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE || type === V4L2.BUF_TYPE_VIDEO_OUTPUT_MPLANE;
}

function leadsIntoHardware(type: number): boolean {
  return type === V4L2.BUF_TYPE_VIDEO_OUTPUT || type === V4L2.BUF_TYPE_VIDEO_OUTPUT_MPLANE ||
    type === V4L2.BUF_TYPE_META_OUTPUT;
}

const BUFFER = VIDIOC.QBUF.argument;

/** A frame takes a dozen calls on queues, so they share their argument and make no garbage. */
const memory = new Uint8Array(new ArrayBuffer(BUFFER.sizeBytes + PLANE.sizeBytes));
const argument = memory.subarray(0, BUFFER.sizeBytes);
const words = new Uint32Array(memory.buffer);
let planeAddress: bigint | undefined;
const addresses = new BigUint64Array(memory.buffer);

/** Where each field lies among the `words`. */
function wordsOf<Name extends string>(
  fields: Record<Name, readonly [number, ...unknown[]]>,
  startBytes: number,
): Record<Name, number> {
  const names = Object.keys(fields) as Name[];
  const entries = names.map((name) => [name, (startBytes + fields[name][0]) / 4]);
  return Object.fromEntries(entries);
}

const AT = wordsOf(BUFFER.fields, 0);
const IN_PLANE = wordsOf(PLANE.fields, BUFFER.sizeBytes);

export class DeviceQueue implements Disposable {
  /** How many buffers the driver granted, which may be more or fewer than were wanted. */
  readonly count: number;
  /** The driver's own buffers. They are writable on a queue into the hardware. */
  readonly mapped: Uint8Array[] = [];
  /** What to poll for, to learn that a buffer has come back. */
  readonly pollEvents: number;
  /** The fields that a multi-planar buffer keeps in its plane. */
  readonly #place: Record<"bytesUsed" | "length" | "fd" | "mapOffset", number>;
  readonly #isInput: boolean;
  readonly #memory: number;
  readonly #isQueued: boolean[];
  readonly #lastFds: (number | undefined)[];
  #queuedCount = 0;

  constructor(
    readonly device: Device,
    readonly type: number,
    memory: "mmap" | "dmabuf",
    wantedCount: number,
  ) {
    this.#isInput = leadsIntoHardware(type);
    this.pollEvents = this.#isInput ? LIBC.POLLOUT : LIBC.POLLIN;
    this.#place = isMultiPlanar(type) ? IN_PLANE : AT;
    this.#memory = memory === "mmap" ? V4L2.MEMORY_MMAP : V4L2.MEMORY_DMABUF;
    this.count = this.#requestBuffers(wantedCount);
    this.#isQueued = Array(this.count).fill(false);
    this.#lastFds = Array(this.count).fill(undefined);
    try {
      if (this.count === 0) throw new SystemError("ENOMEM", "VIDIOC_REQBUFS", device.path);
      for (let index = 0; memory === "mmap" && index < this.count; index++) {
        this.#identify(index);
        this.#call(VIDIOC.QUERYBUF);
        const { mapOffset, length } = this.#place;
        this.mapped.push(device.map(words[mapOffset], words[length], this.#isInput));
      }
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  /** How many buffers are with the driver. */
  get queuedCount(): number {
    return this.#queuedCount;
  }

  /**
   * An index that is not with the driver, if there is one. A dma-buf gets the index that it had
   * before, or else an unused one, since the kernel maps it anew whenever that changes.
   */
  freeIndex(fd?: number): number | undefined {
    let unused: number | undefined;
    let any: number | undefined;
    for (let index = 0; index < this.count; index++) {
      if (this.#isQueued[index]) continue;
      if (this.#lastFds[index] === fd) return index;
      if (this.#lastFds[index] === undefined) unused ??= index;
      any ??= index;
    }
    return unused ?? any;
  }

  queue(index: number, { buffer, bytesUsed, timestampUs }: QueueEntry = {}): void {
    this.#identify(index);
    const lengthBytes = buffer?.lengthBytes ?? this.mapped[index].length;
    words[this.#place.length] = lengthBytes;
    if (buffer) words[this.#place.fd] = buffer.fd;
    if (this.#isInput) {
      words[this.#place.bytesUsed] = bytesUsed ?? lengthBytes;
      words[AT.field] = V4L2.FIELD_NONE;
    }
    if (timestampUs !== undefined) {
      const seconds = Math.floor(timestampUs / 1e6);
      words[AT.seconds] = seconds;
      words[AT.seconds + 1] = Math.floor(seconds / 2 ** 32);
      words[AT.microseconds] = timestampUs - seconds * 1e6;
    }
    this.#call(VIDIOC.QBUF);
    this.#isQueued[index] = true;
    this.#lastFds[index] = buffer?.fd;
    this.#queuedCount++;
  }

  /** Undefined if no buffer is ready. */
  dequeue(): ReturnedBuffer | undefined {
    const { system, fd, path } = this.device;
    this.#identify(0);
    const failure = system.ioctl(fd, VIDIOC.DQBUF.request, argument);
    if (failure === "EAGAIN") return undefined;
    if (failure) throw new SystemError(failure, VIDIOC.DQBUF.cName, path);
    const index = words[AT.index];
    this.#isQueued[index] = false;
    this.#queuedCount--;
    const seconds = words[AT.seconds] + (words[AT.seconds + 1] | 0) * 2 ** 32;
    return {
      index,
      dataOffset: words[IN_PLANE.dataOffset],
      bytesUsed: words[this.#place.bytesUsed],
      flags: words[AT.flags],
      sequence: words[AT.sequence],
      timestampUs: seconds * 1e6 + words[AT.microseconds],
    };
  }

  /** Waits for a buffer until `deadlineNs` on the device's clock, and gives undefined after that. */
  async dequeueBy(deadlineNs: bigint): Promise<ReturnedBuffer | undefined> {
    const { system, fd, path } = this.device;
    while (true) {
      const leftMs = Math.max(0, Number(deadlineNs - system.monotonicNs()) / 1e6);
      const [events] = await system.poll([{ fd, events: this.pollEvents }], leftMs);
      const returned = this.dequeue();
      if (returned || leftMs === 0) return returned;
      if (events & (LIBC.POLLERR | LIBC.POLLHUP)) throw new SystemError("EIO", "poll", path);
    }
  }

  start(): void {
    this.device.call(VIDIOC.STREAMON, { type: this.type });
  }

  /** Takes back every buffer. It cannot fail: a device that is gone has stopped too. */
  stop(): void {
    ignoringSystemErrors(() => this.device.call(VIDIOC.STREAMOFF, { type: this.type }));
    this.#isQueued.fill(false);
    this.#queuedCount = 0;
  }

  [Symbol.dispose](): void {
    this.stop();
    for (const memory of this.mapped.splice(0)) this.device.system.unmap(memory);
    ignoringSystemErrors(() => this.#requestBuffers(0));
  }

  #requestBuffers(count: number): number {
    return this.device.call(VIDIOC.REQBUFS, { count, type: this.type, memory: this.#memory }).count;
  }

  #identify(index: number): void {
    words.fill(0);
    words[AT.index] = index;
    words[AT.type] = this.type;
    words[AT.memory] = this.#memory;
    if (this.#place === AT) return;
    addresses[AT.planes / 2] = planeAddress ??= addressOf(memory.subarray(BUFFER.sizeBytes));
    words[AT.length] = 1;
  }

  #call({ request, cName }: { request: number; cName: string }): void {
    const { system, fd, path } = this.device;
    const failure = system.ioctl(fd, request, argument);
    if (failure) throw new SystemError(failure, cName, path);
  }
}
