import type { CameraMode } from "../../algorithms/sensor.ts";
import type { SyncFrame } from "../../algorithms/sync/frame.ts";
import { EXPOSURE_GIVE } from "../sensors/stretch.ts";
import type { SourceFrame } from "../source.ts";

export function microseconds(timeNs: bigint): number {
  return Number(timeNs / 1000n) + Number(timeNs % 1000n) / 1000;
}

/** `startNs` is the frame's time on a clock that all the cameras share. */
export function syncFrameOf(frame: SourceFrame, mode: CameraMode, startNs: bigint): SyncFrame {
  const { sequence, report, shift = { ownUs: 0, totalUs: 0 } } = frame;
  const exposedUs = report.exposureUs * (1 - EXPOSURE_GIVE) + mode.exposureMarginUs;
  const durationUs = report.frameDurationUs - shift.ownUs;
  const roomUs = durationUs - Math.max(mode.frameDurationUs.min, exposedUs);
  return { sequence, wallClockUs: microseconds(startNs), durationUs, shift, roomUs };
}
