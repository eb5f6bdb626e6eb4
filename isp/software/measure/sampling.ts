/** Which cells the statistics are taken from, and which zone each belongs to. */

/** About this many rows of cells are measured in each frame, or in each 1536 rows of a tall one. */
const ROWS_MEASURED = 96;
export const METERING_SIDE = 15;

/** Where each of `parts` equal parts of `length` starts, and where the last ends. */
export function equalBounds(length: number, parts: number): number[] {
  return Array.from({ length: parts + 1 }, (_, part) => Math.round(part * length / parts));
}

/** The metering grid along a side of `cells` cells: whole cells in each part, and centred. */
export function meteringBounds(cells: number): number[] {
  const size = Math.floor(cells / METERING_SIDE);
  if (size === 0) return equalBounds(cells, METERING_SIDE);
  const start = (cells - size * METERING_SIDE) >> 1;
  return Array.from({ length: METERING_SIDE + 1 }, (_, part) => start + part * size);
}

/** The part that holds `position`, or -1. */
export function partAt(bounds: readonly number[], position: number): number {
  const part = bounds.findLastIndex((start) => start <= position);
  return part === bounds.length - 1 ? -1 : part;
}

/** Up to `count` rows, evenly spread from `start` to just before `end`. */
export function spreadRows(start: number, end: number, count: number): number[] {
  const length = Math.min(count, end - start);
  return Array.from({ length }, (_, at) => start + Math.floor((at + 0.5) * (end - start) / length));
}

/** How many rows to measure in each of `zoneRows` zones down a frame. Small frames get all. */
export function rowsPerZone(cellRows: number, zoneRows: number): number {
  const measured = ROWS_MEASURED * Math.ceil(cellRows / 768);
  return cellRows <= 2 * ROWS_MEASURED
    ? cellRows
    : Math.min(measured, 4 * ROWS_MEASURED) / zoneRows;
}

/**
 * The 15 bcm2835 metering regions, as left, right, top and bottom on the 16x12 zones. The firmware
 * does not publish its layout. This one runs from the centre outwards, as the stock weights do.
 */
export const AGC_REGIONS: readonly (readonly [number, number, number, number])[] = [
  [7, 9, 5, 7],
  [6, 7, 5, 7],
  [9, 10, 5, 7],
  [6, 10, 3, 5],
  [6, 10, 7, 9],
  [4, 6, 3, 9],
  [10, 12, 3, 9],
  [4, 12, 0, 3],
  [4, 12, 9, 12],
  [0, 4, 3, 9],
  [12, 16, 3, 9],
  [0, 4, 0, 3],
  [12, 16, 0, 3],
  [0, 4, 9, 12],
  [12, 16, 9, 12],
];
