/** Lossless JPEG (ITU-T T.81, annex H) with all components in one scan, as DNG uses it. */

import { copyIn, type Workspace } from "../kernels/workspace.ts";
import {
  DamagedJpeg,
  huffmanCodes,
  type HuffmanTable,
  type JpegFrameHeader,
  MARKER,
  readFrame,
  readHuffmanTables,
  readSegments,
} from "./segments.ts";

/**
 * How the largest differences are coded. The standard takes them modulo 65536, so the only one of
 * size 16 is 32768, and no value follows its code. Before DNG 1.1, 16 bits of value did follow.
 * PiDNG also writes those bits, and takes no modulus, so it has many differences of that size.
 */
export type Dialect = "standard" | "dng10" | "pidng";

/** A JPEG's header, checked and ready for decoding. */
export interface LosslessJpeg extends JpegFrameHeader {
  /** One for each component. */
  tables: HuffmanTable[];
  predictor: number;
  /** Low bits that were dropped before coding. */
  pointTransform: number;
  rowsPerRestart: number;
  coded: Uint8Array;
  dialect?: Dialect;
}

// The kernel's table: an entry for each way that the next 10 bits can begin with a whole code; a
// list of (code, length, entry) that ends at a length of zero; the address of the next component's
// table; and room for `fillSteps`. An entry is the value's mask in its high half and the joint length
// of code and value in its low byte.
const QUICK_BITS = 10;
const QUICK_ENTRIES = 1 << QUICK_BITS;
const NEXT_TABLE_INDEX = QUICK_ENTRIES + 63;
const STEP_LONGS = 3 << 11;
const TABLE_LONGS = NEXT_TABLE_INDEX + 1 + STEP_LONGS;
/** Marks the difference of 32768, which has no value bits. */
const HALF_RANGE_FLAG = 0x8000;

export function readLosslessJpeg(jpeg: Uint8Array): LosslessJpeg {
  const segments = readSegments(jpeg);
  const frame = readFrame(segments);
  if (frame.marker !== MARKER.losslessFrame) throw new DamagedJpeg("its JPEG data is not lossless");
  const { body, end } = segments.at(-1)!;
  const components = frame.sampling.length;
  const isWhole = components === 1 ||
    frame.sampling.every(({ width, height }) => width === 1 && height === 1);
  if (components < 1 || components > 4 || !isWhole || body[0] !== components) {
    throw new DamagedJpeg("its JPEG data is not 1 to 4 whole components in one scan");
  }
  const predictor = body[1 + 2 * components];
  const pointTransform = body[3 + 2 * components] & 15;
  const isValid = predictor >= 1 && predictor <= 7 && frame.width > 0 && frame.height > 0 &&
    frame.precisionBits <= 16 && pointTransform < frame.precisionBits;
  if (!isValid) throw new DamagedJpeg("its JPEG header is malformed");

  const defined = readHuffmanTables(segments);
  const tables = frame.sampling.map((_, index) => {
    const table = defined.get(body[2 + 2 * index] >> 4);
    if (table && table.symbols.length < 32 && table.symbols.every((size) => size <= 16)) {
      return table;
    }
    throw new DamagedJpeg("a Huffman table is missing or malformed");
  });
  const restart = segments.findLast(({ marker }) => marker === MARKER.restartInterval)?.body ?? [];
  const rowsPerRestart = (restart[0] << 8 | restart[1]) / frame.width || frame.height;
  if (!Number.isInteger(rowsPerRestart)) {
    throw new DamagedJpeg("its JPEG data restarts within a row");
  }
  return { ...frame, tables, predictor, pointTransform, rowsPerRestart, coded: jpeg.subarray(end) };
}

/**
 * Passes on each row, components interleaved, in workspace memory that the receiver may alter.
 *
 * There is no checksum, but damage seldom leaves the data adding up. It is refused if it runs out,
 * has bytes left over or gives a sample of too many bits. A last byte that is filled with neither
 * ones nor zeros is only reported, as a careless writer could be the cause.
 */
