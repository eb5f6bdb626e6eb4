/** What passes between the algorithms and the sensor. */

import type { Rectangle, Size } from "../common/geometry.ts";
import type { Range } from "../common/numbers.ts";

/** The sensor's mode, as the algorithms need to know it. Its size is that of the raw frame. */
export interface CameraMode extends Size {
  /** The whole active area, in full-resolution pixels. */
  sensorSize: Size;
  /** The part of that area which the frame shows. */
  crop: Rectangle;
  bitDepth: number;
  isMono: boolean;
  /** Signal relative to the full-resolution mode, at equal exposure. */
  sensitivity: number;
  /** Flips relative to the way the tuning was calibrated. */
  hflip: boolean;
  vflip: boolean;
  /** Both ranges are a single value where the exposure cannot be changed, as in a file. */
  exposureUs: Range;
  analogueGain: Range;
  frameDurationUs: Range;
  /** The least time by which a frame outlasts its exposure. */
  exposureMarginUs: number;
  hasLens: boolean;
  /** The lens driver's codes, where it can set the iris or the zoom. */
  iris?: Range;
  zoom?: Range;
}

/** What the algorithms want of a later frame, before the sensor's steps round it. */
export interface SensorRequest {
  /** Rises with each request. The frame that is exposed with it hands it back. */
  id: number;
  exposureUs: number;
  analogueGain: number;
  /** The frame is as short as the exposure and these limits allow. */
  frameDurationUs: Range;
}

/**
 * Moves a stream's frames in time, by making some of them longer or shorter. It names the sum of
 * all such changes, so it may be repeated or replaced at any moment and nothing happens twice.
 */
export interface FrameShift {
  /** What the changes should add up to, by frame `sequence`. Positive is later. */
  totalUs: number;
  sequence: number;
  /** How that sum should grow with each further frame. */
  perFrameUs: number;
  /** No frame is changed while the sum is nearer than this. */
  leastUs: number;
}

/** The changes of frame length that were really made. */
export interface AppliedShift {
  /** To this frame. */
  ownUs: number;
  /** To this frame and all before it, lost ones included. */
  totalUs: number;
}

/** Phase detection for equal cells that cover the mode's crop, in row order. */
export interface PhaseGrid {
  columns: number;
  rows: number;
  phase: Int16Array;
  confidence: Uint16Array;
}

/** What a stored frame was exposed for when it was live, as far as that is known. */
export interface StoredChannel {
  hdrMode?: string;
  /** Such as `short`. */
  hdrChannel?: string;
  /** Where the application chose the channels. */
  agcChannel?: number;
}

/** What a frame really had. */
export interface SensorReport {
  /** The request that it was exposed with, if it is known. */
  requestId?: number;
  exposureUs: number;
  analogueGain: number;
  frameDurationUs: number;
  storedChannel?: StoredChannel;
  phase?: PhaseGrid;
  /** Set where the sensor's own mean level (16-bit scale) must stand in for the statistics. */
  meanLevel?: number;
  temperatureC?: number;
}
