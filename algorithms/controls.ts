import type { Rectangle } from "../common/geometry.ts";

/** One AGC channel's own exposure. What is left out, or 0, stays as the other controls have it. */
export interface AeChannelSetting {
  /** Its place in the tuning's list of `channels`, from 0. */
  channel: number;
  /** Fixes its exposure time, whatever `ExposureTimeMode` is. */
  ExposureTime?: number;
  /** Fixes its gain, whatever `AnalogueGainMode` is. */
  AnalogueGain?: number;
  /** Its exposure compensation in stops. */
  ExposureValue?: number;
}

/**
 * What an application can ask of the algorithms. Every control keeps its value until it is sent
 * again. Names follow libcamera's; times are in microseconds.
 */
export interface Controls {
  /** Sets both exposure modes at once. A mode named in the same request wins. */
  AeEnable?: boolean;
  /** Going manual without a time holds the last automatic one. */
  ExposureTimeMode?: "auto" | "manual";
  /** Dropped, not remembered, unless the mode is manual. 0 returns the mode to automatic. */
  ExposureTime?: number;
  /** Going manual without a gain holds the last automatic one. */
  AnalogueGainMode?: "auto" | "manual";
  /** As `ExposureTime`. What the sensor cannot give becomes digital gain. */
  AnalogueGain?: number;
  /** Exposure compensation in stops. */
  ExposureValue?: number;
  /** A name from the tuning's `metering_modes`. */
  AeMeteringMode?: string;
  /** A name from the tuning's `exposure_modes`. */
  AeExposureMode?: string;
  /** A name from the tuning's `constraint_modes`. */
  AeConstraintMode?: string;
  /** The longest automatic exposure, in place of the exposure mode's; 0 returns to that. */
  AeMaxExposureTime?: number;
  /** The highest automatic gain, likewise. What the sensor cannot give becomes digital gain. */
  AeMaxGain?: number;
  /** The period of the light's flicker; 0 turns flicker avoidance off. */
  AeFlickerPeriod?: number;
  /** The AGC channels that take turns, a frame each. An empty list leaves that to `HdrMode`. */
  AeChannels?: readonly number[];
  /** Time, gain and compensation by AGC channel. Each list replaces the whole of the last. */
  AeChannelSettings?: readonly AeChannelSetting[];
  /** The shortest and longest frame; equal values fix the frame rate, and 0 is no limit. */
  FrameDurationLimits?: readonly [number, number];
  /** False holds the present white balance; true returns to automatic. */
  AwbEnable?: boolean;
  /** A name from the tuning's white balance `modes`. */
  AwbMode?: string;
  /** How a calibrated tuning estimates the light: as learned from real scenes, or as libcamera does. */
  AwbMethod?: "learned" | "bayes";
  /** Fixes the red and blue gains. `[0, 0]` returns to automatic. */
  ColourGains?: readonly [number, number];
  /** Fixes the white balance at a temperature in kelvin. */
  ColourTemperature?: number;
  /** Fixes the matrix (nine numbers in row order) while white balance is manual. */
  ColourCorrectionMatrix?: readonly number[];
  /** An offset from -1 to 1. */
  Brightness?: number;
  /** A factor; 1 is neutral. */
  Contrast?: number;
  /** A factor; 1 is neutral. */
  Saturation?: number;
  /** A factor; 1 is neutral. */
  Sharpness?: number;
  /** Which denoisers run. */
  NoiseReductionMode?: "off" | "colour_off" | "colour_fast" | "colour_high_quality";
  /** A configuration's name in the tuning's `rpi.denoise`, or `auto` for the one of the `HdrMode`. */
  NoiseReductionConfig?: string;
  /** `Off`, or a name from the tuning's `rpi.hdr`, such as `SingleExposure`. */
  HdrMode?: string;
  /** Who moves the lens. */
  AfMode?: "manual" | "auto" | "continuous";
  /** The distances to scan. */
  AfRange?: "normal" | "macro" | "full";
  /** How quickly the lens moves. */
  AfSpeed?: "normal" | "fast";
  /** `auto` focuses on the centre, and keeps `AfWindows` for when it is `windows` again. */
  AfMetering?: "auto" | "windows";
  /** Up to ten areas to focus on, in pixels of the sensor as it is seen; none means the centre. */
  AfWindows?: readonly Rectangle[];
  /** Starts or cancels one scan, in auto mode. */
  AfTrigger?: "start" | "cancel";
  /** Pauses or resumes continuous focus. */
  AfPause?: "immediate" | "deferred" | "resume";
  /** The focus distance in dioptres, in manual mode; `default` is the tuning's resting place. */
  LensPosition?: number | "default";
}
