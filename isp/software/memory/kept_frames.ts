/**
 * Memory for the rows that temporal denoise and stitching keep from one frame for a later one.
 *
 * Only the part of a frame around its crops is kept, and the crops may change. So a kept frame
 * remembers which columns it holds, and each row is stamped as it is written. A later frame asks,
 * row by row, which of its own columns were kept, and does without a past for the rest.
 */

import { roundUp } from "../../../common/numbers.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import type { Heap } from "./heap.ts";

/** More rows of cells than all the stages together read above or below a crop. */
export const KEPT_MARGIN_ROWS = 64;
const STAMP_BYTES = 4;
const VECTOR_BYTES = 16;

/** The rows of cells that the outputs cover, and the columns of the `ColumnWindow`. */
export interface Extent {
  firstRow: number;
  lastRow: number;
  left: number;
  span: number;
}

/** Row `n` is at `origin + n * rowBytes` whatever the crop, so frames in hand agree on its place. */
interface RowStore {
  origin: Address;
  rowBytes: number;
  /** Where row 0's stamp would be. */
  stamps: Address;
  /** The largest extent that fits. */
  room: Extent;
}

/** One frame's rows. The planes of a row are `extent.span` bytes apart. */
export interface KeptFrame extends RowStore {
  extent: Extent;
  stamp: number;
}

/** A kept frame as a later frame sees it. */
export interface PastFrame extends KeptFrame {
  /** The bytes of the later frame's planes that it covers, in whole vectors. */
  from: number;
  to: number;
  /** Added to a place in the later frame's planes, it gives the same pixel's place in these. */
  shift: number;
}

function isSameExtent(a: Extent, b: Extent): boolean {
  return a.firstRow === b.firstRow && a.lastRow === b.lastRow && a.left === b.left &&
    a.span === b.span;
}

/** Hands out a stream's kept frames. */
export class KeptFrames {
  #firstExtent?: Extent;
  #hasMoved = false;
  #stamp = 0;

  /** The filters spoil up to `edgePixels` at each side of a window, having nothing there to read. */
  constructor(
    private readonly heap: Heap,
    private readonly wholeFrame: Extent,
    private readonly edgePixels: number,
  ) {}

  /**
   * A frame to write, in the memory of `unwanted` if it fits there. A stream whose crop stays still
   * takes only what it needs. Once the crop has moved, new memory has room for any crop.
   */
  create(extent: Extent, planes: number, unwanted?: KeptFrame): KeptFrame {
    this.#hasMoved ||= !isSameExtent(extent, this.#firstExtent ??= extent);
    const room = unwanted?.room;
    const fits = room && extent.firstRow >= room.firstRow && extent.lastRow <= room.lastRow &&
      extent.span <= room.span;
    const store = fits
      ? unwanted
      : this.#allocate(this.#hasMoved ? this.wholeFrame : extent, planes);
    return { ...store, extent, stamp: this.#stamp = (this.#stamp + 1) | 0 };
  }

  /** What `past` has for the frame `present`, or nothing if they show different places. */
  pastFor(present: KeptFrame, past: KeptFrame): PastFrame | undefined {
    const now = present.extent, then = past.extent;
    const shift = now.left - then.left;
    // A spoilt edge may be used only where it is the later frame's edge too.
    const start = shift === 0 ? 0 : this.edgePixels - shift;
    const end = then.span - shift - (then.span - shift === now.span ? 0 : this.edgePixels);
    const from = roundUp(Math.max(start, 0), VECTOR_BYTES);
    const to = Math.floor(Math.min(end, now.span) / VECTOR_BYTES) * VECTOR_BYTES;
    if (from >= to || now.firstRow > then.lastRow || now.lastRow < then.firstRow) return undefined;
    return { ...past, from, to, shift };
  }

  #allocate(room: Extent, planes: number): RowStore {
    const rowBytes = planes * room.span;
    const rows = room.lastRow - room.firstRow + 1 + 2 * KEPT_MARGIN_ROWS;
    const rowZero = KEPT_MARGIN_ROWS - room.firstRow;
    return {
      origin: this.heap.allocate(rows * rowBytes) + rowZero * rowBytes,
      rowBytes,
      stamps: this.heap.allocate(rows * STAMP_BYTES) + rowZero * STAMP_BYTES,
      room,
    };
  }
}

export function keptRow({ origin, rowBytes }: KeptFrame, row: number): Address {
  return origin + row * rowBytes;
}

export function markRowKept(kernels: IspKernels, frame: KeptFrame, row: number): void {
  kernels.storeStamp(frame.stamps + row * STAMP_BYTES, frame.stamp);
}

export function holdsRow(kernels: IspKernels, past: PastFrame, row: number): boolean {
  const { firstRow, lastRow } = past.extent;
  return row >= firstRow - KEPT_MARGIN_ROWS && row <= lastRow + KEPT_MARGIN_ROWS &&
    kernels.loadStamp(past.stamps + row * STAMP_BYTES) === past.stamp;
}
