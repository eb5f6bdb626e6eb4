/** The sensors that camtool knows. The figures are those that libcamera uses on a Raspberry Pi. */

import { type SensorDescription, UNKNOWN_SENSOR } from "./description.ts";

const COMMON: SensorDescription = {
  ...UNKNOWN_SENSOR,
  delays: { exposure: 2, gain: 2, vblank: 2, hblank: 2 },
  marginLines: 4,
  blackLevel: 4096,
};

const IMX477: SensorDescription = {
  ...COMMON,
  gain: { type: "reciprocal", base: 1024 },
  marginLines: 22,
  delays: { exposure: 2, gain: 2, vblank: 3, hblank: 3 },
  shiftAboveLines: 0xffdc,
  embeddedData: "smia",
  hasThermometer: true,
};

const IMX290: SensorDescription = {
  ...COMMON,
  gain: { type: "decibel", stepDb: 0.3 },
  maxGainCode: 240,
  marginLines: 2,
  hiddenFrames: { start: 1, modeSwitch: 1 },
  blackLevel: 3840,
  // Its driver, which imx327 and imx462 share, returns only the result of a second write.
  hidesFailedLengthWrites: true,
};

const IMX296: SensorDescription = {
  ...COMMON,
  gain: { type: "decibel", stepDb: 0.1 },
  maxGainCode: 239,
  blackLevel: 3840,
  exposureOffsetUs: 14.26,
  exposureCountsFromEnd: true,
  // The line is as long in the binned mode, though the mainline driver's controls say otherwise.
  modes: [{ linePixels: 1760 }],
};

/** The mainline driver switches off the sensor's extra frame of gain delay. */
const MAINLINE_IMX296: SensorDescription = { ...IMX296, delays: { ...IMX296.delays, gain: 1 } };

const OV7251: SensorDescription = { ...COMMON, gain: { type: "linear", unityCode: 16 } };

const VD55G1: SensorDescription = {
  ...COMMON,
  gain: { type: "reciprocal", base: 32 },
  marginLines: 64,
};

export const SENSORS: Readonly<Record<string, SensorDescription>> = {
  // Its embedded data is sometimes garbage, so it is not read.
  imx219: {
    ...COMMON,
    gain: { type: "reciprocal", base: 256 },
    delays: { exposure: 2, gain: 1, vblank: 2, hblank: 2 },
    mistrustedFrames: { start: 1, modeSwitch: 1 },
    // Where it bins before digitising, it counts in pairs of the lines that its driver speaks of.
    modes: [{ minBinning: 2, exposureStepLines: 2, frameStepLines: 2 }],
  },
  imx283: {
    ...COMMON,
    gain: { type: "reciprocal", base: 2048 },
    delays: { exposure: 2, gain: 1, vblank: 2, hblank: 2 },
    hiddenFrames: { start: 0, modeSwitch: 1 },
    blackLevel: 3200,
  },
  imx290: IMX290,
  imx296: IMX296,
  imx327: { ...IMX290, delays: UNKNOWN_SENSOR.delays },
  imx415: { ...IMX290, marginLines: 8, hidesFailedLengthWrites: false },
  imx462: IMX290,
  imx477: IMX477,
  imx500: IMX477,
  imx519: { ...IMX477, marginLines: 32, hasThermometer: false },
  imx708: {
    ...IMX477,
    marginLines: 48,
    embeddedData: "imx708",
    modes: [
      { minExposureLines: 8 },
      { minBinning: 2, sensitivity: 2, minExposureLines: 4, exposureStepLines: 2 },
      { hdr: true, minExposureLines: 128, exposureStepLines: 32 },
    ],
  },
  ov5647: {
    ...OV7251,
    hiddenFrames: { start: 2, modeSwitch: 2 },
    mistrustedFrames: { start: 2, modeSwitch: 2 },
    blackLevel: 1024,
  },
  ov64a40: {
    ...COMMON,
    gain: { type: "linear", unityCode: 128 },
    marginLines: 32,
    modes: [{ minBinning: 2, sensitivity: 2 }, { minBinning: 4, sensitivity: 4 }],
  },
  ov7251: OV7251,
  ov9281: { ...OV7251, marginLines: 25 },
  vd55g1: VD55G1,
  vd56g3: { ...VD55G1, marginLines: 75 },
};

/** What tells one driver of a sensor from another. */
export interface DriverFeatures {
  hasFlips: boolean;
}

/** `model` may carry a variant, as `imx708_wide_noir` does. */
export function knownSensor(
  model: string,
  { hasFlips }: DriverFeatures = { hasFlips: true },
): SensorDescription | undefined {
  const sensor = Object.entries(SENSORS).find(([name]) => model.toLowerCase().includes(name))?.[1];
  // Of imx296's two drivers, only Raspberry Pi's has flips.
  return sensor === IMX296 && !hasFlips ? MAINLINE_IMX296 : sensor;
}
