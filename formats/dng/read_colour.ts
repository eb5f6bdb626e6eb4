/** From DNG's matrices, which take XYZ to the camera, to gains and a matrix to sRGB. */

import {
  diagonal,
  IDENTITY,
  invert,
  type Matrix3,
  multiply,
  transform,
  type Vector3,
} from "../../common/matrix3.ts";
import { clamp } from "../../common/numbers.ts";
import type { LightCalibration, RawDescription } from "../shot.ts";
import type { TiffDirectory } from "../tiff/read.ts";
import { TAG } from "../tiff/tags.ts";
import {
  adaptation,
  blend,
  D50,
  D65,
  gainsOf,
  type Illuminant,
  illuminantOf,
  keepingGrey,
  ONES,
  reciprocalDiagonal,
  shareBetween,
  temperatureOf,
  XYZ_TO_SRGB,
  xyzOf,
} from "./colorimetry.ts";

interface Profile {
  /** From XYZ to the reference camera. */
  colour: Matrix3;
  /** From the reference camera to this one, analogue balance included. */
  individual: Matrix3;
  /** From the white-balanced reference camera to XYZ under D50. */
  forward?: Matrix3;
  illuminant?: Illuminant;
}

/** These fold the frame's own gains and matrix into one ColorMatrix, and call any light D65. */
const PI_SOFTWARE = /^(rpicam|libcamera|PiDNG|Picamera2)/i;
const WHITE_SEARCH_STEPS = 12;
/** Gains and matrix entries beyond this can only come from damage. */
const MAX_FACTOR = 100;

export function readColour(
  directory: TiffDirectory,
): Pick<RawDescription, "asShot" | "calibrations"> {
  const profiles = readProfiles(directory);
  const neutral = readNeutral(directory, profiles);
  const gains = neutral && gainsOf(neutral);
  if (profiles.length === 0) return { asShot: gains && { gains } };

  const [warm, cool] = profiles.length === 2 ? profiles.map(calibrationOf) : [];
  const calibrations = warm && cool && [warm, cool] as const;
  if (!neutral) {
    const daylight = profileAt(profiles, temperatureOf(D65));
    const ccm = correctionOf(daylight, transform(toCamera(daylight), D65));
    return { asShot: ccm && { ccm }, calibrations };
  }
  if (profiles.length === 1 && PI_SOFTWARE.test(directory.text(TAG.Software) ?? "")) {
    const ccm = multiply(XYZ_TO_SRGB, invert(toCamera(profiles[0]))!, diagonal(...neutral));
    if (transform(ccm, ONES).every((sum) => Math.abs(sum - 1) < 0.05)) {
      return { asShot: { gains, ccm } };
    }
  }
  // The matrix depends on the light's temperature, which only the matrix can tell.
  let temperatureK = 5000;
  for (let step = 0; step < WHITE_SEARCH_STEPS; step++) {
    const toXyz = invert(toCamera(profileAt(profiles, temperatureK))) ?? IDENTITY;
    temperatureK = clamp(temperatureOf(transform(toXyz, neutral)), 1500, 25_000) || temperatureK;
  }
  const ccm = correctionOf(profileAt(profiles, temperatureK), neutral);
  // One matrix tells too little of the light to state its temperature.
  return {
    asShot: { gains, ...ccm && { ccm }, ...calibrations && { temperatureK } },
    calibrations,
  };
}

/** None, one, or two under different known lights, the warmer first. */
function readProfiles(directory: TiffDirectory): Profile[] {
  const matrix = (tag: number): Matrix3 | undefined => {
    const values = directory.numbers(tag);
    return values?.length === 9 && invert(values) ? values : undefined;
  };
  const balance = diagonal(...positiveTriple(directory.numbers(TAG.AnalogBalance)) ?? ONES);
  const calibrationApplies = directory.text(TAG.CameraCalibrationSignature) ===
    directory.text(TAG.ProfileCalibrationSignature);
  const profiles = ([1, 2] as const).flatMap((number) => {
    const colour = matrix(TAG[`ColorMatrix${number}`]);
    const calibration = calibrationApplies ? matrix(TAG[`CameraCalibration${number}`]) : undefined;
    const individual = multiply(balance, calibration ?? IDENTITY);
    if (!colour || !invert(multiply(individual, colour))) return [];
    const illuminant = illuminantOf(directory.number(TAG[`CalibrationIlluminant${number}`]) ?? 0);
    return [{ colour, individual, forward: matrix(TAG[`ForwardMatrix${number}`]), illuminant }];
  });
  const [first, second] = profiles.map(({ illuminant }) => illuminant?.temperatureK);
  if (!first || !second || first === second) return profiles.slice(0, 1);
  return first < second ? profiles : profiles.reverse();
}

function positiveTriple(values: readonly number[] | undefined): Vector3 | undefined {
  const isSound = values?.length === 3 &&
    values.every((value) =>
      value > 0 && value / values[1] < MAX_FACTOR && values[1] / value < MAX_FACTOR
    );
  return isSound ? [values[0], values[1], values[2]] : undefined;
}

function readNeutral(directory: TiffDirectory, profiles: Profile[]): Vector3 | undefined {
  const stated = positiveTriple(directory.numbers(TAG.AsShotNeutral));
  const [x, y] = directory.numbers(TAG.AsShotWhiteXY) ?? [];
  if (stated || !y || profiles.length === 0) return stated;
  const white = xyzOf(x, y);
  return positiveTriple(transform(toCamera(profileAt(profiles, temperatureOf(white))), white));
}

function toCamera({ individual, colour }: Profile): Matrix3 {
  return multiply(individual, colour);
}

function profileAt([warm, cool]: Profile[], temperatureK: number): Profile {
  if (!cool) return warm;
  const share = clamp(
    shareBetween(temperatureK, warm.illuminant!.temperatureK, cool.illuminant!.temperatureK),
    0,
    1,
  );
  return {
    colour: blend(warm.colour, cool.colour, share),
    individual: blend(warm.individual, cool.individual, share),
    forward: warm.forward && cool.forward
      ? blend(warm.forward, cool.forward, share)
      : warm.forward ?? cool.forward,
  };
}

/** The matrix from white-balanced camera RGB to sRGB, in the light where grey reads `neutral`. */
function correctionOf(profile: Profile, neutral: Vector3): Matrix3 | undefined {
  const toReference = invert(profile.individual);
  const toXyz = invert(toCamera(profile));
  if (!toReference || !toXyz) return undefined;
  const toD65 = profile.forward
    ? multiply(
      adaptation(D50, D65),
      profile.forward,
      reciprocalDiagonal(transform(toReference, neutral)),
      toReference,
    )
    : multiply(adaptation(transform(toXyz, neutral), D65), toXyz);
  const ccm = keepingGrey(multiply(XYZ_TO_SRGB, toD65, diagonal(...neutral)));
  return ccm.every((value) => Math.abs(value) < MAX_FACTOR) ? ccm : undefined;
}

function calibrationOf(profile: Profile): Required<LightCalibration> | undefined {
  const { temperatureK, white } = profile.illuminant!;
  const neutral = positiveTriple(transform(toCamera(profile), white));
  const ccm = neutral && correctionOf(profile, neutral);
  return ccm && { temperatureK, gains: gainsOf(neutral), ccm };
}
