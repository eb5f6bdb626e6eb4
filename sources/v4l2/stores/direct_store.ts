/**
 * Lets the driver write frames straight into the slots, which are dma-bufs.
 *
 * A receiver needs two buffers at all times: one for the frame under way, and one for the next. It
 * gets every slot that is free. If those are too few, the oldest frames that wait are taken back,
 * and after that it gets a spare buffer whose frames are thrown away. So it never runs dry, which on
 * a Pi 5 would also end the announcements of frame starts, and every loss has its true cause.
 */

import { type CapturedBuffer, describeCapture } from "../buffer_queue.ts";
import type { BufferSlots } from "../buffer_slots.ts";
import { DeviceQueue } from "../device_queue.ts";
import type { LentBuffer } from "../memory/lending.ts";
import type { VideoNode } from "../video_node.ts";
import type { FrameStore } from "./frame_store.ts";

const LEAST_QUEUED = 2;

export class DirectStore implements FrameStore {
  readonly #resources: DisposableStack;
  readonly #queue: DeviceQueue;
  /** By the queue's index, the slots that this store has. The spare has no entry. */
  readonly #slotAt = new Map<number, number>();

  constructor(
    private readonly node: VideoNode,
    private readonly buffers: readonly LentBuffer[],
    private readonly spare: LentBuffer,
    private readonly slots: BufferSlots,
    private readonly mayTakeBack: boolean,
  ) {
    using held = new DisposableStack();
    for (const buffer of [...buffers, spare]) held.use(buffer.hold());
    const count = buffers.length + LEAST_QUEUED;
    this.#queue = held.use(new DeviceQueue(node, node.bufferType, "dmabuf", count));
    this.#resources = held.move();
  }

  start(): void {
    this.refill();
    this.#queue.start();
  }

  stop(): void {
    this.#queue.stop();
    for (const slot of this.#slotAt.values()) this.slots.release(slot);
    this.#slotAt.clear();
  }

  dequeue(): CapturedBuffer | undefined {
    const returned = this.#queue.dequeue();
    return returned && describeCapture(returned, this.node);
  }

  claim({ index }: CapturedBuffer): number | undefined {
    const slot = this.#slotAt.get(index);
    this.#slotAt.delete(index);
    return slot;
  }

  keep(_buffer: CapturedBuffer, slot: number): void {
    this.buffers[slot].afterFilling();
  }

  discard(buffer: CapturedBuffer): void {
    // After a frame in the spare, even the newest that waits is out of date.
    const slot = this.claim(buffer) ?? (this.mayTakeBack ? this.slots.claim(true) : undefined);
    if (slot !== undefined) this.slots.release(slot);
  }

  refill(): void {
    const queue = this.#queue;
    while (queue.queuedCount < queue.count) {
      const isShort = queue.queuedCount < LEAST_QUEUED;
      const slot = this.slots.claim(isShort && this.mayTakeBack && this.slots.waitingCount > 1);
      if (slot === undefined && !isShort) return;
      const buffer = slot === undefined ? this.spare : this.buffers[slot];
      const index = queue.freeIndex(buffer.fd)!;
      if (slot !== undefined) {
        this.#slotAt.set(index, slot);
        this.buffers[slot].beforeFilling();
      }
      queue.queue(index, { buffer });
    }
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}
