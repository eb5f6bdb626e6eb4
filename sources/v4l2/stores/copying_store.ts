/** Copies each frame once, out of a buffer that goes straight back to the driver. */

import { clamp } from "../../../common/numbers.ts";
import { copyBytes } from "../../../ffi/libc.ts";
import type { RawFormat } from "../../../formats/raw_format.ts";
import { BufferQueue, type FilledBuffer } from "../buffer_queue.ts";
import type { BufferSlots } from "../buffer_slots.ts";
import type { CapturePlan } from "../camera_device.ts";
import { Repacker } from "../front_end/repacker.ts";
import type { FrameStore } from "./frame_store.ts";

/** A driver's memory may be uncached and slow to read, so frame starts are served between slices. */
const SLICE_BYTES = 512 * 1024;
const DRIVER_MEMORY_BYTES = 48 * 2 ** 20;

export class CopyingStore implements FrameStore<FilledBuffer> {
  readonly #queue: BufferQueue;
  readonly #frameBytes: number;
  readonly #repacker?: Repacker;

  constructor(
    { image, stream, frontEnd, prefersHeap }: CapturePlan,
    private readonly buffers: readonly Uint8Array[],
    private readonly slots: BufferSlots,
    private readonly mayTakeBack: boolean,
  ) {
    const written = frontEnd?.format;
    this.#frameBytes = written ? written.strideBytes * written.height : stream.frameBytes;
    if (written && frontEnd.isRepacked) {
      this.#repacker = new Repacker(written, stream.format as RawFormat);
    }
    const count = clamp(Math.floor(DRIVER_MEMORY_BYTES / this.#frameBytes), 4, 8);
    this.#queue = new BufferQueue(image, count, prefersHeap);
  }

  start(): void {
    this.#queue.start();
  }

  stop(): void {
    this.#queue.stop();
  }

  dequeue(): FilledBuffer | undefined {
    return this.#queue.dequeue();
  }

  claim(): number | undefined {
    return this.slots.claim(this.mayTakeBack);
  }

  keep(buffer: FilledBuffer, slot: number, meanwhile: () => void): void {
    this.#queue.beginReading(buffer.index);
    const [data, target] = [buffer.data.subarray(0, this.#frameBytes), this.buffers[slot]];
    if (this.#repacker) this.#repacker.repack(data, target, meanwhile);
    else {
      for (let start = 0; start < data.length; start += SLICE_BYTES) {
        copyBytes(target.subarray(start), data.subarray(start, start + SLICE_BYTES));
        meanwhile();
      }
    }
    this.#queue.requeue(buffer.index);
  }

  discard(buffer: FilledBuffer): void {
    this.#queue.requeue(buffer.index);
  }

  [Symbol.dispose](): void {
    this.#queue[Symbol.dispose]();
  }
}
