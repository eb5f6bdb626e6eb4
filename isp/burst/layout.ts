/** Where everything that a merge needs lies in the memory that its threads share. */

import type { Size } from "../../common/geometry.ts";
import { roundUp } from "../../common/numbers.ts";
import { frameBytes, type RawFormat } from "../../formats/raw_format.ts";
import type { Address } from "../software/kernels/link.ts";
import type { Heap } from "../software/memory/heap.ts";
import { PHASES, type ShiftFilters, TAPS } from "./shift_filters.ts";

/** The side of the squares that are aligned, in the mosaic's pixels. */
export const TILE = 32;
/** The side of such a square in a grey plane. */
const WINDOW = 16;
/** The side of the squares that are weighed. */
export const BLOCK = 4;
/** The rows of the mosaic that a thread takes at a time. */
export const BAND_ROWS = 64;
export const COMPARISON_BYTES = 80;
/** A block's mean differences, and its state. `kernels/blend.as.ts` describes both. */
export const MEAN_BYTES = 32;
export const STATE_BYTES = 8;

const MOSAIC_MARGIN = 48;
const GREY_MARGIN = 20;
const MOST_LEVELS = 6;
const LEAST_LEVEL_SIDE = 24;

/** Signed 16-bit samples, continued by their mirror image for `margin` beyond the whole tiles. */
export interface PaddedPlane extends Size {
  /** The address of the first sample. */
  origin: Address;
  pitch: number;
  margin: number;
  /** In tiles. */
  columns: number;
  rows: number;
  /** Where the margins end. */
  right: number;
  bottom: number;
}

export interface FramePlanes {
  /** Light above black, in quarters of the 16-bit scale. */
  mosaic: PaddedPlane;
  /** The square root of brightness, at a half of the frame's size, a quarter, and so on. */
  greys: PaddedPlane[];
}

/** One thread's own memory. */
export interface ThreadScratch {
  even: Address;
  odd: Address;
  /** Up to a row of tiles, once aligned. */
  aligned: Address;
  /** Those of a band, and of a row of blocks to either side. */
  comparisons: Address;
  /** For each row of tiles that a band touches. */
  variances: Float32Array;
}

export interface BurstLayout {
  format: RawFormat;
  input: Uint8Array;
  reference: FramePlanes;
  other: FramePlanes;
  /** For each grey plane, how far each tile has moved across and down, in that plane's samples. */
  shifts: Float32Array[];
  /** Room for a number for each tile. */
  ratios: Float32Array;
  filters: ShiftFilters;
  blockColumns: number;
  blockRows: number;
  means: Address;
  states: Float32Array;
  /** By band, the sum of its blocks' agreements with the latest frame. */
  agreements: Float32Array;
  /** The black levels of two cells, in the mosaic's unit. */
  blacks: Int16Array;
  /** The next part of the present step that no thread has taken. */
  nextPart: Int32Array;
  scratch: ThreadScratch[];
}

function planeOf(heap: Heap, { width, height }: Size, tile: number, margin: number): PaddedPlane {
  const [columns, rows] = [Math.ceil(width / tile), Math.ceil(height / tile)];
  const [right, bottom] = [columns * tile + margin, rows * tile + margin];
  // An odd number of cache lines keeps neighbouring rows from competing for the same ones.
  const pitch = roundUp(2 * (margin + right), 128) + 64;
  const origin = heap.allocate(pitch * (margin + bottom)) + margin * (pitch + 2);
  return { width, height, origin, pitch, margin, columns, rows, right, bottom };
}

function framePlanesOf(heap: Heap, size: Size): FramePlanes {
  const mosaic = planeOf(heap, size, TILE, MOSAIC_MARGIN);
  const greys: PaddedPlane[] = [];
  do {
    size = { width: Math.ceil(size.width / 2), height: Math.ceil(size.height / 2) };
    greys.push(planeOf(heap, size, WINDOW, GREY_MARGIN));
  } while (greys.length < MOST_LEVELS && Math.min(size.width, size.height) >= 2 * LEAST_LEVEL_SIDE);
  return { mosaic, greys };
}

export function comparisonPitch(blockColumns: number): number {
  return (blockColumns + 2) * COMPARISON_BYTES;
}

export function layOut(heap: Heap, format: RawFormat, threads: number): BurstLayout {
  const [reference, other] = [framePlanesOf(heap, format), framePlanesOf(heap, format)];
  const { pitch, columns, rows } = reference.mosaic;
  const blockColumns = Math.ceil(format.width / BLOCK);
  const blockRows = Math.ceil(format.height / BLOCK);
  return {
    ...{ format, reference, other, blockColumns, blockRows },
    input: heap.array(Uint8Array, frameBytes(format)),
    shifts: reference.greys.map(({ columns, rows }) =>
      heap.array(Float32Array, 2 * columns * rows)
    ),
    ratios: heap.array(Float32Array, columns * rows),
    filters: {
      weights: heap.array(Int16Array, PHASES * PHASES * 4 * TAPS),
      variances: heap.array(Float32Array, PHASES * PHASES),
    },
    means: heap.allocate(blockColumns * blockRows * MEAN_BYTES),
    states: heap.array(Float32Array, 2 * blockColumns * blockRows),
    agreements: heap.array(Float32Array, Math.ceil(format.height / BAND_ROWS)),
    blacks: heap.array(Int16Array, 8),
    nextPart: heap.array(Int32Array, 1),
    scratch: Array.from({ length: threads }, () => ({
      even: heap.allocate(pitch),
      odd: heap.allocate(pitch),
      aligned: heap.allocate(TILE * pitch),
      comparisons: heap.allocate((BAND_ROWS / BLOCK + 2) * comparisonPitch(blockColumns)),
      variances: heap.array(Float32Array, (BAND_ROWS / TILE + 2) * columns),
    })),
  };
}

export function addressIn({ origin, pitch }: PaddedPlane, x: number, y: number): Address {
  return origin + y * pitch + 2 * x;
}
