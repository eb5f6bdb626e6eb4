/** How the worker shows one of its dma-bufs to the main thread. */

/** Whether the processor's cache shows what a device last wrote. */
export const CACHE = { stale: 0, synced: 1, failed: 2 } as const;

export interface BufferLoan {
  fd: number;
  lengthBytes: number;
  /** Shared memory, or the address of a mapping. */
  memory: Uint8Array | bigint;
  /** True where the main thread must undo the mapping if the worker has ended. */
  isProcessMapping: boolean;
  /** One shared value of `CACHE`. */
  cache: Int32Array;
  /** One shared flag, which the main thread raises when it reads any buffer of the pool. */
  poolWasRead: Int32Array;
}
