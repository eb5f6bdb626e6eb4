/** What the control algorithms tell the ISP about how to develop one frame. */

import type { Matrix3 } from "../common/matrix3.ts";
import type { Rgb } from "../common/numbers.ts";
import type { ChannelLevels, NoiseProfile, ShadingGrid } from "../formats/shot.ts";
import type { Curve } from "./statistics.ts";

/** Differences within the profile are noise. `strength` is the denoised share of the output. */
export interface SpatialDenoise extends NoiseProfile {
  strength: number;
  /** The profile for pixels that temporal denoise has not averaged. */
  withoutTemporal?: NoiseProfile;
}

export interface TemporalDenoise extends NoiseProfile {
  /** A pixel that took less than this share from earlier frames counts as not averaged. */
  threshold: number;
  /** This frame's exposure time times its analogue gain, so that earlier ones can be matched to it. */
  exposureUs?: number;
}

export interface ColourDenoise {
  /** Chroma differences below this, on the 16-bit scale, are noise. */
  threshold: number;
  strength: number;
  highQuality: boolean;
}

/**
 * Shifts of red and blue in pixels, at the 9x9 corners of 8x8 equal cells, in row order. Each is
 * the lens's own shift, positive to the right and down: where the lens puts red 0.3 pixels to the right
 * of green, `rx` is 0.3. Raspberry Pi's stock tunings hold the same.
 */
export interface ChromaticAberration {
  rx: ArrayLike<number>;
  ry: ArrayLike<number>;
  bx: ArrayLike<number>;
  by: ArrayLike<number>;
}

/** Each is a factor on the ISP's own default, so 1 is neutral. */
export interface Sharpening {
  threshold: number;
  strength: number;
  limit: number;
}

/** Merges this frame with the one before, which had the other exposure. */
export interface Stitch {
  /** Which of the pair this frame is. */
  channel: "short" | "long";
  /** This frame's exposure time times its analogue gain, from which the pair's ratio follows. */
  exposureUs: number;
  /** The long frame's level at which the short one starts to take over. */
  thresholdLo: number;
  /** The hand-over spans `2 ** diffPower` levels. */
  diffPower: number;
  /**
   * Frames that differ by more than this share of full scale show motion. With `findsFaintMotion` it
   * scales the allowance for noise instead, which is usual at 0.005.
   */
  motionThreshold: number;
}

/** A curve applied to the local mean brightness, so that detail survives. */
export interface Tonemap {
  curve: Curve;
  /** Differences up to `detailConstant + detailSlope * level` count as detail, not as edges. */
  detailConstant: number;
  detailSlope: number;
  /** How widely the local mean reaches. */
  iirStrength: number;
  /** The gain on detail. */
  strength: number;
}

/**
 * All that the ISP needs to develop one frame. Levels are on the 16-bit scale, in the sensor's
 * linear values before any gain. A block that is absent is off.
 */
export interface IspParams {
  decompand?: Curve;
  blackLevels: ChannelLevels;
  /** 1 is normal and 2 is strong. */
  defectStrength?: number;
  /** The sensor's noise in this frame, where it is known. */
  noise?: NoiseProfile;
  /** Set where that comes from the frames, and so allows for whatever has been done to them. */
  isNoiseMeasured?: boolean;
  /** The two greens may differ by `offset + slope * level` with no detail being there. */
  greenEqualisation?: { offset: number; slope: number };
  temporalDenoise?: TemporalDenoise;
  spatialDenoise?: SpatialDenoise;
  /**
   * Whether the software ISP's `best` preset denoises in the way that keeps more texture. Otherwise
   * it does so as in the first release.
   */
  keepsTexture?: boolean;
  /** The stronger settings to use instead on a frame that takes nothing from earlier ones. */
  withoutHistory?: Pick<IspParams, "spatialDenoise" | "colourDenoise">;
  stitch?: Stitch;
  /**
   * Whether the software ISP's temporal denoise and stitching find motion by colour and over a wide
   * neighbourhood. Otherwise they go by brightness, as in the first release.
   */
  findsFaintMotion?: boolean;
  shading?: ShadingGrid;
  colourGains: Rgb;
  /** Gr's gain over Gb's, whose mean is `colourGains.g`. By default, 1. */
  greenRatio?: number;
  digitalGain: number;
  chromaticAberration?: ChromaticAberration;
  tonemap?: Tonemap;
  ccm?: Matrix3;
  /** Per channel, 0 to 2: headroom in bits kept above white through the colour matrix. */
  saturationShifts?: Rgb;
  gamma?: Curve;
  /** Whether the software ISP keeps the hue of colours that pass white. Otherwise each is clipped. */
  rollsOffHighlights?: boolean;
  colourDenoise?: ColourDenoise;
  sharpening?: Sharpening;
}
