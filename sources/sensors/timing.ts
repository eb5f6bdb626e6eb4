/** Converts between times and gains and the whole numbers that a sensor's controls take. */

import type { CameraMode, SensorReport, SensorRequest } from "../../algorithms/sensor.ts";
import type { Size } from "../../common/geometry.ts";
import { clamp, type Range, roundUp } from "../../common/numbers.ts";
import type { GainModel } from "./gain.ts";

/** The values of the four controls that expose a frame. */
export interface SensorCodes {
  exposureLines: number;
  gainCode: number;
  vblankLines: number;
  hblankPixels: number;
}

/** One mode's clock and control ranges. */
export interface SensorTiming extends Size {
  pixelRateHz: number;
  hblankPixels: Range;
  vblankLines: Range;
  minExposureLines: number;
  exposureStepLines: number;
  /** The step in which the frame's length goes; 1 by default. */
  frameStepLines?: number;
  /** The least number of lines by which a frame outlasts its exposure. */
  marginLines: number;
  /** Exposure that the sensor adds to its whole lines. */
  exposureOffsetUs: number;
  /** Above this many lines the sensor counts frame length and exposure in powers of two. */
  shiftAboveLines?: number;
  gainCodes: Range;
  gain: GainModel;
}

export type AppliedExposure = Pick<SensorReport, "exposureUs" | "analogueGain" | "frameDurationUs">;

/** Keeps a value that is whole but for rounding error from being truncated to the one below. */
const ROUNDING_SLACK = 1e-6;

function lineTimeUs(timing: SensorTiming, hblankPixels: number): number {
  return (timing.width + hblankPixels) * 1e6 / timing.pixelRateHz;
}

function roundDown(value: number, step: number): number {
  return Math.floor(value / step + ROUNDING_SLACK) * step;
}

/** The power of two in which the sensor counts the lines of a frame this long. */
export function countingUnitLines(timing: SensorTiming, frameLines: number): number {
  let unitLines = 1;
  while (frameLines / unitLines > (timing.shiftAboveLines ?? Infinity)) unitLines *= 2;
  return unitLines;
}

/** Lines are stretched only for frames that vertical blanking alone cannot reach. */
function hblankFor(timing: SensorTiming, request: SensorRequest): number {
  const longestFrameLines = timing.height + timing.vblankLines.max;
  const exposureUs = Math.min(request.exposureUs, request.frameDurationUs.max);
  const neededLineUs = Math.max(
    exposureUs / (longestFrameLines - timing.marginLines),
    request.frameDurationUs.min / longestFrameLines,
  );
  const pixels = Math.ceil(neededLineUs * timing.pixelRateHz / 1e6 - ROUNDING_SLACK);
  return clamp(pixels - timing.width, timing.hblankPixels.min, timing.hblankPixels.max);
}

/** The nearest that the sensor can come to a request, never above its time or gain. */
export function codesFor(timing: SensorTiming, request: SensorRequest): SensorCodes {
  const hblankPixels = hblankFor(timing, request);
  const lineUs = lineTimeUs(timing, hblankPixels);
  const wantedLines = Math.max(
    timing.minExposureLines,
    roundDown((request.exposureUs - timing.exposureOffsetUs) / lineUs, timing.exposureStepLines),
  );
  let frameLines = clamp(
    clamp(
      wantedLines + timing.marginLines,
      Math.round(request.frameDurationUs.min / lineUs),
      Math.round(request.frameDurationUs.max / lineUs),
    ),
    timing.height + timing.vblankLines.min,
    timing.height + timing.vblankLines.max,
  );
  const unitLines = countingUnitLines(timing, frameLines);
  frameLines = roundDown(frameLines, unitLines);
  // Rounding up keeps room for the exposure, and keeps above the shortest frame.
  const { frameStepLines = 1 } = timing;
  frameLines = Math.min(
    roundUp(frameLines, frameStepLines),
    roundDown(timing.height + timing.vblankLines.max, frameStepLines),
  );
  const exposureLines = roundDown(
    Math.min(wantedLines, frameLines - timing.marginLines),
    Math.max(unitLines, timing.exposureStepLines),
  );
  return {
    exposureLines: Math.max(exposureLines, timing.minExposureLines),
    gainCode: clamp(
      roundDown(timing.gain.toCode(request.analogueGain), 1),
      timing.gainCodes.min,
      timing.gainCodes.max,
    ),
    vblankLines: frameLines - timing.height,
    hblankPixels,
  };
}

export function exposureOf(timing: SensorTiming, codes: SensorCodes): AppliedExposure {
  const lineUs = lineTimeUs(timing, codes.hblankPixels);
  return {
    exposureUs: codes.exposureLines * lineUs + timing.exposureOffsetUs,
    analogueGain: timing.gain.toGain(codes.gainCode),
    frameDurationUs: (timing.height + codes.vblankLines) * lineUs,
  };
}

export function limitsOf(
  timing: SensorTiming,
): Pick<CameraMode, "exposureUs" | "analogueGain" | "frameDurationUs" | "exposureMarginUs"> {
  const least = exposureOf(timing, {
    exposureLines: timing.minExposureLines,
    gainCode: timing.gainCodes.min,
    vblankLines: timing.vblankLines.min,
    hblankPixels: timing.hblankPixels.min,
  });
  const most = exposureOf(timing, {
    exposureLines: timing.height + timing.vblankLines.max - timing.marginLines,
    gainCode: timing.gainCodes.max,
    vblankLines: timing.vblankLines.max,
    hblankPixels: timing.hblankPixels.max,
  });
  return {
    exposureUs: { min: least.exposureUs, max: most.exposureUs },
    analogueGain: { min: least.analogueGain, max: most.analogueGain },
    frameDurationUs: { min: least.frameDurationUs, max: most.frameDurationUs },
    exposureMarginUs: timing.marginLines * lineTimeUs(timing, timing.hblankPixels.min),
  };
}
