// Memory that devices share: heaps, and the descriptors of their buffers.
//
// A heap's buffer is cached, and here the cache is as unkind as it may be. The processor has a
// copy of its own, which a device's write poisons, the start of a sync refreshes, and only the end
// of a writing sync carries back.

import { roundUp } from "../../common/numbers.ts";
import { CharacterDevice, refuse } from "./kernel.ts";
import { IOCTL, OPEN } from "./uapi.ts";

export const POISON = 0xa5;
export const PAGE_BYTES = 4096;
const SYNC = { READ: 1, WRITE: 2, END: 4 };

export class DmaMemory {
  #users = 0;
  #cache;
  #isPoisoned = false;
  #isWritable = false;
  #isInSync = false;
  #isBeingWritten = false;

  constructor(lengthBytes, { isCached = false, isContiguous = true, onFree = () => {} } = {}) {
    /** What devices see. */
    this.bytes = new Uint8Array(new SharedArrayBuffer(roundUp(lengthBytes, PAGE_BYTES)));
    Object.assign(this, { isCached, isContiguous, onFree });
  }

  /** Descriptors, mappings and queues each keep the memory alive. */
  hold() {
    this.#users++;
    return this;
  }

  drop() {
    if (--this.#users === 0) this.onFree();
  }

  /** What the processor sees. */
  view(offset, lengthBytes, isWritable) {
    if (!lengthBytes || offset % PAGE_BYTES || offset + lengthBytes > this.bytes.length) {
      refuse("EINVAL");
    }
    this.#isWritable ||= isWritable;
    if (this.isCached && !this.#cache) {
      this.#cache = new Uint8Array(new SharedArrayBuffer(this.bytes.length));
      if (this.#isInSync) this.#cache.set(this.bytes);
      else this.noteDeviceWrite();
    }
    return (this.#cache ?? this.bytes).subarray(offset, offset + lengthBytes);
  }

  noteDeviceWrite() {
    if (!this.#cache || this.#isPoisoned) return;
    this.#cache.fill(POISON);
    this.#isPoisoned = true;
  }

  startAccess(isWriting) {
    this.#cache?.set(this.bytes);
    this.#isPoisoned = false;
    this.#isInSync = true;
    this.#isBeingWritten = isWriting;
  }

  endAccess(isWriting) {
    if (isWriting && this.#isBeingWritten && this.#isWritable && this.#cache) {
      this.bytes.set(this.#cache);
    }
    this.#isInSync = this.#isBeingWritten = false;
  }
}

/** What a dma-buf's descriptor stands for. */
class DmaBuffer extends CharacterDevice {
  constructor(kernel, memory, isReadOnly) {
    super();
    Object.assign(this, { memory: memory.hold(), isReadOnly });
    this.on(IOCTL.DMA_BUF_SYNC, ({ flags }) => {
      if (flags < 0 || flags > 7 || !(flags & (SYNC.READ | SYNC.WRITE))) refuse("EINVAL");
      const isWriting = Boolean(flags & SYNC.WRITE);
      if (flags & SYNC.END) return memory.endAccess(isWriting);
      kernel.counts.syncs++;
      kernel.counts.syncedBytes += memory.bytes.length;
      memory.startAccess(isWriting);
    });
  }

  map(offset, lengthBytes, isWritable) {
    if (isWritable && this.isReadOnly) refuse("EACCES");
    return [this.memory, this.memory.view(offset, lengthBytes, isWritable)];
  }

  release() {
    this.memory.drop();
  }
}

export function exportMemory(kernel, memory, flags) {
  if (flags & ~(OPEN.ACCESS | OPEN.CLOEXEC)) refuse("EINVAL");
  return kernel.install(new DmaBuffer(kernel, memory, (flags & OPEN.ACCESS) === OPEN.READ_ONLY));
}

/** The memory behind a descriptor, if a device of this board can use it. */
export function importMemory(kernel, fd, ifScattered = "EFAULT") {
  const buffer = kernel.deviceOf(fd);
  if (!(buffer instanceof DmaBuffer)) refuse("EINVAL");
  return buffer.memory.isContiguous || kernel.hasIommu ? buffer.memory : refuse(ifScattered);
}

class Heap extends CharacterDevice {
  constructor(kernel, limitBytes, kind) {
    super();
    this.on(IOCTL.HEAP_ALLOC, ({ length, fd, fdFlags, heapFlags }) => {
      if (fd || heapFlags || length <= 0) refuse("EINVAL");
      const sizeBytes = roundUp(length, PAGE_BYTES);
      if (kernel.counts.heapBytes + sizeBytes > limitBytes) refuse("ENOMEM");
      const onFree = () => kernel.counts.heapBytes -= sizeBytes;
      const exported = exportMemory(kernel, new DmaMemory(sizeBytes, { ...kind, onFree }), fdFlags);
      kernel.counts.heapBytes += sizeBytes;
      return { fd: exported };
    });
  }
}

/** Raspberry Pi OS makes `vidbuf_cached` a link to the system heap on a Pi 5, and to CMA before. */
export function addHeaps(kernel, { heap = "vidbuf_cached", heapMb = 1024, blank }) {
  const names = {
    "vidbuf_cached": ["system", "linux,cma", "vidbuf_cached"],
    "linux,cma": ["system", "linux,cma"],
    "reserved": ["system", "reserved"],
    "forbidden": ["system", "linux,cma", "vidbuf_cached"],
    "none": [],
  }[heap];
  if (!names) throw new Error(`There is no model of a heap named ${heap}`);
  for (const name of names) {
    const isContiguous = name !== "system" && !(name === "vidbuf_cached" && kernel.hasIommu);
    const device = new Heap(kernel, heapMb * 2 ** 20, { isCached: !blank, isContiguous });
    device.isForbidden = heap === "forbidden";
    kernel.devices.set(`/dev/dma_heap/${name}`, device);
  }
}
