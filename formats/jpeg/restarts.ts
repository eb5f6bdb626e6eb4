/** Restart markers for baseline 4:2:0 JPEGs, which neither encoder's interface can ask for. */

import { bigEndian, concatenate } from "../bytes.ts";
import {
  huffmanCodes,
  type HuffmanTable,
  MARKER,
  markerBytes,
  readFrame,
  readHuffmanTables,
  readSegments,
  segmentBytes,
} from "./segments.ts";

/** Pixels along the side of a 4:2:0 coding unit. */
export const UNIT_SIDE = 16;

/** Restarting makes new DC differences, so the table must have a code for every size. */
const DC_TABLE: HuffmanTable = {
  counts: Uint8Array.of(0, 1, 5, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0),
  symbols: Uint8Array.of(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11),
};
const DC_CODES = huffmanCodes(DC_TABLE);

/**
 * Stacks JPEGs that have the same width and tables. A restart resets a decoder to the state that
 * each began in, so their coded data is reused as it is. All but the last have the first's height.
 */
export function joinStrips(strips: readonly Uint8Array[], height: number): Uint8Array {
  const segments = readSegments(strips[0]);
  const frame = readFrame(segments);
  const scan = segments.at(-1)!;
  const header = strips[0].slice(0, scan.start);
  header.set(
    bigEndian(height, 2),
    segments.find(({ marker }) => marker === frame.marker)!.start + 5,
  );
  const interval = Math.ceil(frame.width / UNIT_SIDE) * frame.height / UNIT_SIDE;
  return concatenate([
    header,
    segmentBytes(MARKER.restartInterval, bigEndian(interval, 2)),
    strips[0].subarray(scan.start, scan.end),
    ...strips.flatMap((strip, index) => [
      strip.subarray(scan.end, -2),
      markerBytes(index + 1 < strips.length ? MARKER.firstRestart + index % 8 : MARKER.endOfImage),
    ]),
  ]);
}

/** The same picture, exactly, with a restart after every `interval` coding units. */
export function insertRestarts(jpeg: Uint8Array, interval: number): Uint8Array {
  const segments = readSegments(jpeg);
  const frame = readFrame(segments);
  const tables = readHuffmanTables(segments);
  const scan = segments.at(-1)!;
  const components = frame.sampling.map(({ width, height }, index) => {
    const selectors = scan.body[2 + 2 * index];
    const dc = decodingTable(tables.get(selectors >> 4)!);
    const ac = decodingTable(tables.get(16 + (selectors & 15))!);
    return { blocks: width * height, dcTableId: selectors >> 4, dc, ac, level: 0 };
  });
  const units = Math.ceil(frame.width / UNIT_SIDE) * Math.ceil(frame.height / UNIT_SIDE);
  const reader = new BitReader(jpeg.subarray(scan.end));
  const writer = new BitWriter(jpeg.length);
  for (let unit = 0; unit < units; unit++) {
    const restarts = unit > 0 && unit % interval === 0;
    if (restarts) writer.putMarker(MARKER.firstRestart + (unit / interval - 1) % 8);
    for (const component of components) {
      for (let block = 0; block < component.blocks; block++) {
        const difference = readDifference(reader, component.dc);
        component.level += difference;
        writeDifference(writer, restarts && block === 0 ? component.level : difference);
        copyAcCoefficients(reader, writer, component.ac);
      }
    }
  }
  writer.putMarker(MARKER.endOfImage);
  const dcTables = [...new Set(components.map(({ dcTableId }) => dcTableId))]
    .flatMap((id) => [id, ...DC_TABLE.counts, ...DC_TABLE.symbols]);
  return concatenate([
    jpeg.subarray(0, scan.start),
    segmentBytes(MARKER.huffmanTables, dcTables),
    segmentBytes(MARKER.restartInterval, bigEndian(interval, 2)),
    jpeg.subarray(scan.start, scan.end),
    writer.written(),
  ]);
}

/** For each 16 bits that may come next: the code's length times 256, plus its symbol. */
function decodingTable(table: HuffmanTable): Uint16Array {
  const entries = new Uint16Array(1 << 16);
  for (const { symbol, code, bits } of huffmanCodes(table)) {
    entries.fill(bits << 8 | symbol, code << (16 - bits), (code + 1) << (16 - bits));
  }
  return entries;
}

function readDifference(reader: BitReader, table: Uint16Array): number {
  const entry = table[reader.peek16()];
  reader.take(entry >> 8);
  const size = entry & 15;
  const value = reader.take(size);
  return size > 0 && value < 1 << (size - 1) ? value - (1 << size) + 1 : value;
}

function writeDifference(writer: BitWriter, difference: number): void {
  const size = 32 - Math.clz32(Math.abs(difference));
  writer.put(DC_CODES[size].code, DC_CODES[size].bits);
  writer.put((difference < 0 ? difference - 1 : difference) & ((1 << size) - 1), size);
}

function copyAcCoefficients(reader: BitReader, writer: BitWriter, table: Uint16Array): void {
  for (let coefficient = 1; coefficient < 64;) {
    const entry = table[reader.peek16()];
    writer.put(reader.take(entry >> 8), entry >> 8);
    if ((entry & 0xff) === 0) return;
    writer.put(reader.take(entry & 15), entry & 15);
    coefficient += (entry >> 4 & 15) + 1;
  }
}

class BitReader {
  #at = 0;
  #held = 0;
  #heldBits = 0;

  constructor(readonly bytes: Uint8Array) {}

  peek16(): number {
    while (this.#heldBits < 16) {
      const byte = this.#at < this.bytes.length ? this.bytes[this.#at] : 0;
      this.#at += byte === 0xff ? 2 : 1;
      this.#held = this.#held << 8 | byte;
      this.#heldBits += 8;
    }
    return this.#held >> (this.#heldBits - 16) & 0xffff;
  }

  take(bits: number): number {
    const value = this.peek16() >> (16 - bits);
    this.#heldBits -= bits;
    return value;
  }
}

class BitWriter {
  #bytes: Uint8Array;
  #length = 0;
  #held = 0;
  #heldBits = 0;

  constructor(expectedBytes: number) {
    this.#bytes = new Uint8Array(expectedBytes);
  }

  put(value: number, bits: number): void {
    this.#held = this.#held << bits | value;
    for (this.#heldBits += bits; this.#heldBits >= 8; this.#heldBits -= 8) {
      const byte = this.#held >> (this.#heldBits - 8) & 0xff;
      this.#putByte(byte);
      if (byte === 0xff) this.#putByte(0);
    }
  }

  putMarker(marker: number): void {
    const padding = -this.#heldBits & 7;
    this.put((1 << padding) - 1, padding);
    this.#putByte(0xff);
    this.#putByte(marker);
  }

  written(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  #putByte(byte: number): void {
    if (this.#length === this.#bytes.length) this.#bytes = concatenate([this.#bytes, this.#bytes]);
    this.#bytes[this.#length++] = byte;
  }
}
