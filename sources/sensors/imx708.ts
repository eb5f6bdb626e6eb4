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

/** Each entry takes the room of four pixels; its first three bytes make a 24-bit number. */
function readEntries(
  data: Uint8Array,
  { width, bitDepth }: Layout,
  line: number,
  count: number,
): { bits: number; fourthByte: number }[] | undefined {
  const start = line * width * bitDepth / 8;
  const entryBytes = bitDepth / 2;
  if (bitDepth < 10 || start + count * entryBytes > data.length) return undefined;
  return Array.from({ length: count }, (_, index) => {
    const at = start + index * entryBytes;
    return {
      bits: (data[at] << 16) | (data[at + 1] << 8) | data[at + 2],
      fourthByte: data[at + 3],
    };
  });
}

export function readPhaseGrid(data: Uint8Array, layout: Layout): PhaseGrid | undefined {
  const entries = readEntries(data, layout, PHASE_LINE, HEADER_ENTRIES + COLUMNS * ROWS);
  if (!entries || entries[0].bits >> 8 >= 0x40) return undefined;
  const cells = entries.slice(HEADER_ENTRIES).map((entry) => entry.bits);
  return {
    columns: COLUMNS,
    rows: ROWS,
    confidence: Uint16Array.from(cells, (bits) => bits >> 13),
    phase: Int16Array.from(cells, (bits) => bits >> 13 ? (bits << 19) >> 21 : 0),
  };
}

/** The level, on the 16-bit scale, that stands in for statistics of the tone-mapped picture. */
export function readHdrMeanLevel(data: Uint8Array, layout: Layout): number | undefined {
  const binCount = LINEAR_BINS + LOGARITHMIC_BINS;
  const entries = readEntries(data, layout, HISTOGRAM_LINE, binCount + 1);
  if (!entries?.slice(0, binCount).every((entry) => entry.fourthByte === 0x55)) return undefined;
  const counts = entries.map((entry) => entry.bits >> 2);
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