export function decodeLosslessJpeg(
  workspace: Workspace,
  jpeg: LosslessJpeg,
  onRow: (samples: Uint16Array) => void,
): { hasStrayBits: boolean } {
  const { kernels } = workspace;
  const { coded, pointTransform, rowsPerRestart } = jpeg;
  const components = jpeg.tables.length;
  const count = jpeg.width * components;
  const table = buildTables(workspace, jpeg);
  const [first, second, output] = [0, 1, 2].map(() => workspace.words(count));
  const values = workspace.longs(count);
  const room = workspace.bytes(coded.length + 16);
  const start = copyIn(coded, room) - room.byteOffset;
  room.set([0xff, MARKER.endOfImage], start + coded.length);
  // A row may run on below the data, by 4 bytes a sample, before that is noticed.
  const backwards = workspace.longs(count + Math.ceil(coded.length / 4) + 8);
  const top = backwards.byteOffset + backwards.byteLength - 4;
  const sampleBits = jpeg.precisionBits - pointTransform;
  const initial = 1 << (sampleBits - 1);
  let hasStrayBits = false;

  for (let y = 0, at = start, position = 0; y < jpeg.height; y++) {
    const restarts = y % rowsPerRestart === 0;
    if (restarts) {
      if (y > 0) at = afterRestartMarker(room, at, y / rowsPerRestart - 1);
      at = kernels.unstuff(room.byteOffset + at, top) - room.byteOffset;
      position = 0;
    }
    const [row, above] = y % 2 ? [first, second] : [second, first];
    position = kernels.decodeValues(top, position, values.byteOffset, count, table);
    const codedBytes = backwards[backwards.length - 1];
    if (position > 8 * codedBytes) throw new DamagedJpeg("its JPEG data is corrupt or cut short");
    const predictor = restarts ? 1 : jpeg.predictor;
    if (restarts) above.fill(initial, 0, components);
    const [from, to] = [values.byteOffset, row.byteOffset];
    let isPossible = true;
    if (jpeg.dialect === "pidng") {
      isPossible = Boolean(
        kernels.addWholeDifferences(from, to, above.byteOffset, count, predictor),
      );
    } else if (predictor === 1) kernels.sumFromLeft(from, to, above.byteOffset, count, components);
    else kernels.addPredictions(from, to, above.byteOffset, count, components, predictor);
    if (!isPossible || !kernels.fitsBits(to, count, sampleBits)) {
      throw new DamagedJpeg(
        `its JPEG data is corrupt, and gives samples of over ${sampleBits} bits`,
      );
    }
    if (y + 1 === jpeg.height || (y + 1) % rowsPerRestart === 0) {
      const restBytes = codedBytes - Math.floor(position / 8);
      const rest = new Uint8Array(backwards.buffer, top - codedBytes, restBytes);
      if (!isPadding(rest, position % 8)) hasStrayBits = true;
    }
    kernels.limitWords(to, output.byteOffset, count, 0xffff, 0xffff);
    if (pointTransform > 0) { for (let x = 0; x < count; x++) output[x] <<= pointTransform; }
    onRow(output);
  }
  return { hasStrayBits };
}

/**
 * Judges what follows the last sample. `reversed` ends with the byte in which that sample took
 * `usedBits`. Writers fill that byte with ones or zeros, and some add whole bytes of either.
 */
function isPadding(reversed: Uint8Array, usedBits: number): boolean {
  const wholeBytes = reversed.subarray(0, reversed.length - (usedBits ? 1 : 0));
  const spareMask = usedBits ? 0xff >> usedBits : 0;
  const spareBits = reversed[wholeBytes.length] & spareMask;
  const isFilled = spareBits === 0 || spareBits === spareMask;
  if (wholeBytes.length === 0) return isFilled;
  if (isFilled && wholeBytes.every((byte) => byte === 0 || byte === 0xff)) return true;
  throw new DamagedJpeg(
    `${8 * reversed.length - usedBits} bits of its JPEG data are left after the last sample`,
  );
}

function afterRestartMarker(bytes: Uint8Array, at: number, index: number): number {
  while (bytes[at] === 0xff) at++;
  if (bytes[at] === MARKER.firstRestart + index % 8) return at + 1;
  throw new DamagedJpeg("its JPEG data lacks a restart marker");
}

/** Links the components' tables in a ring, and returns the address of the first. */
function buildTables(workspace: Workspace, { tables, dialect = "standard" }: LosslessJpeg): number {
  // One table for all is likelier to stay in cache.
  const distinct = new Set(tables).size === 1 ? [tables[0]] : tables;
  const ring = distinct.map(() => workspace.longs(TABLE_LONGS));
  ring.forEach((longs, index) => {
    fillTable(longs, distinct[index], dialect !== "standard");
    longs[NEXT_TABLE_INDEX] = ring[(index + 1) % ring.length].byteOffset;
  });
  for (const longs of ring) workspace.kernels.fillSteps(longs.byteOffset);
  return ring[0].byteOffset;
}

function fillTable(longs: Uint32Array, table: HuffmanTable, hasLongDifferences: boolean): void {
  longs.fill(0, 0, NEXT_TABLE_INDEX);
  huffmanCodes(table).forEach(({ symbol: size, code, bits }, index) => {
    const hasValue = size < 16 || hasLongDifferences;
    const entry = hasValue ? ((1 << size) - 1) << 16 | (bits + size) : HALF_RANGE_FLAG | bits;
    longs.set([bits << 16 | code, entry], QUICK_ENTRIES + 2 * index);
    if (size === 16 || bits > QUICK_BITS) return;
    longs.fill(entry, code << (QUICK_BITS - bits), (code + 1) << (QUICK_BITS - bits));
  });
}
