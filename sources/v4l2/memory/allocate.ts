/** Gets dma-bufs: cached ones from a heap where that works, and otherwise a driver's own. */

import { Device } from "../../../ffi/device.ts";
import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { DMA_IOC } from "../../../ffi/dma_buf.ts";
import { ignoringSystemErrors, SystemError } from "../../../ffi/errno.ts";
import { LIBC } from "../../../ffi/libc.ts";
import { VIDIOC } from "../../../ffi/v4l2.ts";
import { V4L2 } from "../../../ffi/v4l2_constants.ts";
import { DeviceQueue } from "../device_queue.ts";
import { DmaBuffer } from "./dma_buffer.ts";

/** Raspberry Pi OS links the first to whichever heap suits the board. The others are contiguous. */
const HEAP_PATHS = ["vidbuf_cached", "linux,cma", "reserved"].map((name) =>
  `/dev/dma_heap/${name}`
);

const FD_FLAGS = LIBC.O_RDWR | LIBC.O_CLOEXEC;

/** A queue whose format is set, and which has no buffers yet. */
export interface IdleQueue {
  device: Device;
  type: number;
  /** Of one buffer, by that format. */
  sizeBytes: number;
}

/** All of the buffers, or none. */
function makeAll(count: number, make: (index: number) => DmaBuffer): DmaBuffer[] {
  using made = new DisposableStack();
  const buffers = Array.from({ length: count }, (_, index) => made.use(make(index)));
  made.move();
  return buffers;
}

export class DmaHeap {
  constructor(readonly system: DeviceSystem, readonly path: string) {}

  allocate(count: number, lengthBytes: number): DmaBuffer[] {
    using heap = new Device(this.system, this.path, true);
    return makeAll(count, () => {
      const { fd } = heap.call(DMA_IOC.ALLOC, { lengthBytes, fdFlags: FD_FLAGS });
      return new DmaBuffer(this.system, fd, lengthBytes);
    });
  }
}

/** A driver looks at a dma-buf only when it is queued, and then refuses one that it cannot reach. */
function acceptedBy(users: readonly IdleQueue[], buffers: DmaBuffer[]): DmaBuffer[] {
  try {
    for (const { device, type } of users) {
      using queue = new DeviceQueue(device, type, "dmabuf", 1);
      queue.queue(0, { buffer: buffers[0] });
    }
    return buffers;
  } catch (error) {
    for (const buffer of buffers) buffer[Symbol.dispose]();
    throw error;
  }
}

function largestOf(users: readonly IdleQueue[]): IdleQueue {
  return users.reduce((a, b) => b.sizeBytes > a.sizeBytes ? b : a);
}

/** Undefined if no heap is there, may be opened, has the memory, and suits all the `users`. */
export function allocateFromHeap(
  users: readonly IdleQueue[],
  count: number,
): { heap: DmaHeap; buffers: DmaBuffer[] } | undefined {
  const { device, sizeBytes } = largestOf(users);
  for (const path of HEAP_PATHS) {
    const heap = new DmaHeap(device.system, path);
    const buffers = ignoringSystemErrors(() => acceptedBy(users, heap.allocate(count, sizeBytes)));
    if (buffers) return { heap, buffers };
  }
}

/**
 * The driver's own buffers. They outlive their queue, which is left idle again. They are probably
 * uncached, and so slow to read.
 */
export function exportFromDriver(
  { device, type, sizeBytes }: IdleQueue,
  count: number,
): DmaBuffer[] {
  const request = { type, memory: V4L2.MEMORY_MMAP };
  try {
    if (device.call(VIDIOC.REQBUFS, { ...request, count }).count < count) {
      throw new SystemError("ENOMEM", VIDIOC.REQBUFS.cName, device.path);
    }
    return makeAll(count, (index) => {
      const { fd } = device.call(VIDIOC.EXPBUF, { type, index, flags: FD_FLAGS });
      return new DmaBuffer(device.system, fd, sizeBytes);
    });
  } finally {
    ignoringSystemErrors(() => device.call(VIDIOC.REQBUFS, { ...request, count: 0 }));
  }
}

/** Buffers that all the `users` take. */
export function allocateFor(users: readonly IdleQueue[], count: number): DmaBuffer[] {
  return allocateFromHeap(users, count)?.buffers ??
    acceptedBy(users, exportFromDriver(largestOf(users), count));
}
