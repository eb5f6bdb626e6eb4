// A queue of buffers, after videobuf2.

import { DmaMemory, exportMemory, importMemory, PAGE_BYTES } from "./dma.ts";
import { refuse, userMemory } from "./kernel.ts";
import { FLAG, IOCTL, MEMORY, PLANE, POLL, TYPE } from "./uapi.ts";

const MAX_BUFFERS = 32;
const FIELD_NONE = 1;

export class Queue {
  isStreaming = false;
  hasFailed = false;
  /** The buffers that wait for the driver, as `{ index, memory, bytesUsed, timeUs }`. */
  queued = [];
  buffers = [];
  /** The handle that asked for the buffers. */
  owner;
  /** After a buffer with the flag `LAST` has been dequeued. */
  hasEnded = false;
  #memoryKind;
  #done = [];
  #hasStarted = false;
  #hasHadBuffer = false;

  /**
   * `driver` has `sizeBytes()` and, as it needs them, `start()`, `stop()`, `prepare(buffer)`, which
   * may refuse a buffer, and `onQueued(buffer)`. It is started once `leastQueued` buffers wait.
   * `firstMapOffset` tells two queues of one node apart.
   */
  constructor(kernel, type, driver, options = {}) {
    const { leastCount = 1, leastQueued = 0, copiesTime = false, firstMapOffset = 0 } = options;
    Object.assign(this, { kernel, type, driver, leastCount, leastQueued, firstMapOffset });
    this.timeFlag = copiesTime ? FLAG.COPIED_TIME : FLAG.MONOTONIC;
    this.isPlanar = type === TYPE.CAPTURE_MPLANE || type === TYPE.OUTPUT_MPLANE;
    this.isOutput = [TYPE.OUTPUT, TYPE.OUTPUT_MPLANE, TYPE.META_OUTPUT].includes(type);
  }

  /** Whether the driver has been started. */
  get isRunning() {
    return this.#hasStarted;
  }

