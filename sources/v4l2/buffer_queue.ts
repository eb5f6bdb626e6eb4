/** A node's memory-mapped buffers, and its stream. */

import { SystemError } from "../../ffi/errno.ts";
import { addressOf, type StructValues } from "../../ffi/struct.ts";
import { PLANE, VIDIOC } from "../../ffi/v4l2.ts";
import { V4L2 } from "../../ffi/v4l2_constants.ts";
import type { VideoNode } from "./video_node.ts";

export interface FilledBuffer {
  index: number;
  /** The driver's own memory, valid until the buffer is queued again. */
  data: Uint8Array;
  /** The driver's 32-bit count. */
  sequence: number;
  timestampNs: bigint;
  isDamaged: boolean;
}

const MIN_BUFFERS = 2;

export class BufferQueue implements Disposable {
  readonly #mapped: Uint8Array[] = [];
  readonly #plane = PLANE.allocate(1);

  constructor(readonly node: VideoNode, wantedCount: number) {
    const { count } = this.#requestBuffers(wantedCount);
    try {
      if (count < MIN_BUFFERS) throw new SystemError("ENOMEM", "VIDIOC_REQBUFS", node.path);
      for (let index = 0; index < count; index++) {
        const buffer = node.call(VIDIOC.QUERYBUF, this.#identify(index));
        const { mapOffset, length } = node.isMultiPlanar ? PLANE.read(this.#plane) : buffer;
        this.#mapped.push(node.map(mapOffset, length));
      }
    } catch (error) {
      this[Symbol.dispose]();
      throw error;
    }
  }

  start(): void {
    for (const index of this.#mapped.keys()) this.requeue(index);
    this.node.call(VIDIOC.STREAMON, { type: this.node.bufferType });
  }

  /** Takes back every buffer. It cannot fail: a device that is gone has stopped too. */
  stop(): void {
    ignoringSystemErrors(() => this.node.call(VIDIOC.STREAMOFF, { type: this.node.bufferType }));
  }

  requeue(index: number): void {
    this.node.call(VIDIOC.QBUF, this.#identify(index));
  }

  /** Undefined if no buffer is ready. */
  dequeue(): FilledBuffer | undefined {
    const { node } = this;
    const buffer = node.attempt(VIDIOC.DQBUF, this.#identify(0), ["EAGAIN"]);
    if (!buffer) return undefined;
    const { dataOffset, bytesUsed } = node.isMultiPlanar
      ? PLANE.read(this.#plane)
      : { dataOffset: 0, bytesUsed: buffer.bytesUsed };
    const stampedNs = BigInt(buffer.seconds) * 1_000_000_000n + BigInt(buffer.microseconds) * 1000n;
    const isMonotonic = stampedNs > 0n &&
      (buffer.flags & V4L2.BUF_FLAG_TIMESTAMP_MASK) === V4L2.BUF_FLAG_TIMESTAMP_MONOTONIC;
    return {
      index: buffer.index,
      data: this.#mapped[buffer.index].subarray(dataOffset, bytesUsed),
      sequence: buffer.sequence,
      timestampNs: isMonotonic ? stampedNs : node.system.monotonicNs(),
      isDamaged: (buffer.flags & V4L2.BUF_FLAG_ERROR) !== 0,
    };
  }

  [Symbol.dispose](): void {
    this.stop();
    for (const memory of this.#mapped.splice(0)) this.node.system.unmap(memory);
    ignoringSystemErrors(() => this.#requestBuffers(0));
  }

  #requestBuffers(count: number): { count: number } {
    const request = { count, type: this.node.bufferType, memory: V4L2.MEMORY_MMAP };
    return this.node.call(VIDIOC.REQBUFS, request);
  }

  #identify(index: number): Partial<StructValues<typeof VIDIOC.QBUF.argument.fields>> {
    const identity = { index, type: this.node.bufferType, memory: V4L2.MEMORY_MMAP };
    if (!this.node.isMultiPlanar) return identity;
    return { ...identity, planes: addressOf(this.#plane.fill(0)), length: 1 };
  }
}

function ignoringSystemErrors(action: () => unknown): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
  }
}
