import type { Heap } from "./heap.ts";
import type { Address } from "../kernels/link.ts";

/** More rows of cells than all the stages together read above or below a crop. */
export const KEPT_MARGIN_ROWS = 64;

/** The rows of cells that the outputs cover, and the bytes in each plane. */
export interface Extent {
  firstRow: number;
  lastRow: number;
  span: number;
}

/** Rows that last from one frame to a later one. Row `n` is at `origin + n * rowBytes`. */
export interface KeptFrame {
  origin: Address;
  rowBytes: number;
}

export function allocateKeptFrame(heap: Heap, extent: Extent, planes: number): KeptFrame {
  const rowBytes = planes * extent.span;
  const start = heap.allocate(
    (extent.lastRow - extent.firstRow + 1 + 2 * KEPT_MARGIN_ROWS) * rowBytes,
  );
  return { origin: start + (KEPT_MARGIN_ROWS - extent.firstRow) * rowBytes, rowBytes };
}

export function keptRow({ origin, rowBytes }: KeptFrame, row: number): Address {
  return origin + row * rowBytes;
}
