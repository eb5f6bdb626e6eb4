/** What must be known of a sensor beyond what its driver reports. */

import type { Size } from "../../common/geometry.ts";
import type { GainLaw } from "./gain.ts";

/** Frames at the first start, and at each later one. */
export interface StartCounts {
  start: number;
  modeSwitch: number;
}

/** A value written during frame N shows in frame N + delay. */
export interface Delays {
  exposure: number;
  gain: number;
  vblank: number;
  hblank: number;
}

export interface ModeTraits {
  /** Signal relative to the full-resolution mode. */
  sensitivity: number;
  /** The driver silently raises the exposure to this, and rounds it down to the step. */
  minExposureLines: number;
  exposureStepLines: number;
  /** The driver silently rounds the frame's length down to this step. */
  frameStepLines: number;
  /**
   * The true length of the mode's shortest line, in periods of the driver's pixel rate. It is given
   * where the driver's width and blanking add up to something else.
   */
  linePixels?: number;
  delays: Delays;
}

/** What a rule can tell modes apart by. */
export interface ModeIdentity extends Size {
  bitDepth: number;
  /** The width of the mode's crop over the width of its frames. */
  binning: number;
  hdr: boolean;
}

/** Changes the traits of the modes that meet all of its conditions. */
export interface ModeRule
  extends Partial<Omit<ModeTraits, "delays">>, Partial<Omit<ModeIdentity, "binning">> {
  minBinning?: number;
  delays?: Partial<Delays>;
}

export interface SensorDescription {
  /** Where this and the margin are missing, they are guessed from the driver's ranges. */
  gain?: GainLaw;
  maxGainCode?: number;
  /** The least number of lines by which a frame outlasts its exposure. */
  marginLines?: number;
  delays: Delays;
  /** Frames that are not fit to be shown. */
  hiddenFrames: StartCounts;
  /** Frames that must not steer the algorithms. */
  mistrustedFrames: StartCounts;
  /** On the 16-bit scale. */
  blackLevel?: number;
  exposureOffsetUs: number;
  /** Above this many lines, frame length and exposure are counted in powers of two. */
  shiftAboveLines?: number;
  /** The exposure register counts back from the frame's end, so blanking moves it. */
  exposureCountsFromEnd: boolean;
  /** The driver reports success for a frame length that did not reach the sensor. */
  hidesFailedLengthWrites: boolean;
  /** The layout of the lines of data that precede each picture. */
  embeddedData: "none" | "smia" | "imx708";
  hasThermometer: boolean;
  /** Whether each flip changes the order of the colour filter. By default the driver is believed. */
  flipsMoveBayerOrder?: { hflip: boolean; vflip: boolean };
  /** Later rules override earlier ones. */
  modes: readonly ModeRule[];
}

export const UNKNOWN_SENSOR: SensorDescription = {
  delays: { exposure: 2, gain: 1, vblank: 2, hblank: 2 },
  hiddenFrames: { start: 0, modeSwitch: 0 },
  mistrustedFrames: { start: 1, modeSwitch: 0 },
  exposureOffsetUs: 0,
  exposureCountsFromEnd: false,
  hidesFailedLengthWrites: false,
  embeddedData: "none",
  hasThermometer: false,
  modes: [],
};

export function traitsOfMode(sensor: SensorDescription, mode: ModeIdentity): ModeTraits {
  let traits: ModeTraits = {
    sensitivity: 1,
    minExposureLines: 1,
    exposureStepLines: 1,
    frameStepLines: 1,
    delays: sensor.delays,
  };
  for (const { minBinning = 0, width, height, bitDepth, hdr, delays, ...changes } of sensor.modes) {
    const meetsAll = Object.entries({ width, height, bitDepth, hdr }).every(([key, wanted]) =>
      wanted === undefined || wanted === mode[key as keyof ModeIdentity]
    );
    if (!meetsAll || mode.binning < minBinning) continue;
    traits = { ...traits, ...changes, delays: { ...traits.delays, ...delays } };
  }
  return traits;
}
