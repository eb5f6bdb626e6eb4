/** A capture node's buffers, for frames that are read and given straight back. */

import { SystemError } from "../../ffi/errno.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";
import { DeviceQueue, type ReturnedBuffer } from "./device_queue.ts";
import { allocateFromHeap } from "./memory/allocate.ts";
import type { DmaBuffer } from "./memory/dma_buffer.ts";
import type { VideoNode } from "./video_node.ts";

export interface CapturedBuffer {
  index: number;
  bytesUsed: number;
  /** The driver's 32-bit count. */
  sequence: number;
  timestampNs: bigint;
  isDamaged: boolean;
}

export interface FilledBuffer extends CapturedBuffer {
  /** Valid until the buffer is queued again. `beginReading` must come before it is read. */
  data: Uint8Array;
}

const MIN_BUFFERS = 2;

export function describeCapture(returned: ReturnedBuffer, node: VideoNode): CapturedBuffer {
  const { index, bytesUsed, dataOffset, sequence, flags, timestampUs } = returned;
  const isMonotonic = timestampUs > 0 &&
    (flags & V4L2.BUF_FLAG_TIMESTAMP_MASK) === V4L2.BUF_FLAG_TIMESTAMP_MONOTONIC;
  return {
    index,
    bytesUsed: bytesUsed - dataOffset,
    sequence,
    timestampNs: isMonotonic ? BigInt(timestampUs) * 1000n : node.system.monotonicNs(),
    isDamaged: (flags & V4L2.BUF_FLAG_ERROR) !== 0,
  };
}

export class BufferQueue implements Disposable {
  readonly #resources: DisposableStack;
  readonly #queue: DeviceQueue;
  readonly #imported?: DmaBuffer[];
  readonly #count: number;

  /** `prefersHeap` is for drivers whose own memory is uncached, and so slow to read. */
  constructor(readonly node: VideoNode, wantedCount: number, prefersHeap = false) {
    using held = new DisposableStack();
    const type = node.bufferType;
    const fromHeap = prefersHeap ? allocateFromHeap([node.idleQueue()], wantedCount) : undefined;
    this.#imported = fromHeap?.buffers.map((buffer) => held.use(buffer));
    this.#queue = held.use(new DeviceQueue(node, type, fromHeap ? "dmabuf" : "mmap", wantedCount));
    this.#count = Math.min(this.#queue.count, this.#imported?.length ?? Infinity);
    if (this.#count < MIN_BUFFERS) throw new SystemError("ENOMEM", "VIDIOC_REQBUFS", node.path);
    this.#resources = held.move();
  }

  start(): void {
    for (let index = 0; index < this.#count; index++) this.requeue(index);
    this.#queue.start();
  }

  /** Takes back every buffer. It cannot fail. */
  stop(): void {
    this.#queue.stop();
  }

  requeue(index: number): void {
    const buffer = this.#imported?.[index];
    buffer?.endReading();
    this.#queue.queue(index, { buffer });
  }

  /** Undefined if no buffer is ready. */
  dequeue(): FilledBuffer | undefined {
    const returned = this.#queue.dequeue();
    if (!returned) return undefined;
    const { index, dataOffset, bytesUsed } = returned;
    const memory = this.#imported?.[index].bytes ?? this.#queue.mapped[index];
    const data = memory.subarray(dataOffset, bytesUsed);
    return { ...describeCapture(returned, this.node), bytesUsed: data.length, data };
  }

  /** Does nothing for the driver's own memory. */
  beginReading(index: number): void {
    this.#imported?.[index].beginReading();
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}
