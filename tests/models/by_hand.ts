// Drives the models' queues with plain system calls, for the models' own tests.

import { addressOf } from "../../ffi/struct.ts";
import { VIDIOC } from "../../ffi/v4l2.ts";
import { fourcc } from "../../ffi/v4l2_constants.ts";
import { makeBoard } from "./boards.ts";
import { IOCTL, MEMORY, PLANE } from "./uapi.ts";

/** A board that keeps its reports in `reports`. */
export function quietBoard(options) {
  const kernel = makeBoard(options);
  kernel.reports = [];
  kernel.report = (message) => kernel.reports.push(message);
  return kernel;
}

/** Throws an error whose message is the failure's name. */
export function call(kernel, fd, { request, argument }, values) {
  const bytes = argument.write(argument.allocate(1), values);
  const failure = kernel.ioctl(fd, request, bytes);
  if (failure) throw new Error(failure);
  return argument.read(bytes);
}

export function allocate(kernel, length, heap = "vidbuf_cached") {
  const heapFd = kernel.open(`/dev/dma_heap/${heap}`);
  const { fd } = call(kernel, heapFd, IOCTL.HEAP_ALLOC, { length, fdFlags: 2 });
  kernel.close(heapFd);
  const bytes = kernel.map(fd, 0, length, true);
  const sync = (flags) => call(kernel, fd, IOCTL.DMA_BUF_SYNC, { flags });
  const between = (flags, action) => {
    sync(flags);
    const result = action();
    sync(flags | 4);
    return result;
  };
  return {
    ...{ fd, bytes, length },
    read: () => between(1, () => bytes.slice()),
    write: (content) => between(2, () => bytes.set(content)),
  };
}

/** A node whose queue takes buffers from the heap. */
export class Port {
  constructor(kernel, node, { name, ...format } = {}) {
    Object.assign(this, { kernel, node, fd: kernel.open(node.path) });
    const set = node.isMeta ? "S_FMT_META" : node.queue.isPlanar ? "S_FMT_PLANAR" : "S_FMT";
    this.format = this.call(VIDIOC[set], { ...format, pixelFormat: name && fourcc(name) });
    this.call(IOCTL.REQBUFS, { count: 4, memory: MEMORY.DMABUF });
  }

  call(ioctl, values = {}) {
    return call(this.kernel, this.fd, ioctl, { type: this.node.type, ...values });
  }

  start() {
    this.call(IOCTL.STREAMON);
    return this;
  }

  /** A new buffer of the format's size. */
  buffer(content) {
    const buffer = allocate(this.kernel, this.format.sizeBytes);
    if (content) buffer.write(content);
    return buffer;
  }

  enqueue(buffer, values = {}) {
    this.#exchange(IOCTL.QBUF, { offsetOrFd: buffer.fd, length: buffer.length }, values);
    return buffer;
  }

  /** Undefined if none is ready. */
  dequeue() {
    try {
      return this.#exchange(IOCTL.DQBUF, {}, {});
    } catch (error) {
      if (error.message !== "EAGAIN") throw error;
    }
  }

  #exchange(ioctl, plane, values) {
    this.plane = PLANE.write(PLANE.allocate(1), plane);
    const place = this.node.queue.isPlanar ? { planes: addressOf(this.plane), length: 1 } : plane;
    return this.call(ioctl, { memory: MEMORY.DMABUF, ...place, ...values });
  }
}
