import type { CameraMode } from "../../algorithms/sensor.ts";
import type { SyncFrame } from "../../algorithms/sync/frame.ts";
import { shortestFrameUs } from "../../sources/sensors/stretch.ts";
import type { SourceFrame } from "../../sources/source.ts";

export function microseconds(timeNs: bigint): number {
  return Number(timeNs / 1000n) + Number(timeNs % 1000n) / 1000;
}

/** `startNs` is the frame's time on a clock that all the cameras share. */
export function syncFrameOf(frame: SourceFrame, mode: CameraMode, startNs: bigint): SyncFrame {
  const { report, shift = { ownUs: 0, totalUs: 0 } } = frame;
  // The other cameras go on while this one is stalled, so those frame times count too.
  const sequence = frame.sequence + (frame.idleFrames ?? 0);
  const durationUs = report.frameDurationUs - shift.ownUs;
  const roomUs = durationUs - shortestFrameUs(mode, report.exposureUs);
  return { sequence, wallClockUs: microseconds(startNs), durationUs, shift, roomUs };
}