  /** Hands back a buffer that was taken from `queued`, unless STREAMOFF has done so since. */
  finish(buffer, { sequence, timeUs, isDamaged = false, flags = 0, bytesUsed }) {
    if (this.buffers[buffer.index]?.entry !== buffer) return;
    if (!this.isOutput) this.buffers[buffer.index].dma.noteDeviceWrite();
    this.#done.push({
      index: buffer.index,
      sequence,
      flags: flags | this.timeFlag | (isDamaged ? FLAG.ERROR : 0),
      field: FIELD_NONE,
      bytesUsed: bytesUsed ?? (this.isOutput ? buffer.bytesUsed : this.driver.sizeBytes()),
      seconds: Math.floor(timeUs / 1e6),
      microseconds: Math.floor(timeUs % 1e6),
    });
  }

  get hasDone() {
    return this.#done.length > 0;
  }

  readiness(wanted) {
    const event = this.isOutput ? POLL.OUT : POLL.IN;
    if (!(wanted & event)) return 0;
    if (!this.isStreaming || this.hasFailed) return POLL.ERR;
    if (!this.isOutput && !this.#hasHadBuffer) return POLL.ERR;
    return this.hasDone || this.hasEnded ? event : 0;
  }

  map(offset, lengthBytes, isWritable) {
    if (this.#memoryKind !== MEMORY.MMAP || (this.isOutput && !isWritable)) refuse("EINVAL");
    const { dma } = this.buffers[(offset - this.firstMapOffset) / PAGE_BYTES] ?? refuse("EINVAL");
    return [dma, dma.view(0, lengthBytes, isWritable)];
  }

  release() {
    this.streamOff();
    for (const { dma } of this.buffers) dma?.drop();
    [this.buffers, this.owner] = [[], undefined];
  }

  request({ count, memory }, handle) {
    if (!Object.values(MEMORY).includes(memory)) refuse("EINVAL");
    if (this.isStreaming) refuse("EBUSY");
    this.release();
    this.#memoryKind = memory;
    const sizeBytes = this.driver.sizeBytes();
    const length = count && Math.min(MAX_BUFFERS, Math.max(count, this.leastCount));
    this.buffers = Array.from({ length }, (_, index) => ({
      index,
      length: sizeBytes,
      leastBytes: sizeBytes,
      ...(memory === MEMORY.MMAP &&
        {
          dma: new DmaMemory(sizeBytes).hold(),
          offsetOrFd: this.firstMapOffset + PAGE_BYTES * index,
        }),
    }));
    this.owner = count ? handle : undefined;
    return { count: length };
  }

  query(request) {
    return this.#answer(request, this.#bufferOf(request));
  }

  export({ index, plane, flags }) {
    if (this.#memoryKind !== MEMORY.MMAP || plane) refuse("EINVAL");
    return { fd: exportMemory(this.kernel, (this.buffers[index] ?? refuse("EINVAL")).dma, flags) };
  }

  enqueue(request) {
    const buffer = this.#bufferOf(request);
    if (request.memory !== this.#memoryKind) refuse("EINVAL");
    if (this.hasFailed) refuse("EIO");
    if (buffer.entry) refuse("EINVAL");
    const plane = this.isPlanar ? PLANE.read(userMemory(request.planes, PLANE.sizeBytes)) : request;
    if (this.#memoryKind === MEMORY.DMABUF) this.#attach(buffer, plane);
    if (this.isOutput && plane.bytesUsed > buffer.length) refuse("EINVAL");
    const entry = {
      index: buffer.index,
      memory: buffer.dma.bytes.subarray(0, buffer.length),
      bytesUsed: plane.bytesUsed || buffer.length,
      timeUs: request.seconds * 1e6 + request.microseconds,
      flags: request.flags,
    };
    this.driver.prepare?.(entry);
    buffer.entry = entry;
    this.#hasHadBuffer = true;
    this.queued.push(entry);
    if (this.#hasStarted) this.driver.onQueued?.(entry);
    else if (this.isStreaming) this.#startIfFed();
  }

  dequeue(request) {
    if (this.isPlanar && (request.length < 1 || !request.planes)) refuse("EINVAL");
    if (!this.isStreaming) refuse("EINVAL");
    if (this.hasFailed) refuse("EIO");
    if (this.hasEnded) refuse("EPIPE");
    const state = this.#done.shift() ?? refuse("EAGAIN");
    const buffer = this.buffers[state.index];
    buffer.entry = undefined;
    this.hasEnded = !this.isOutput && Boolean(state.flags & FLAG.LAST);
    return this.#answer(request, buffer, state);
  }

  streamOn() {
    if (this.isStreaming) return;
    if (!this.buffers.length) refuse("EINVAL");
    this.isStreaming = true;
    try {
      this.#startIfFed();
    } catch (error) {
      this.isStreaming = false;
      throw error;
    }
  }

  streamOff() {
    const hadStarted = this.#hasStarted;
    this.isStreaming = this.hasFailed = this.hasEnded = false;
    this.#hasStarted = this.#hasHadBuffer = false;
    if (hadStarted) this.driver.stop?.();
    [this.queued, this.#done] = [[], []];
    for (const buffer of this.buffers) buffer.entry = undefined;
  }

  #startIfFed() {
    if (this.queued.length < this.leastQueued) return;
    this.#hasStarted = true;
    try {
      this.driver.start?.();
    } catch (error) {
      this.#hasStarted = false;
      throw error;
    }
  }

  #attach(buffer, { offsetOrFd, length }) {
    const dma = importMemory(this.kernel, offsetOrFd);
    const usedBytes = length || dma.bytes.length;
    if (usedBytes < buffer.leastBytes) refuse("EINVAL");
    if (usedBytes > dma.bytes.length) refuse("EFAULT");
    if (dma !== buffer.dma) {
      this.kernel.counts.imports++;
      buffer.dma?.drop();
      dma.hold();
    }
    Object.assign(buffer, { dma, offsetOrFd, length: usedBytes });
  }

  #bufferOf({ index, length, planes }) {
    if (this.isPlanar && (length < 1 || length > 8 || !planes)) refuse("EINVAL");
    return this.buffers[index] ?? refuse("EINVAL");
  }

  #answer(request, { offsetOrFd, length }, state = {}) {
    const memory = this.#memoryKind;
    if (!this.isPlanar) return { offsetOrFd, length, memory, ...state };
    const plane = { offsetOrFd, length, dataOffset: 0, ...state };
    PLANE.write(userMemory(request.planes, PLANE.sizeBytes), plane);
    return { ...state, memory, length: 1, bytesUsed: 0 };
  }
}

/** Gives a device the ioctls of its queues. `queueOf(type, handle)` is undefined for a wrong type. */
export function serveQueues(device, queueOf) {
  const methods = {
    REQBUFS: "request",
    QUERYBUF: "query",
    EXPBUF: "export",
    QBUF: "enqueue",
    DQBUF: "dequeue",
    STREAMON: "streamOn",
    STREAMOFF: "streamOff",
  };
  for (const [name, method] of Object.entries(methods)) {
    device.on(IOCTL[name], (request, handle) => {
      const queue = queueOf(request.type, handle) ?? refuse("EINVAL");
      if (name !== "QUERYBUF" && queue.owner && queue.owner !== handle) refuse("EBUSY");
      return queue[method](request, handle);
    });
  }
}
