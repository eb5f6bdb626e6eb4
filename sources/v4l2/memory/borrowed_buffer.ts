/** The main thread's handle on a dma-buf of the worker's. */

import { CamtoolError } from "../../../common/errors.ts";
import { libc } from "../../../ffi/libc.ts";
import { bytesAt } from "../../../ffi/struct.ts";
import type { FrameBuffer } from "../../../formats/frame_buffer.ts";
import type { DriverLink } from "../drivers/link.ts";
import { type BufferLoan, CACHE } from "./loan.ts";

/** A sync takes a millisecond or so. The rest is for a worker that is starved or held in a driver. */
const SYNC_DEADLINE_MS = 10_000;

export class BorrowedBuffer implements FrameBuffer {
  readonly fd: number;
  readonly #loan: BufferLoan;
  /** The worker in which `fd` means something. */
  readonly #link: DriverLink;
  #bytes?: Uint8Array;
  #holders = 1;

  constructor(loan: BufferLoan, readonly strideBytes: number, link: DriverLink) {
    this.fd = loan.fd;
    this.#loan = loan;
    this.#link = link;
  }

  /** The worker whose drivers can take the buffer as it is, if there is one. */
  static linkOf(buffer: FrameBuffer): DriverLink | undefined {
    return #link in buffer ? buffer.#link : undefined;
  }

  get lengthBytes(): number {
    return this.#loan.lengthBytes;
  }

  view(): Uint8Array {
    Atomics.store(this.#loan.poolWasRead, 0, 1);
    return this.#synced(false);
  }

  /** The worker takes its messages in order, so it ends the edit before any driver gets the buffer. */
  edit(): { bytes: Uint8Array } & Disposable {
    const end = (): void => {
      const isSent = this.#link.post({ type: "endEditing", fd: this.fd });
      if (isSent) Atomics.store(this.#loan.cache, 0, CACHE.stale);
    };
    return { bytes: this.#synced(true), [Symbol.dispose]: end };
  }

  /** Keeps the memory until `giveBack` is called once more. */
  hold(): this {
    if (this.#holders === 0) throw new Error("The buffer has been freed");
    this.#holders++;
    return this;
  }

  /** The memory goes with its last holder. */
  giveBack(): void {
    if (--this.#holders !== 0) return;
    const { memory, lengthBytes, isProcessMapping } = this.#loan;
    // Every view that someone has kept becomes empty, where reading it would crash the process.
    if (this.#bytes?.buffer instanceof ArrayBuffer) this.#bytes.buffer.transfer(0);
    if (this.#link.free(this.fd) || !isProcessMapping) return;
    libc().munmap(bytesAt(memory as bigint, lengthBytes), BigInt(lengthBytes));
  }

  #synced(isForEditing: boolean): Uint8Array {
    if (this.#holders === 0) {
      throw new CamtoolError("usage", "The frame was read after its release");
    }
    const { cache, memory, lengthBytes } = this.#loan;
    if (isForEditing) Atomics.store(cache, 0, CACHE.stale);
    if (Atomics.load(cache, 0) === CACHE.stale) {
      const isSent = this.#link.post({ type: "syncBuffer", fd: this.fd, isForEditing });
      if (isSent) Atomics.wait(cache, 0, CACHE.stale, SYNC_DEADLINE_MS);
    }
    if (Atomics.load(cache, 0) !== CACHE.synced) {
      throw new CamtoolError(
        "timeout",
        "The camera's driver did not make a frame readable; dmesg may say more",
      );
    }
    return this.#bytes ??= typeof memory === "bigint" ? bytesAt(memory, lengthBytes) : memory;
  }
}
