/** The colour science that DNG's matrices rest on. */

import {
  diagonal,
  invert,
  type Matrix3,
  multiply,
  transform,
  type Vector3,
} from "../../common/matrix3.ts";
import type { Rgb } from "../../common/numbers.ts";

export const SRGB_TO_XYZ: Matrix3 = [
  0.4124564,
  0.3575761,
  0.1804375,
  0.2126729,
  0.7151522,
  0.072175,
  0.0193339,
  0.119192,
  0.9503041,
];
export const XYZ_TO_SRGB: Matrix3 = invert(SRGB_TO_XYZ)!;
const BRADFORD: Matrix3 = [
  0.8951,
  0.2664,
  -0.1614,
  -0.7502,
  1.7135,
  0.0367,
  0.0389,
  -0.0685,
  1.0296,
];

export const ONES: Vector3 = [1, 1, 1];
export const D65: Vector3 = transform(SRGB_TO_XYZ, ONES);
export const D50: Vector3 = xyzOf(0.3457, 0.3585);

export interface Illuminant {
  /** EXIF's LightSource number. */
  code: number;
  temperatureK: number;
  white: Vector3;
}

export const TUNGSTEN: Illuminant = {
  code: 17,
  temperatureK: 2856,
  white: xyzOf(0.44757, 0.40745),
};
export const DAYLIGHT: Illuminant = { code: 21, temperatureK: 6504, white: D65 };

/** The other light sources: their codes, temperature and chromaticity. */
const OTHER_LIGHTS: readonly [number[], number, number, number][] = [
  [[3], 2856, 0.44757, 0.40745],
  [[16], 2940, 0.4402, 0.4031],
  [[24], 3200, 0.4234, 0.399],
  [[15], 3450, 0.4091, 0.3941],
  [[2, 14], 4230, 0.3721, 0.3751],
  [[18], 4874, 0.3484, 0.3516],
  [[13, 23], 5003, 0.3457, 0.3585],
  [[1, 4, 9, 20], 5503, 0.3324, 0.3474],
  [[12], 6430, 0.3131, 0.3371],
  [[10], 6504, 0.3127, 0.329],
  [[19], 6774, 0.3101, 0.3162],
  [[11, 22], 7504, 0.299, 0.3149],
];

export function illuminantOf(code: number): Illuminant | undefined {
  const other = OTHER_LIGHTS.find(([codes]) => codes.includes(code));
  if (other) return { code, temperatureK: other[1], white: xyzOf(other[2], other[3]) };
  return [TUNGSTEN, DAYLIGHT].find((illuminant) => illuminant.code === code);
}

export function xyzOf(x: number, y: number): Vector3 {
  return [x / y, 1, (1 - x - y) / y];
}

/** McCamy's approximation, within about 1% from 2000 to 10000 K. */
export function temperatureOf([x, y, z]: Vector3): number {
  const sum = x + y + z;
  const slope = (x / sum - 0.332) / (0.1858 - y / sum);
  return ((449 * slope + 3525) * slope + 6823.3) * slope + 5520.33;
}

/** Bradford's adaptation of XYZ, which takes one white exactly to the other. */
export function adaptation(from: Vector3, to: Vector3): Matrix3 {
  const [source, target] = [transform(BRADFORD, from), transform(BRADFORD, to)];
  return multiply(invert(BRADFORD)!, diagonal(...target), reciprocalDiagonal(source), BRADFORD);
}

export function reciprocalDiagonal([first, second, third]: Vector3): Matrix3 {
  return diagonal(1 / first, 1 / second, 1 / third);
}

/** How far a temperature lies from one to another, in reciprocal kelvin as DNG interpolates. */
export function shareBetween(temperatureK: number, fromK: number, toK: number): number {
  return (1 / temperatureK - 1 / fromK) / (1 / toK - 1 / fromK);
}

export function blend(from: Matrix3, to: Matrix3, share: number): Matrix3 {
  return from.map((value, index) => value + (to[index] - value) * share);
}

/** Scales each row so that grey stays grey. */
export function keepingGrey(ccm: Matrix3): Matrix3 {
  return multiply(reciprocalDiagonal(transform(ccm, ONES)), ccm);
}

/** What the sensor reads for grey, with green at 1. */
export function neutralOf({ r, g, b }: Rgb): Vector3 {
  return [g / r, 1, g / b];
}

export function gainsOf([r, g, b]: Vector3): Rgb {
  return { r: g / r, g: 1, b: g / b };
}
