/**
 * Shared memory in which the main thread leaves the front end's next config, and finds each frame's
 * statistics. So neither costs a message, and the worker never waits for the algorithms.
 */

export const CONFIG_BYTES = 632;
export const STATISTICS_BYTES = 23_200;

/** The worker copies the latest config long before so many more have been written. */
const CONFIG_RING_LENGTH = 16;

export interface FrontEndExchange {
  /** The number of the latest config. They count from 1. */
  latestId: Int32Array;
  configs: Uint8Array;
  /** For each of the capture's slots. */
  statistics: Uint8Array;
}

export function newExchange(slotCount: number): FrontEndExchange {
  return {
    latestId: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
    configs: new Uint8Array(new SharedArrayBuffer(CONFIG_RING_LENGTH * CONFIG_BYTES)),
    statistics: new Uint8Array(new SharedArrayBuffer(slotCount * STATISTICS_BYTES)),
  };
}

export function configOf({ configs }: FrontEndExchange, id: number): Uint8Array {
  const start = id % CONFIG_RING_LENGTH * CONFIG_BYTES;
  return configs.subarray(start, start + CONFIG_BYTES);
}

export function statisticsOf({ statistics }: FrontEndExchange, slot: number): Uint8Array {
  return statistics.subarray(slot * STATISTICS_BYTES, (slot + 1) * STATISTICS_BYTES);
}
