/** The phase detection and HDR histogram that follow the registers in imx708's embedded data. */

import type { PhaseGrid } from "../../algorithms/sensor.ts";

const PHASE_LINE = 2;
const HISTOGRAM_LINE = 3;
const [COLUMNS, ROWS, HEADER_ENTRIES] = [16, 12, 2];
const [LINEAR_BINS, LOGARITHMIC_BINS] = [128, 9];
const LINEAR_BIN_WIDTH = 65536 / LINEAR_BINS;
/** The histogram is of the shortest exposure; exposure control aims the middle one. */
const MIDDLE_OVER_SHORTEST = 4;

interface Layout {
  width: number;
  bitDepth: number;
}

/** Each entry takes the room of four pixels. Undefined if the data is too short to hold them. */
function entriesOf(
  data: Uint8Array,
  { width, bitDepth }: Layout,
  line: number,
  count: number,
): { start: number; stepBytes: number } | undefined {
  const [start, stepBytes] = [line * width * bitDepth / 8, bitDepth / 2];
  const fits = bitDepth >= 10 && start + count * stepBytes <= data.length;
  return fits ? { start, stepBytes } : undefined;
}

/** An entry's first three bytes make a 24-bit number. */
function bitsAt(data: Uint8Array, at: number): number {
  return (data[at] << 16) | (data[at + 1] << 8) | data[at + 2];
}

export function readPhaseGrid(data: Uint8Array, layout: Layout): PhaseGrid | undefined {
  const cellCount = COLUMNS * ROWS;
  const entries = entriesOf(data, layout, PHASE_LINE, HEADER_ENTRIES + cellCount);
  if (!entries || bitsAt(data, entries.start) >> 8 >= 0x40) return undefined;
  const [confidence, phase] = [new Uint16Array(cellCount), new Int16Array(cellCount)];
  for (let cell = 0; cell < cellCount; cell++) {
    const bits = bitsAt(data, entries.start + (HEADER_ENTRIES + cell) * entries.stepBytes);
    confidence[cell] = bits >> 13;
    phase[cell] = bits >> 13 ? (bits << 19) >> 21 : 0;
  }
  return { columns: COLUMNS, rows: ROWS, confidence, phase };
}

/** The level, on the 16-bit scale, that stands in for statistics of the tone-mapped picture. */
export function readHdrMeanLevel(data: Uint8Array, layout: Layout): number | undefined {
  const binCount = LINEAR_BINS + LOGARITHMIC_BINS;
  const entries = entriesOf(data, layout, HISTOGRAM_LINE, binCount + 1);
  if (!entries) return undefined;
  const counts: number[] = [];
  for (let bin = 0; bin <= binCount; bin++) {
    const at = entries.start + bin * entries.stepBytes;
    if (bin < binCount && data[at + 3] !== 0x55) return undefined;
    counts.push(bitsAt(data, at) >> 2);
  }
  // The logarithmic bins subdivide linear bin 0, so the one after them repeats linear bin 1.
  if (counts[binCount] >> 2 !== counts[1] >> 2) return undefined;
  let [pixels, sum] = [0, 0];
  for (let bin = 1; bin < binCount; bin++) {
    const level = bin < LINEAR_BINS
      ? (bin + 0.5) * LINEAR_BIN_WIDTH
      : Math.floor(1.5 * 2 ** (bin - LINEAR_BINS));
    pixels += counts[bin];
    sum += counts[bin] * level;
  }
  return pixels > 0 ? MIDDLE_OVER_SHORTEST * sum / pixels : undefined;
}
