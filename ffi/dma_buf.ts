/** Memory that devices share, from `linux/dma-heap.h` and `linux/dma-buf.h`. */

import { defineIoctl, Struct } from "./struct.ts";

/** Under their C names without `DMA_BUF_`. */
export const DMA_BUF = { SYNC_READ: 1, SYNC_WRITE: 2, SYNC_START: 0, SYNC_END: 4 } as const;

const ALLOCATION = new Struct("struct dma_heap_allocation_data", 24, {
  lengthBytes: [0, "i64", "len"],
  fd: [8, "u32"],
  fdFlags: [12, "u32"],
});

const SYNC = new Struct("struct dma_buf_sync", 8, { flags: [0, "i64"] });

export const DMA_IOC = {
  ALLOC: defineIoctl("DMA_HEAP_IOCTL_ALLOC", "both", "H", 0, ALLOCATION),
  SYNC: defineIoctl("DMA_BUF_IOCTL_SYNC", "write", "b", 0, SYNC),
} as const;
