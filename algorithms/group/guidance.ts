/** What passes between one camera's algorithms and those of its group. */

import type { ExposureFilter } from "../agc/filter.ts";
import type { MeteredFrame, MeteringRules } from "../agc/metering.ts";
import type { Estimator } from "../awb/estimator.ts";
import type { FrameSummary } from "../awb/frame_summary.ts";
import type { UsableZones } from "../awb/zones.ts";
import type { WhiteBalance } from "../results.ts";

export interface ExposureView {
  /** The AGC channel that the frame was exposed for. */
  channel: number;
  frame: MeteredFrame;
  rules: MeteringRules;
  /** The channel's last total exposure, and the most that it can have. */
  totalUs: number;
  mostUs: number;
  /** The mode's, relative to the sensor's full resolution. */
  sensitivity: number;
  filter: ExposureFilter;
}

/** White balance over time, as a group drives it. */
export interface ColourLoop {
  /** A loop that goes on from here for a whole group, and touches nothing of this camera's. */
  twin(): ColourLoop;
  /** Estimates the light again, if that is due. */
  learn(
    summary: FrameSummary,
    estimateAfter: (last: WhiteBalance) => WhiteBalance | undefined,
  ): void;
  /** Moves one frame's way towards the latest estimate. */
  step(): ColourGuidance;
}

export interface ColourView {
  awb: ColourLoop;
  estimator: Estimator;
  /** Another object whenever the controls or the tuning make earlier estimates stale. */
  revision: object;
  zones?: UsableZones;
  summary: FrameSummary;
  /** False where the tuning cannot measure lux, so that the summary has a stand-in. */
  isLuxMeasured: boolean;
}

/** One camera's frame, as its group meters it. A part is absent where it is not automatic. */
export interface GroupSurvey {
  lux: number;
  /** From the tuning's lux calibration: the light that gives a level of 1 in 1 µs. */
  luxPerLevel?: number;
  exposure?: ExposureView;
  /** For the other HDR channels that take turns, until frames have been exposed for them. */
  otherExposures?: ExposureView[];
  colour?: ColourView;
}

/** Total exposures for one AGC channel, in this camera's own microseconds. */
export interface ExposureGuidance {
  channel: number;
  /** What the group's scene calls for, that within every camera's reach, and the next step to it. */
  wantedUs: number;
  limitedUs: number;
  totalUs: number;
  /** The brightness aimed at, as a share of full scale. */
  target: number;
}

export interface ColourGuidance extends WhiteBalance {
  isSettled: boolean;
}

/** All that a group decides for one camera's frame. It is plain data, which a recording keeps. */
export interface Guidance {
  /** Present where exposure is shared, and empty while it is fixed. */
  exposure?: ExposureGuidance[];
  colour?: ColourGuidance;
}
