/** Numbers as the ISPs' registers hold them. Whatever goes in, the result fits its field. */

import type { Rgb } from "../../common/numbers.ts";

/** Drops the fraction and holds the rest between the limits. NaN gives 0, or the nearest limit. */
export function truncated(value: number, min: number, max: number): number {
  const whole = Math.trunc(value) || 0;
  return whole < min ? min : whole > max ? max : whole;
}

/** `value * 2 ** fractionBits`, rounded, in a field of `bits` in all. */
export function unsigned(value: number, bits: number, fractionBits = 0): number {
  return truncated(Math.round(value * (1 << fractionBits)), 0, (1 << bits) - 1);
}

/** As `unsigned`, with halves rounded away from zero. */
export function signed(value: number, bits: number, fractionBits: number): number {
  const limit = 1 << (bits - 1);
  const rounded = Math.sign(value) * Math.round(Math.abs(value) * (1 << fractionBits));
  return truncated(rounded, -limit, limit - 1);
}

/** What raises all colour gains until none is below 1, so that clipped highlights stay white. */
export function extraGain({ r, g, b }: Rgb): number {
  return 1 / Math.max(0.1, Math.min(r, g, b, 1));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function putU16s(view: DataView, offset: number, values: readonly number[]): void {
  for (let index = 0; index < values.length; index++) {
    view.setUint16(offset + 2 * index, values[index], true);
  }
}

/** Exact up to 2 ** 53, which no sum of a frame's pixels reaches. */
export function getU64(view: DataView, offset: number): number {
  return view.getUint32(offset, true) + view.getUint32(offset + 4, true) * 2 ** 32;
}
