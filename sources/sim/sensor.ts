/** What a driver would say of the simulated sensor: its modes, clocks and delays. */

import type { Size } from "../../common/geometry.ts";
import { encodingName, type RawEncoding } from "../../formats/raw_format.ts";
import type { ControlDelays } from "../delayed_controls.ts";
import type { SensorBeliefs } from "../script.ts";
import { UNKNOWN_SENSOR } from "../sensors/description.ts";
import { gainModelOf } from "../sensors/gain.ts";
import type { SensorTiming } from "../sensors/timing.ts";
import type { CameraInfo, SensorMode } from "../source.ts";
import { SIM_BLACK_LEVEL } from "./imager.ts";
import type { SimOptions } from "./options.ts";

export const LINE_TIME_US = 14.8;
const MIN_VBLANK_LINES = 40;

export const SIM_DELAYS: ControlDelays = {
  exposureLines: 2,
  gainCode: 1,
  vblankLines: 2,
  hblankPixels: 2,
};

export function simTiming({ width, height }: Size): SensorTiming {
  return {
    width,
    height,
    pixelRateHz: width * 1e6 / LINE_TIME_US,
    hblankPixels: { min: 0, max: 0 },
    vblankLines: { min: MIN_VBLANK_LINES, max: 2 ** 24 },
    minExposureLines: 2,
    exposureStepLines: 1,
    marginLines: 8,
    exposureOffsetUs: 0,
    gainCodes: { min: 0, max: 240 },
    gain: gainModelOf({ type: "reciprocal", base: 256 }),
  };
}

export function simBeliefs(timing: SensorTiming): SensorBeliefs {
  const { exposureLines, gainCode, vblankLines, hblankPixels } = SIM_DELAYS;
  const description = {
    ...UNKNOWN_SENSOR,
    gain: timing.gain.law,
    blackLevel: SIM_BLACK_LEVEL,
    delays: { exposure: exposureLines, gain: gainCode, vblank: vblankLines, hblank: hblankPixels },
  };
  return { description, timing, driver: timing };
}

/** A mode binned 2x2 and the full one. */
export function simInfo({ width, height, order, bits, lens }: SimOptions): CameraInfo {
  const packing = bits === 10 || bits === 12 ? "csi2" : "none";
  const raw: RawEncoding = { order, bitDepth: bits, packing };
  const modes = [2, 1].map((binning): SensorMode => {
    const even = (side: number): number => 2 * Math.floor(side / binning / 2);
    const size = { width: even(width), height: even(height) };
    return {
      ...size,
      format: encodingName(raw),
      raw,
      crop: { x: 0, y: 0, width: size.width * binning, height: size.height * binning },
      maxFps: 1e6 / ((size.height + MIN_VBLANK_LINES) * LINE_TIME_US),
    };
  });
  return {
    model: order === "MONO" ? "sim_mono" : "sim",
    id: "simulator",
    sensorSize: { width, height },
    modes,
    hasLens: lens,
    hasSensorHdr: false,
  };
}
