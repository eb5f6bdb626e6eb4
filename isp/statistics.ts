/** What the ISP measures in a raw frame for the control algorithms, and how they ask for it. */

import type { Rgb } from "../common/numbers.ts";
import type { ChannelLevels, NoiseProfile, ShadingGrid } from "../formats/shot.ts";
import type { DetailRequest, DetailStatistics } from "./plugin_statistics/types.ts";

/** The ISP that a tuning file was written for, which fixes the layout of the statistics. */
export type Target = "bcm2835" | "pisp";

/**
 * Sums of linear values (black level removed, full scale 65535) over parts of the frame. Counts
 * are in 2x2 Bayer cells, on the scale of the whole frame even where the ISP samples a share.
 */
export interface ColourSums extends Rgb<Float64Array> {
  count: Float64Array;
}

/** Equal zones that cover the frame, in row order. */
export interface ColourZones extends ColourSums {
  columns: number;
  rows: number;
}

/** A fine grid of 16x16-pixel cells, before white balance, as the IPU3 gathers it. */
export interface ColourCells extends Rgb<Float32Array> {
  columns: number;
  rows: number;
  /** The share of each cell that is saturated, 0 to 1. `r`, `g` and `b` are means of the rest. */
  saturatedShare: Float32Array;
}

/** A measure of fine detail for each of 4x3 (bcm2835) or 8x8 (pisp) zones. */
export interface FocusZones {
  columns: number;
  rows: number;
  contrast: Float64Array;
}

/** What the ISP measures in one frame, always before digital gain. */
export interface Statistics {
  /**
   * Before white balance, without cells that have a channel above 98% of full scale.
   * bcm2835: 16x12, after lens shading. pisp: 32x32, before it.
   */
  zones: ColourZones;
  /** bcm2835 only: 15 unweighted metering regions, after lens shading, before white balance. */
  agcRegions?: ColourSums;
  /** pisp only: unweighted luma of the whole frame, after white balance. */
  frameLuma?: { sum: number; count: number };
  /**
   * bcm2835: green in 128 bins, unweighted, after lens shading.
   * pisp: luma after white balance in 1024 bins, weighted for metering.
   */
  histogram: Float64Array;
  focus: FocusZones;
  /** Present only when asked for. */
  cells?: ColourCells;
  /** Present only when asked for. */
  detail?: DetailStatistics;
  /** Present only when asked for, of the software ISP, and if enough of the frame shows its noise. */
  noise?: NoiseProfile;
}

/** What the ISP must know to measure a frame the way the target's hardware would. */
export interface StatisticsRequest {
  target: Target;
  blackLevels: ChannelLevels;
  /** Applied before the black level, for sensors that compand their output. */
  decompand?: Curve;
  /** Used on bcm2835. */
  shading?: ShadingGrid;
  /** Used on pisp. */
  colourGains: Rgb;
  /** Used on pisp: 15x15 integers from 0 to 15. Without them every cell counts once. */
  meteringWeights?: ArrayLike<number>;
  /** Steps within this noise add nothing to the focus figures. By default, a slope of 3. */
  noise?: NoiseProfile;
  wantCells?: boolean;
  wantNoise?: boolean;
  /** Must have passed `checkDetailRequest`. It uses `shading` and `colourGains` on any target. */
  detail?: DetailRequest;
  /** Used for `detail.ae.afterGains` alone. By default, 1. */
  digitalGain?: number;
}

/** Straight segments through points on the 16-bit scale, with `x` rising. */
export interface Curve {
  x: readonly number[];
  y: readonly number[];
}
