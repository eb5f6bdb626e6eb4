/** Lays out a little-endian TIFF structure, as EXIF and DNG both use. */

import { roundUp } from "../../common/numbers.ts";
import { utf8, viewOf } from "../bytes.ts";
import { FIELD_TYPES, isRational, type TiffFieldType } from "./field_types.ts";

/** Rationals are listed as numerator, denominator, numerator and so on. */
export interface ValueField {
  tag: number;
  type: TiffFieldType;
  values: ArrayLike<number>;
}

/** A field that holds the offsets of directories or of blocks of data. */
export interface PointerField {
  tag: number;
  targets: readonly (Directory | Uint8Array)[];
}

export type TiffField = ValueField | PointerField;

export interface Directory {
  /** In any order. Of two with the same tag, the later one counts. */
  fields: readonly TiffField[];
  next?: Directory;
}

const HEADER = Uint8Array.of(0x49, 0x49, 42, 0, 8, 0, 0, 0);
const ENTRY_BYTES = 12;
const INLINE_BYTES = 4;

/** A field of numbers. Those of a rational type become the nearest fractions that fit. */
export function field(tag: number, type: TiffFieldType, ...numbers: number[]): ValueField {
  return { tag, type, values: isRational(type) ? numbers.flatMap(toFraction) : numbers };
}

/** A text field, or none for no text. */
export function textField(tag: number, text: string | undefined): ValueField[] {
  return text ? [{ tag, type: "ascii", values: utf8(`${text}\0`) }] : [];
}

/** The last convergent of the continued fraction whose terms fit in 31 bits. */
export function toFraction(value: number): [number, number] {
  const limit = 2 ** 31 - 1;
  const magnitude = Math.min(Math.abs(value), limit);
  let [numerator, denominator, lastNumerator, lastDenominator] = [1, 0, 0, 1];
  for (
    let rest = magnitude;
    !(Math.abs(numerator / denominator - magnitude) <= magnitude * 1e-13);
  ) {
    const whole = Math.floor(rest);
    const next = [whole * numerator + lastNumerator, whole * denominator + lastDenominator];
    if (!(Math.max(...next) <= limit)) break;
    [lastNumerator, lastDenominator, numerator, denominator] = [numerator, denominator, ...next];
    rest = 1 / (rest - whole);
  }
  return [value < 0 ? -numerator : numerator, denominator];
}

/** The file as parts: header, directories, then the blocks themselves, which are not copied. */
export function encodeTiff(first: Directory): Uint8Array[] {
  const directories: Directory[] = [];
  const blocks: Uint8Array[] = [];
  const collect = (item: Directory | Uint8Array): void => {
    if (item instanceof Uint8Array) return void blocks.push(item);
    directories.push(item);
    for (const entry of item.fields) if ("targets" in entry) entry.targets.forEach(collect);
    if (item.next) collect(item.next);
  };
  collect(first);

  // A directory's size does not depend on the offsets in it, so a first pass without them finds it.
  const offsets = new Map<Directory | Uint8Array, number>();
  const bytesOf = (item: Directory | Uint8Array): Uint8Array =>
    item instanceof Uint8Array ? item : encodeDirectory(item, (target) => offsets.get(target) ?? 0);
  const items = [...directories, ...blocks];
  let end = HEADER.length;
  for (const item of items) {
    offsets.set(item, end);
    end += roundUp(bytesOf(item).length, 2);
  }
  const padded = (bytes: Uint8Array): Uint8Array[] =>
    bytes.length % 2 ? [bytes, new Uint8Array(1)] : [bytes];
  return [HEADER.slice(), ...items.map(bytesOf).flatMap(padded)];
}

function encodeDirectory(
  directory: Directory,
  offsetOf: (item: Directory | Uint8Array) => number,
): Uint8Array {
  const entries = [...new Map(directory.fields.map((entry) => [entry.tag, entry])).values()]
    .sort((a, b) => a.tag - b.tag)
    .map((entry) =>
      "targets" in entry ? field(entry.tag, "long", ...entry.targets.map(offsetOf)) : entry
    )
    .map((entry) => ({ ...entry, data: encodeValues(entry) }));
  const outsideBytes = (data: Uint8Array): number =>
    data.length > INLINE_BYTES ? roundUp(data.length, 2) : 0;
  const entriesEnd = 2 + entries.length * ENTRY_BYTES;
  let free = entriesEnd + 4;
  const bytes = new Uint8Array(entries.reduce((sum, { data }) => sum + outsideBytes(data), free));
  const view = viewOf(bytes);
  view.setUint16(0, entries.length, true);
  entries.forEach(({ tag, type, data }, index) => {
    const at = 2 + index * ENTRY_BYTES;
    view.setUint16(at, tag, true);
    view.setUint16(at + 2, FIELD_TYPES[type].code, true);
    view.setUint32(at + 4, data.length / FIELD_TYPES[type].bytes, true);
    if (data.length <= INLINE_BYTES) return bytes.set(data, at + 8);
    view.setUint32(at + 8, offsetOf(directory) + free, true);
    bytes.set(data, free);
    free += outsideBytes(data);
  });
  if (directory.next) view.setUint32(entriesEnd, offsetOf(directory.next), true);
  return bytes;
}

function encodeValues({ type, values }: ValueField): Uint8Array {
  const { element, bytes } = FIELD_TYPES[type];
  if (bytes === 1) return new Uint8Array(values);
  const elementBytes = isRational(type) ? 4 : bytes;
  const view = new DataView(new ArrayBuffer(values.length * elementBytes));
  for (let index = 0; index < values.length; index++) {
    view[`set${element}`](index * elementBytes, values[index], true);
  }
  return new Uint8Array(view.buffer);
}
