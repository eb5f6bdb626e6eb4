// The guest's RAM. The kernel is kept out of the mailbox and the pool, which lie side by side.

const MIB = 2 ** 20;

/** The C code gets these under the same names. */
export const MEMORY_MAP = {
  MAILBOX_ADDRESS: 256 * MIB,
  MAILBOX_BYTES: 16 * MIB,
  DMA_POOL_ADDRESS: 272 * MIB,
  DMA_POOL_BYTES: 512 * MIB,
};

/** The firmware keeps its tables at the very top, so some RAM lies above the pool. */
export const RAM_BYTES = MEMORY_MAP.DMA_POOL_ADDRESS + MEMORY_MAP.DMA_POOL_BYTES + 16 * MIB;
