/**
 * A dma-buf: memory that devices read and write directly, behind the processor's cache. The
 * processor may touch it only after a sync, which must be ended before a device next writes to it.
 */

import type { DeviceSystem } from "../../../ffi/device_system.ts";
import { DMA_BUF, DMA_IOC } from "../../../ffi/dma_buf.ts";
import { ignoringSystemErrors, SystemError } from "../../../ffi/errno.ts";

const syncArgument = DMA_IOC.SYNC.argument.allocate(1);

export class DmaBuffer implements Disposable {
  #bytes?: Uint8Array;
  #isBeingRead = false;

  /** It takes over the descriptor. */
  constructor(readonly system: DeviceSystem, readonly fd: number, readonly lengthBytes: number) {}

  /** Mapped when first wanted, since some buffers only ever pass between devices. */
  get bytes(): Uint8Array {
    const memory = this.#bytes ?? this.system.map(this.fd, 0, this.lengthBytes, true);
    if (typeof memory === "string") throw new SystemError(memory, "mmap", "a dma-buf");
    return this.#bytes = memory;
  }

  /** Lets the processor see what a device wrote. */
  beginReading(): void {
    if (!this.#isBeingRead) this.#sync(DMA_BUF.SYNC_START | DMA_BUF.SYNC_READ);
    this.#isBeingRead = true;
  }

  /** Must come before a device writes to it again. It costs nothing if nobody has read. */
  endReading(): void {
    if (this.#isBeingRead) this.#sync(DMA_BUF.SYNC_END | DMA_BUF.SYNC_READ);
    this.#isBeingRead = false;
  }

  beginWriting(): void {
    this.endReading();
    this.#sync(DMA_BUF.SYNC_START | DMA_BUF.SYNC_READ | DMA_BUF.SYNC_WRITE);
  }

  endWriting(): void {
    this.#sync(DMA_BUF.SYNC_END | DMA_BUF.SYNC_READ | DMA_BUF.SYNC_WRITE);
  }

  /** Lets devices see what `change` writes. */
  write(change: (bytes: Uint8Array) => void): void {
    this.beginWriting();
    try {
      change(this.bytes);
    } finally {
      this.endWriting();
    }
  }

  [Symbol.dispose](): void {
    ignoringSystemErrors(() => this.endReading());
    if (this.#bytes) this.system.unmap(this.#bytes);
    this.system.close(this.fd);
  }

  #sync(flags: number): void {
    syncArgument[0] = flags;
    const failure = this.system.ioctl(this.fd, DMA_IOC.SYNC.request, syncArgument);
    if (failure) throw new SystemError(failure, DMA_IOC.SYNC.cName, "a dma-buf");
  }
}
