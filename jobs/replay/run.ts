/** One pass of the algorithms over a recording, a folder of DNGs or a trace. */

import type { FrameResult } from "../../algorithms/controller.ts";
import type { CameraMode, SensorReport } from "../../algorithms/sensor.ts";
import type { LoadedTuning } from "../../tuning/load/loaded_tuning.ts";
import type { CapturedFrame } from "../../camera/frame.ts";

/** Why a frame's results may not be those that a camera would have given. */
export const DOUBTS = {
  clipping: "highlights that were clipped had to be darkened, and their true level is unknown",
  lift: "a dark frame was brightened a long way, with its noise and rounding",
  gap: "the exposure was chosen from a stand-in for a frame that has no pixels",
  lens: "focus would have had the lens elsewhere, and the frame cannot show that",
  differs: "the results differ from the live ones",
};

export type Doubt = keyof typeof DOUBTS;

export interface ReplayedFrame {
  sequence: number;
  file?: string;
  /** The exposure that the frame has in this run, and its ratio to the one that was stored. */
  report: SensorReport;
  rescaledBy: number;
  doubts: Doubt[];
  result: FrameResult;
  /** The result for the frame that the algorithms saw before. */
  previous?: FrameResult;
  /** Absent for a trace. It lasts until the next frame is taken. */
  captured?: CapturedFrame;
}

export interface ReplayRemark {
  text: string;
  isWarning?: boolean;
}

export interface ReplayRun extends AsyncDisposable {
  readonly tuning: LoadedTuning;
  readonly mode: CameraMode;
  /** How many frames are listed. Those that cannot be read are not given. */
  readonly count: number;
  frames(): AsyncGenerator<ReplayedFrame>;
  /** How far the frames given so far can be trusted. */
  findings(): ReplayRemark[];
}
