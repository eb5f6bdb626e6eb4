/**
 * The statistics that are gathered only when an algorithm asks for them, as plain data.
 * Levels are linear, from 0 at black to 1 where the sensor clips. Windows are fractions of the raw
 * frame. Lists of blocks hold 15x15 values in row order. `docs/statistics.md` defines each figure.
 */

import type { Rectangle } from "../../common/geometry.ts";
import type { Range, Rgb } from "../../common/numbers.ts";

/** What to measure. Each part is measured only if present, and `{}` gives its defaults. */
export interface DetailRequest {
  /** Brightness, for exposure. */
  ae?: AeRequest;
  /** White points, for white balance. */
  awb?: AwbRequest;
  /** Sharpness, for focus. */
  af?: AfRequest;
}

/** What was measured in one frame: the parts that were asked for. */
export interface DetailStatistics {
  /** Brightness, for exposure. */
  ae?: AeStatistics;
  /** White points, for white balance. */
  awb?: AwbStatistics;
  /** Sharpness, for focus. */
  af?: AfStatistics;
}

/** Straight lines through 2 to 33 points `[x, y]` from 0 to 1, with x rising. Flat past its ends. */
export type LevelCurve = readonly (readonly [number, number])[];

/** How to measure brightness. */
export interface AeRequest {
  /** The part of the frame that the blocks cover. By default, all of it. */
  window?: Rectangle;
  /** Each block's weight in `meanLuma` and `histogram`, 0 to 255, not all 0. By default, equal. */
  weights?: ArrayLike<number>;
}

/** The brightness of one frame. In HDR it is that of the frame's own exposure. */
export interface AeStatistics {
  /** As the sensor gave it. */
  raw: Brightness;
  /** After lens shading, white balance and digital gain, clipped at 1. */
  afterGains: Brightness;
}

/** Brightness at one place in the pipeline. `r`, `g` and `b` are the means of each block. */
export interface Brightness extends Rgb<Float64Array> {
  /** The mean luma of each block: 0.299 r + 0.587 g + 0.114 b. */
  luma: Float64Array;
  /** The weighted mean of `luma`. */
  meanLuma: number;
  /** The weighted share of the window in each of 256 equal bins of luma. The shares add up to 1. */
  histogram: Float64Array;
}

/** How to find white points, which are always taken before white balance. */
export interface AwbRequest {
  /** The part of the frame that is measured. By default, all of it. */
  window?: Rectangle;
  /** Whether to correct lens shading first. By default, true. */
  correctShading?: boolean;
  /** A white point's levels lie within these. Each is 0.01 to 0.9 by default. */
  limits?: Partial<Record<"r" | "g" | "b" | "luma", Range>>;
  /** Up to 7 lights. By default there is one, under which any colour is white. */
  lights?: readonly WhiteRegion[];
  /**
   * `[a, b, c, d, e, f]` in x = a R + b B + c and y = d R + e B + f, where R is log2(r / g) and B
   * is log2(b / g). By default `[0.5, -0.5, 0, -0.5, -0.5, 0]`: x is warmth and y is greenness.
   */
  xyMatrix?: readonly number[];
  /** Up to 4 parts of the frame whose white points are also summed apart. */
  subWindows?: readonly Rectangle[];
  /** Up to 7 ranges of colour that are never white, such as skin or leaves. */
  exclusions?: readonly Exclusion[];
  /** A white point's weight, from its luma. By default, 1. */
  lumaWeights?: LevelCurve;
  /** Multiplies the weight of each block's white points, 0 to 255. By default, 1. */
  blockWeights?: ArrayLike<number>;
  /** What `blocks` sums: every point (the default), or the white points of that range. */
  blockPoints?: "all" | WhiteRange;
  /** The light whose white points `blocks` sums, by its index. By default, any light's. */
  blockLight?: number;
  /** The range whose white points `histogram` counts. By default, `"normal"`. */
  histogramRange?: WhiteRange;
}

/** Each light has a tight range of white and a wider one, for scenes with few white points. */
export type WhiteRange = "normal" | "big";

/** A box in a plane of colour, edges included. In the UV plane, `x` is u and `y` is v. */
export interface ColourBox {
  /** The limits of the first coordinate. */
  x: Range;
  /** The limits of the second. */
  y: Range;
}

/** The colours that grey takes under one light. A white point passes every test that is given. */
export interface WhiteRegion {
  /** A convex quadrilateral's corners `[u, v]` in order; u = b / luma - 1 and v = r / luma - 1. */
  uv?: readonly (readonly [number, number])[];
  /** The normal range, in the plane of `xyMatrix`. */
  xy?: ColourBox;
  /** The big range in that plane. By default, the same as `xy`. */
  bigXy?: ColourBox;
  /** A test that can allow more colour at some levels than at others. */
  yuv?: YuvTube;
}

/** The surroundings of a line in the space `[luma, b - luma, r - luma]`. */
export interface YuvTube {
  /** A dark grey under this light. */
  from: readonly [number, number, number];
  /** A bright one. The line runs on beyond both. */
  to: readonly [number, number, number];
  /** 1 to 6 greatest distances from the line, at even steps from `from` to `to`. */
  radii: readonly number[];
}

