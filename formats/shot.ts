import type { Rectangle } from "../common/geometry.ts";
import type { Matrix3 } from "../common/matrix3.ts";
import type { Rgb } from "../common/numbers.ts";

/** How a picture was taken, as EXIF records it. What is unknown is left out, never invented. */
export interface ShotInfo {
  make?: string;
  model?: string;
  software?: string;
  takenAt?: Date;
  exposureUs?: number;
  analogueGain?: number;
  /** Gain applied after the sensor. A DNG holds it as BaselineExposure. */
  digitalGain?: number;
  lensPositionDioptres?: number;
  /** Such as `short`, where HDR's exposures took turns. Only camtool's DNGs hold it. */
  hdrChannel?: string;
}

/** Gains at the centres of equal cells that cover the frame, in row order. */
export interface ShadingGrid extends Rgb<ArrayLike<number>> {
  columns: number;
  rows: number;
}

/** The colour of one light as the sensor sees it, and the correction for that light. */
export interface LightCalibration {
  temperatureK?: number;
  /** The gains that make grey neutral. */
  gains: Rgb;
  /** From white-balanced camera RGB to linear sRGB. */
  ccm: Matrix3;
}

/** Noise as a standard deviation of `constant + slope * sqrt(level)`, on the 16-bit scale. */
export interface NoiseProfile {
  constant: number;
  slope: number;
}

/** Levels of R, Gr, Gb and B, in that order whatever the frame's own. */
export type ChannelLevels = readonly [number, number, number, number];

/**
 * What a raw frame's samples mean. Levels are on the 16-bit scale of tuning files, where a
 * sample counts as `sample * 2 ** (16 - bitDepth)`.
 */
export interface RawDescription {
  blackLevels?: ChannelLevels;
  whiteLevel?: number;
  /** The light that the frame was taken in. A DNG may give gains, a matrix, both or neither. */
  asShot?: Partial<LightCalibration>;
  /** Calibrations under a warm and a cool light, each with its temperature. */
  calibrations?: readonly [Required<LightCalibration>, Required<LightCalibration>];
  shading?: ShadingGrid;
  noise?: NoiseProfile;
  /** For a merged burst: the share of one frame's noise deviation that is left. `noise` allows for it. */
  noiseLeft?: number;
  /** The part of the frame meant to be shown. */
  defaultCrop?: Rectangle;
  /** TIFF's code, 1 to 8, for the turn and mirroring that make the picture upright. */
  orientation?: number;
}
