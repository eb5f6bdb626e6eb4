/** What is asked of a camera that takes stills, and the stream in which it meters for them. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CapturedFrame } from "../../camera/frame.ts";
import { LONG_EXPOSURE_US, meteringLimits } from "../../camera/quick_start.ts";
import type { SessionOptions } from "../../camera/stream_plan.ts";
import type { NoticeHandler } from "../../common/errors.ts";

/** A group meters at this rate, unless it is given another. */
const GROUP_FPS = 30;

export interface StillPlan {
  stream: SessionOptions;
  /** Another mode or rate to meter in. By default the camera meters in the capture mode. */
  metering?: Pick<SessionOptions, "mode" | "fps" | "bufferCount">;
  /** The wait before a single shot, or the length of a series. 0 is for ever. */
  durationUs?: number;
  timelapseUs?: number;
  /** When a timelapse begins; at once by default. */
  firstShotUs?: number;
  /** Returns true once for each shot that was asked for. */
  takeTrigger?: () => boolean;
  /**
   * Takes one picture, as soon as it is well exposed and any trigger has come. With time and gain
   * both fixed, that is the first frame.
   */
  immediate: boolean;
  /** Develops every frame, so that temporal denoise and HDR have a history to draw on. */
  accumulates: boolean;
  focusesFirst: boolean;
  /** True if the caller takes the frames that follow a shot, so the sensor must not rest yet. */
  takesMoreFrames?: boolean;
  /** Controls that need a running camera, sent after each start. */
  onStart?: () => void;
  onFrame?: (frame: CapturedFrame) => void;
  stop: AbortSignal;
  onNotice: NoticeHandler;
}

/** Whether the exposure is too long to meter on, or may become so. */
export function isLongExposure({ ExposureTime, AeMaxExposureTime }: Controls = {}): boolean {
  return (ExposureTime || AeMaxExposureTime || 0) > LONG_EXPOSURE_US;
}

export function meteringStreamOf(plan: StillPlan, isInGroup: boolean): SessionOptions {
  const { stream, metering } = plan;
  const { mode = stream.mode, fps, bufferCount = stream.bufferCount } = metering ?? {};
  const controls: Controls = { ...stream.controls };
  if (isLongExposure(controls)) {
    const frameUs = 1e6 / (fps || (isInGroup ? GROUP_FPS : 0));
    const automatic: Controls = { ExposureTimeMode: "auto", AnalogueGainMode: "auto" };
    Object.assign(controls, automatic, meteringLimits(controls, frameUs));
    delete controls.ExposureTime;
    delete controls.AnalogueGain;
  }
  return { ...stream, mode, fps, bufferCount, controls, keepsHistory: false, startsQuickly: true };
}