/** A box of colours that are summed apart, and are not white. */
export interface Exclusion extends ColourBox {
  /** The plane that the box is in. */
  domain: "uv" | "xy";
  /** The ranges that lose these colours. By default, `"both"`; `"none"` only measures them. */
  from?: WhiteRange | "both" | "none";
}

/** Weighted sums of levels over some points. `g / r` and `g / b` are the gains that make them grey. */
export interface PointSums extends Rgb {
  /** How many points there are, whatever their weights. */
  count: number;
  /** The sum of their weights. */
  weight: number;
}

/** One light's white points. */
export interface WhitePoints {
  /** Those in its normal range. */
  normal: PointSums;
  /** Those in its big range. */
  big: PointSums;
}

/** One light's white points in the main window. */
export interface LightStatistics extends WhitePoints {
  /** The points within the limits that pass `uv` and `xy`, before `yuv` and the exclusions. */
  uvXyCount: number;
}

/** Unweighted sums of levels for each block. */
export interface BlockSums extends Rgb<Float64Array> {
  /** How many points each block's sums hold. */
  count: Float64Array;
}

/** The white points of one frame. A point may be white under several lights. */
export interface AwbStatistics {
  /** How many points were tested, white or not. */
  pointCount: number;
  /** For each light, in the request's order. */
  lights: LightStatistics[];
  /** For each sub-window, each light's white points. */
  subWindows: WhitePoints[][];
  /** For each exclusion, the points within the limits that fall in it. */
  exclusions: PointSums[];
  /** The sums that `blockPoints` and `blockLight` chose. */
  blocks: BlockSums;
  /** How many points are white under any light, in each of 32 equal bins of luma. */
  histogram: Float64Array;
}

/** How to measure sharpness. Its own `sum`, `threshold` and `lumaGain` apply to all four filters. */
export interface AfRequest extends FocusSumming {
  /** Window A, which the blocks cover. By default, the whole frame. */
  windowA?: Rectangle;
  /** Window B, which has one fixed filter. By default, the middle third each way. */
  windowB?: Rectangle;
  /**
   * Applied to green first, so every other level here is after it. A number from 1 (none) to 4
   * gives level ** (1 / gamma). By default, 2.
   */
  gamma?: number | LevelCurve;
  /** Along rows, for the coarse search. By default it passes 0.02 to 0.06 cycles a pixel. */
  h1?: FocusMeasure;
  /** Along rows, for the fine search. By default it passes 0.08 to 0.18 cycles a pixel. */
  h2?: FocusMeasure;
  /** Down columns, with the defaults of `h1`. */
  v1?: FocusMeasure;
  /** Down columns, with the defaults of `h2`. */
  v2?: FocusMeasure;
  /** Levels above this are highlights. By default, 0.9. */
  highlightLevel?: number;
}

/** How a filter's output becomes a focus value. */
export interface FocusSumming {
  /** Scales detail by the brightness nearby, before the filter. By default, there is no scaling. */
  lumaGain?: LumaGain;
  /** Outputs below this count as 0, which keeps noise out. 0 to 1; by default, 0. */
  threshold?: number;
  /** Whether outputs are squared (the default), which sharpens the peak, or taken as they are. */
  sum?: "square" | "absolute";
}

/** One of window A's four focus values. What it leaves out comes from the `AfRequest`. */
export interface FocusMeasure extends FocusSumming {
  /** The filter, usually from `designFocusFilter`. */
  filter?: FocusFilter;
}

/** One or two stable second-order sections, run one after the other on every second pixel. */
export type FocusFilter = readonly FilterSection[];

/** `[b0, b1, b2, a1, a2]` in y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]. */
export type FilterSection = readonly [number, number, number, number, number];

/** Luma-dependent gain: it fades out detail that is among noise, or beside a light. */
export interface LumaGain {
  /** The fade towards black, whose `end` is below its `start`. */
  dark?: GainFade;
  /** The fade towards white, such as `{ start: 0.4, end: 0.6 }` among point lights. */
  bright?: GainFade;
}

/** A gain that falls in a straight line between two levels. */
export interface GainFade {
  /** The level at which the gain is still 1. */
  start: number;
  /** The level at which it reaches `floor`. */
  end: number;
  /** The least gain, 0 to 1. By default, 0. */
  floor?: number;
}

/** The sharpness of one frame. Focus values are means, so they do not grow with the window. */
export interface AfStatistics {
  /** Window A, block by block. */
  windowA: FocusBlocks;
  /** Window B, as a whole. */
  windowB: FocusWindow;
}

/** Figures for each block of window A. */
export interface FocusBlocks {
  /** The focus value from the filter `h1`. */
  h1: Float64Array;
  /** From `h2`. */
  h2: Float64Array;
  /** From `v1`. */
  v1: Float64Array;
  /** From `v2`. */
  v2: Float64Array;
  /** The mean of green, after the gamma. */
  luma: Float64Array;
  /** How many pixels are highlights, scaled from the rows measured to the whole block. */
  highlights: Float64Array;
}

/** Figures for window B. */
export interface FocusWindow {
  /** The mean square of the step from one 2x2 cell to the next, across plus down. */
  focus: number;
  /** The mean of green, after the gamma. */
  luma: number;
  /** How many pixels are highlights, scaled from the rows measured to the whole window. */
  highlights: number;
}
