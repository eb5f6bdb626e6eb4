/** Raw frames to replay, in the order in which the algorithms are to see them. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraMode, SensorReport } from "../../algorithms/sensor.ts";
import type { ChannelLevels } from "../../formats/shot.ts";
import type { Statistics } from "../../isp/statistics.ts";
import type { FrameFacts, RecordingHeader } from "../../sources/recording/layout.ts";
import type { StoredOutcome } from "../raw/outcome.ts";
import type { SensorSteps } from "../../sources/sensors/steps.ts";
import type { StoredFrames } from "../../sources/files/frames.ts";

/** The id of the request that is made before the first frame. */
export const FIRST_REQUEST_ID = 1;

export interface Pixels {
  samples: Uint8Array;
  /** The exposure time times the gain that they were shot with. */
  sensorUs: number;
  blackLevels?: ChannelLevels;
}

export interface TakeFrame extends Pick<FrameFacts, "tuning" | "group"> {
  sequence: number;
  timestampNs: bigint;
  wallClockNs: bigint;
  /** Its `requestId` is the `askedId` of the frame whose request exposed this one. */
  report: SensorReport;
  askedId: number;
  controls: Controls[];
  /** Absent for a frame without pixels of its own, which has those of the next that has some. */
  file?: string;
  pixels: Pixels;
  statistics?: Statistics;
  live?: StoredOutcome;
}

export interface Take {
  /** The format and description of the frames, and what chooses their tuning. */
  stored: StoredFrames;
  count: number;
  /** Absent where the exposure is unknown, and so cannot be changed. */
  mode?: CameraMode;
  steps?: SensorSteps;
  /** Absent for a folder of DNGs. */
  options?: RecordingHeader["options"];
  /** Of the algorithms that made it. Absent for a folder of DNGs. */
  revision?: number;
  /** What a slow recording began with, over its own controls. */
  quickControls?: RecordingHeader["quickControls"];
  plugins?: RecordingHeader["plugins"];
  group?: RecordingHeader["group"];
  /** The scene that it began in, if one was named. */
  scene?: string;
  /** An entry's pixels last until the next entry is taken. `isHdr` asks for short and long in turn. */
  entries(isRescaled: boolean, isHdr: boolean): AsyncGenerator<TakeFrame>;
}
