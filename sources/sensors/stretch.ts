/** Makes one frame longer or shorter, in whole lines and within the sensor's limits. */

import type { CameraMode } from "../../algorithms/sensor.ts";
import { clamp } from "../../common/numbers.ts";
import { countingUnitLines, exposureOf, type SensorCodes, type SensorTiming } from "./timing.ts";

/**
 * An exposure that fills its frame leaves nothing to shorten, yet a slow crystal must catch up a
 * line now and then. So such a frame may lose this share of its exposure, which cannot be seen.
 */
const EXPOSURE_GIVE = 0.01;

/** The least that a frame with this exposure can be shortened to. */
export function shortestFrameUs(
  limits: Pick<CameraMode, "frameDurationUs" | "exposureMarginUs">,
  exposureUs: number,
): number {
  const exposedUs = exposureUs * (1 - EXPOSURE_GIVE) + limits.exposureMarginUs;
  return Math.max(limits.frameDurationUs.min, exposedUs);
}

/** The codes that come nearest to `extraUs` more. A frame is at most doubled. */
export function stretchFrame(
  timing: SensorTiming,
  codes: SensorCodes,
  extraUs: number,
): { codes: SensorCodes; extraUs: number } {
  const { height, vblankLines, marginLines, shiftAboveLines = Infinity } = timing;
  const frameLines = height + codes.vblankLines;
  const lineUs = exposureOf(timing, codes).frameDurationUs / frameLines;
  const countingLines = countingUnitLines(timing, frameLines);
  const unitLines = Math.max(countingLines, timing.frameStepLines ?? 1);
  const stepLines = Math.max(unitLines, timing.exposureStepLines);
  const leastExposureLines = Math.max(
    timing.minExposureLines,
    Math.floor(codes.exposureLines * (1 - EXPOSURE_GIVE) / stepLines) * stepLines,
  );
  const shortest = Math.max(height + vblankLines.min, leastExposureLines + marginLines);
  const longest = Math.min(
    height + vblankLines.max,
    2 * frameLines,
    countingLines * shiftAboveLines,
  );
  const extraLines = unitLines * clamp(
    Math.round(extraUs / lineUs / unitLines),
    Math.min(0, Math.ceil((shortest - frameLines) / unitLines)),
    Math.max(0, Math.floor((longest - frameLines) / unitLines)),
  );
  if (!extraLines) return { codes, extraUs: 0 };
  const fittingLines = Math.floor((frameLines + extraLines - marginLines) / stepLines) * stepLines;
  return {
    codes: {
      ...codes,
      vblankLines: codes.vblankLines + extraLines,
      exposureLines: clamp(fittingLines, leastExposureLines, codes.exposureLines),
    },
    extraUs: extraLines * lineUs,
  };
}
