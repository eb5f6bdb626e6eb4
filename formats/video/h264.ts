/** The little of H.264's syntax that containers need. */

import { bigEndian, concatenate } from "../bytes.ts";

export const UNIT = {
  slice: 1,
  keySlice: 5,
  sequenceParameters: 7,
  pictureParameters: 8,
  delimiter: 9,
};

const START_CODE = Uint8Array.of(0, 0, 0, 1);

export function unitType(unit: Uint8Array): number {
  return unit[0] & 0x1f;
}

export function isParameterSet(unit: Uint8Array): boolean {
  return unitType(unit) === UNIT.sequenceParameters || unitType(unit) === UNIT.pictureParameters;
}

export function isSlice(unit: Uint8Array): boolean {
  return unitType(unit) === UNIT.slice || unitType(unit) === UNIT.keySlice;
}

/** Whether the unit begins a B-frame, which is coded after a frame that is shown after it. */
export function beginsBFrame(unit: Uint8Array): boolean {
  // Two Exp-Golomb codes: 1 for the first macroblock, then 010 or 00111 for slice type 1 or 6.
  return unitType(unit) === UNIT.slice && (unit[1] >> 4 === 0b1010 || unit[1] >> 2 === 0b100111);
}

/** Whether the bytes open with a start code and a unit's header, whose top bit is always 0. */
export function beginsWithUnit(bytes: Uint8Array): boolean {
  let zeros = 0;
  while (bytes[zeros] === 0) zeros++;
  return zeros >= 2 && bytes[zeros] === 1 && bytes[zeros + 1] < 0x80;
}

/** The units of an Annex B frame, without their start codes. */
export function splitUnits(frame: Uint8Array): Uint8Array[] {
  const starts: number[] = [];
  for (let at = frame.indexOf(1, 2); at >= 0; at = frame.indexOf(1, at + 1)) {
    if (frame[at - 1] === 0 && frame[at - 2] === 0) starts.push(at + 1);
  }
  return starts.map((start, index) => {
    let end = index + 1 < starts.length ? starts[index + 1] - 3 : frame.length;
    while (end > start && frame[end - 1] === 0) end--;
    return frame.subarray(start, end);
  });
}

export function joinUnits(units: readonly Uint8Array[]): Uint8Array {
  return concatenate(units.flatMap((unit) => [START_CODE, unit]));
}

/** A frame as MP4 and Matroska store it: each unit after its length, without parameter sets. */
export function lengthPrefixed(frame: Uint8Array): Uint8Array[] {
  return splitUnits(frame)
    .filter((unit) => !isParameterSet(unit) && unitType(unit) !== UNIT.delimiter)
    .flatMap((unit) => [bigEndian(unit.length, 4), unit]);
}

/** The record of a keyframe's parameter sets that those containers keep in their header. */
export function decoderConfiguration(keyframe: Uint8Array): Uint8Array {
  const units = splitUnits(keyframe);
  const [sequence, picture] = [UNIT.sequenceParameters, UNIT.pictureParameters]
    .map((type) => units.find((unit) => unitType(unit) === type)!);
  const isHighProfile = sequence[1] >= 100;
  return concatenate([
    // Version; profile and level; four-byte lengths; one sequence parameter set.
    Uint8Array.of(1, ...sequence.subarray(1, 4), 0xff, 0xe1),
    bigEndian(sequence.length, 2),
    sequence,
    Uint8Array.of(1),
    bigEndian(picture.length, 2),
    picture,
    // 4:2:0 at 8 bits, no extensions.
    Uint8Array.from(isHighProfile ? [0xfd, 0xf8, 0xf8, 0] : []),
  ]);
}
