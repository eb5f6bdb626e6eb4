/** From gains and matrices to sRGB, to the tags that give other raw developers the same colours. */

import {
  diagonal,
  IDENTITY,
  invert,
  type Matrix3,
  multiply,
  transform,
} from "../../common/matrix3.ts";
import { clamp } from "../../common/numbers.ts";
import type { LightCalibration, RawDescription } from "../shot.ts";
import { TAG } from "../tiff/tags.ts";
import { field, type ValueField } from "../tiff/write.ts";
import {
  adaptation,
  blend,
  D50,
  D65,
  DAYLIGHT,
  type Illuminant,
  keepingGrey,
  neutralOf,
  shareBetween,
  SRGB_TO_XYZ,
  TUNGSTEN,
  XYZ_TO_SRGB,
} from "./colorimetry.ts";

type Calibrations = NonNullable<RawDescription["calibrations"]>;

const MATRIX_DENOMINATOR = 1_000_000;

export function colourFields({ asShot = {}, calibrations }: RawDescription): ValueField[] {
  const fields = asShot.gains
    ? [field(TAG.AsShotNeutral, "rational", ...neutralOf(asShot.gains))]
    : [];
  if (calibrations && calibrations[0].temperatureK !== calibrations[1].temperatureK) {
    return [
      ...fields,
      ...profileFields(1, TUNGSTEN, calibrationAt(calibrations, TUNGSTEN.temperatureK)),
      ...profileFields(2, DAYLIGHT, calibrationAt(calibrations, DAYLIGHT.temperatureK)),
    ];
  }
  // Calling the shot's own light D65 is what makes every developer apply exactly this matrix.
  const { gains = { r: 1, g: 1, b: 1 }, ccm = calibrations?.[0].ccm ?? IDENTITY } = asShot;
  return [...fields, ...profileFields(1, DAYLIGHT, { gains, ccm })];
}

/** Developers expect the standard lights, so calibrations made near them are carried there. */
function calibrationAt([from, to]: Calibrations, temperatureK: number): LightCalibration {
  const share = shareBetween(temperatureK, from.temperatureK, to.temperatureK);
  const gain = (channel: "r" | "g" | "b"): number =>
    from.gains[channel] * (to.gains[channel] / from.gains[channel]) ** clamp(share, -1, 2);
  return {
    gains: { r: gain("r"), g: gain("g"), b: gain("b") },
    ccm: blend(from.ccm, to.ccm, clamp(share, 0, 1)),
  };
}

function profileFields(
  number: 1 | 2,
  illuminant: Illuminant,
  { gains, ccm }: LightCalibration,
): ValueField[] {
  // A matrix without an inverse, as no saturation gives, cannot be stated.
  const toSrgb = invert(keepingGrey(ccm)) ? keepingGrey(ccm) : IDENTITY;
  const colour = multiply(
    diagonal(...neutralOf(gains)),
    invert(toSrgb)!,
    XYZ_TO_SRGB,
    adaptation(illuminant.white, D65),
  );
  const peak = Math.max(...transform(colour, D50));
  return [
    field(TAG[`CalibrationIlluminant${number}`], "short", illuminant.code),
    matrixField(TAG[`ColorMatrix${number}`], colour.map((value) => value / peak)),
    matrixField(TAG[`ForwardMatrix${number}`], multiply(adaptation(D65, D50), SRGB_TO_XYZ, toSrgb)),
  ];
}

function matrixField(tag: number, matrix: Matrix3): ValueField {
  const values = matrix.flatMap((
    value,
  ) => [Math.round(value * MATRIX_DENOMINATOR), MATRIX_DENOMINATOR]);
  return { tag, type: "srational", values };
}
