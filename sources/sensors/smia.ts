/** Reads the registers that a sensor sends ahead of each picture, in SMIA's tagged format. */

import { clamp } from "../../common/numbers.ts";

const LINE_START = 0x0a;
const TAG = { addressHigh: 0xaa, addressLow: 0xa5, value: 0x5a, skip: 0x55, lineEnd: 0x07 };
const REGISTER_LINES = 2;

/** Lines are packed like pixels, so the places of the low bits hold filler. */
function isFiller(index: number, bitDepth: number): boolean {
  if (bitDepth === 10) return index % 5 === 4;
  if (bitDepth === 12) return index % 3 === 2;
  return bitDepth === 14 && index % 7 >= 4;
}

/** Stops once it has all the `wanted` addresses. Undefined if the data is malformed or lacks one. */
export function readRegisters(
  data: Uint8Array,
  bitDepth: number,
  wanted: ReadonlySet<number>,
): Map<number, number> | undefined {
  if (data[0] !== LINE_START) return undefined;
  const registers = new Map<number, number>();
  let [lineStart, position, address, line] = [0, 0, 0, 0];
  const nextByte = (): number | undefined => {
    do position++; while (isFiller(position - lineStart, bitDepth));
    return data[position];
  };
  while (registers.size < wanted.size) {
    const [tag, value] = [nextByte(), nextByte()];
    if (value === undefined) return undefined;
    if (tag === TAG.addressHigh) address = (value << 8) | (address & 0xff);
    else if (tag === TAG.addressLow) address = (address & 0xff00) | value;
    else if (tag === TAG.value || tag === TAG.skip) {
      if (tag === TAG.value && wanted.has(address)) registers.set(address, value);
      address++;
    } else if (tag === TAG.lineEnd && value === TAG.lineEnd && ++line < REGISTER_LINES) {
      lineStart = position = data.indexOf(LINE_START, position);
      if (lineStart < 0) return undefined;
    } else return undefined;
  }
  return registers;
}

/** What the sensor says that it did. Lengths lack the long-exposure shift. */
export interface SensorRegisters {
  exposureLines: number;
  gainCode: number;
  frameLines: number;
  linePixels: number;
  temperatureC?: number;
}

const ADDRESS = { exposureLines: 0x0202, gainCode: 0x0204, frameLines: 0x0340, linePixels: 0x0342 };
const TEMPERATURE_ADDRESS = 0x013a;
const EXPOSURE_ADDRESSES = new Set(Object.values(ADDRESS).flatMap((high) => [high, high + 1]));
const ALL_ADDRESSES = new Set([...EXPOSURE_ADDRESSES, TEMPERATURE_ADDRESS]);

export function readSensorRegisters(
  data: Uint8Array,
  bitDepth: number,
  hasThermometer: boolean,
): SensorRegisters | undefined {
  const bytes = readRegisters(data, bitDepth, hasThermometer ? ALL_ADDRESSES : EXPOSURE_ADDRESSES);
  if (!bytes) return undefined;
  const word = (address: number): number => bytes.get(address)! * 256 + bytes.get(address + 1)!;
  const temperature = bytes.get(TEMPERATURE_ADDRESS);
  return {
    exposureLines: word(ADDRESS.exposureLines),
    gainCode: word(ADDRESS.gainCode),
    frameLines: word(ADDRESS.frameLines),
    linePixels: word(ADDRESS.linePixels),
    temperatureC: temperature === undefined ? undefined : clamp((temperature << 24) >> 24, -20, 80),
  };
}
