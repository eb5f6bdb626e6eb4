/** The worker's side of the dma-bufs that the main thread may read. */

import { ignoringSystemErrors } from "../../../ffi/errno.ts";
import { addressOf } from "../../../ffi/struct.ts";
import { type BufferLoan, CACHE } from "./loan.ts";
import type { DmaBuffer } from "./dma_buffer.ts";

function sharedFlag(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}

/** It is freed once every driver that holds it, and the main thread, have let go. */
export class LentBuffer implements Disposable {
  readonly fd: number;
  readonly lengthBytes: number;
  readonly #cache = sharedFlag();
  #holders = 1;

  constructor(
    private readonly buffer: DmaBuffer,
    private readonly poolWasRead: Int32Array,
    private readonly onFreed: () => void,
  ) {
    this.fd = buffer.fd;
    this.lengthBytes = buffer.lengthBytes;
  }

  /** From this, the main thread makes a `BorrowedBuffer`, which holds the buffer too. */
  lend(): BufferLoan {
    const { bytes, fd, lengthBytes, system } = this.buffer;
    this.hold();
    return {
      fd,
      lengthBytes,
      memory: bytes.buffer instanceof SharedArrayBuffer ? bytes : addressOf(bytes),
      isProcessMapping: system.isKernel ?? false,
      cache: this.#cache,
      poolWasRead: this.poolWasRead,
    };
  }

  /** Comes before it is queued for a device to write to. */
  beforeFilling(): void {
    Atomics.store(this.#cache, 0, CACHE.stale);
    this.buffer.endReading();
  }

  /** Whoever read the last of its pool will probably read this one too, and need not wait then. */
  afterFilling(): void {
    // A late reader may have asked for a sync while the device was writing.
    this.beforeFilling();
    if (Atomics.exchange(this.poolWasRead, 0, 0)) this.sync();
  }

  write(change: (bytes: Uint8Array) => void): void {
    this.beforeFilling();
    this.buffer.write(change);
  }

  /** For a driver that must copy what a device wrote. */
  read(): Uint8Array {
    this.buffer.beginReading();
    return this.buffer.bytes;
  }

  sync(isForEditing = false): void {
    const state = ignoringSystemErrors(() => {
      if (isForEditing) this.buffer.beginWriting();
      else this.buffer.beginReading();
      return CACHE.synced;
    });
    Atomics.store(this.#cache, 0, state ?? CACHE.failed);
    Atomics.notify(this.#cache, 0);
  }

  /** Lets devices see what the main thread has written since its sync for editing. */
  endEditing(): void {
    ignoringSystemErrors(() => this.buffer.endWriting());
  }

  /** Keeps it until it is disposed of once more. */
  hold(): this {
    this.#holders++;
    return this;
  }

  [Symbol.dispose](): void {
    if (--this.#holders !== 0) return;
    this.onFreed();
    this.buffer[Symbol.dispose]();
  }

  /** The worker is ending. The mapping keeps the memory alive, and is left to the main thread. */
  handOver(): void {
    this.sync();
    this.#holders = Infinity;
    this.buffer.system.close(this.fd);
  }
}

export class Lender {
  readonly #lent = new Map<number, LentBuffer>();

  /** Gives the function that lends the buffers of one stream of frames or pictures. */
  newPool(): (buffer: DmaBuffer) => LentBuffer {
    const wasRead = sharedFlag();
    return (buffer) => {
      const lent = new LentBuffer(buffer, wasRead, () => this.#lent.delete(buffer.fd));
      this.#lent.set(buffer.fd, lent);
      return lent;
    };
  }

  find(fd: number): LentBuffer | undefined {
    return this.#lent.get(fd);
  }

  handOverAll(): void {
    for (const buffer of this.#lent.values()) buffer.handOver();
    this.#lent.clear();
  }
}
