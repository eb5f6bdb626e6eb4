/** The config with which the front end writes the sensor's samples as they are, and measures nothing. */

import type { RawFormat } from "../../../formats/raw_format.ts";
import { CONFIG_BYTES } from "./exchange.ts";

/** Places in `struct pisp_fe_config`. */
const AT = {
  enables: 36,
  bayerOrder: 40,
  isStreaming: 44,
  inputFormat: 48,
  outputBus: 520,
  compression: 548,
  outputFormat: 552,
  dirtyBlocks: 624,
  dirtyExtras: 628,
};
const ENABLE = { input: 1, compression: 0x40000, output: 0x80000 };
const DIRTY_GLOBAL_AND_BUS = 5;
const BAYER_ORDERS = { RGGB: 0, GBRG: 1, BGGR: 2, GRBG: 3, MONO: 128 };
const FORMAT_WORDS = { sixteenBits: 3, compressed: 0x01000000 };
/** libpisp's settings for the bus to memory, and for compression: an offset of 2048, and mode 1. */
const OUTPUT_BUS = [0xaf, 0x32, 0x10, 0x84, 0x40, 0x01, 0x00, 0x41];
const COMPRESSION = [0x00, 0x08, 0, 1];

export function neutralConfig(
  { width, height, strideBytes, order, packing }: RawFormat,
): Uint8Array {
  const bytes = new Uint8Array(CONFIG_BYTES);
  const view = new DataView(bytes.buffer);
  const writeFormat = (offset: number, word: number): void => {
    view.setUint16(offset, width, true);
    view.setUint16(offset + 2, height, true);
    view.setUint32(offset + 4, word, true);
    view.setInt32(offset + 8, strideBytes, true);
  };
  const isCompressed = packing === "comp1";
  const enables = ENABLE.input | ENABLE.output | (isCompressed ? ENABLE.compression : 0);
  view.setUint32(AT.enables, enables, true);
  view.setUint32(AT.dirtyBlocks, enables, true);
  view.setUint32(AT.dirtyExtras, DIRTY_GLOBAL_AND_BUS, true);
  bytes[AT.bayerOrder] = BAYER_ORDERS[order];
  bytes[AT.isStreaming] = 1;
  bytes.set(OUTPUT_BUS, AT.outputBus);
  if (isCompressed) bytes.set(COMPRESSION, AT.compression);
  writeFormat(AT.inputFormat, FORMAT_WORDS.sixteenBits);
  writeFormat(AT.outputFormat, isCompressed ? FORMAT_WORDS.compressed : FORMAT_WORDS.sixteenBits);
  return bytes;
}
