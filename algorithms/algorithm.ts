/** The life cycle that every control algorithm follows. */

import type * as v from "valibot";
import type { NoticeHandler } from "../common/errors.ts";
import type { Matrix3 } from "../common/matrix3.ts";
import type { ShadingGrid } from "../formats/shot.ts";
import type { Statistics, Target } from "../isp/statistics.ts";
import type { PictureSeries } from "./agc/series.ts";
import type { Locus } from "./awb/locus.ts";
import type { ControlRanges } from "./control_ranges.ts";
import type { Controls } from "./controls.ts";
import type { GroupSurvey, Guidance } from "./group/guidance.ts";
import type { Histogram } from "./histogram.ts";
import type { Reasons } from "./reasons.ts";
import type { AgcResult, AwbStatus, FrameResults, Settled } from "./results.ts";
import type { CameraMode, SensorReport } from "./sensor.ts";

/** One frame, on its way through the algorithms. */
export interface AlgorithmFrame {
  readonly mode: CameraMode;
  readonly report: SensorReport;
  /** The request that exposed this frame, where that is known. */
  readonly exposedWith?: AgcResult;
  /** What the camera's group has decided for it. */
  guidance?: Guidance;
  readonly results: FrameResults;
  readonly settled: Settled;
  readonly reasons: Reasons;
}

export interface FrameMeasurements {
  statistics: Statistics;
  histogram: Histogram;
}

/** What algorithms tell each other outside any one frame, so whatever their order. */
export interface SharedState {
  /** The latest white balance. */
  awb?: AwbStatus;
  /** The latest lens shading tables, without HDR's gains. */
  shading?: ShadingGrid;
  /** The chosen HDR mode, the AGC channels that it runs in turn, and its names for them. */
  hdr: { mode: string; cadence: readonly number[]; channelMap?: Record<string, number> };
  /** The AGC channels that the application has chosen in their place. */
  chosenChannels?: readonly number[];
  agcChannelCount: number;
  maxDigitalGain: number;
  /** Set while the frames are for a timelapse. */
  series?: PictureSeries;
  /** What the ISP is asked to measure. */
  meteringWeights?: readonly number[];
  wantCells?: boolean;
}

/** The AGC channels that take turns. */
export function activeChannels({ chosenChannels, hdr }: SharedState): readonly number[] {
  return chosenChannels ?? hdr.cadence;
}

export interface Environment {
  readonly target: Target;
  /** Match libcamera's numbers, its known faults included. */
  readonly compat: boolean;
  /** Converge at start-up speed after a large change of light. Never set under `compat`. */
  readonly fastConvergence: boolean;
  /** The revision (revision.ts) whose behaviour is wanted. Only a replay asks for an old one. */
  readonly revision: number;
  readonly shared: SharedState;
  readonly onNotice: NoticeHandler;
}

export interface Algorithm {
  /** Takes checked controls, just before the frame or the mode that they first act on. */
  queueRequest?(controls: Controls, mode: CameraMode): void;
  /** What those of its controls that have an effect in this mode can be set to. */
  controlRanges?(mode: CameraMode): ControlRanges;
  /** Starts a sensor mode, and writes the results that hold until its first frame. */
  configure?(mode: CameraMode, results: FrameResults): void;
  /** Decides how the ISP treats this frame. */
  prepare?(frame: AlgorithmFrame): void;
  /** Learns from this frame's statistics: after `prepare` on bcm2835, before it on pisp. */
  process?(frame: AlgorithmFrame, measurements: FrameMeasurements): void;
  /** Shows the frame to the camera's group, before `process`, whose results it must not change. */
  survey?(frame: AlgorithmFrame, measurements: FrameMeasurements, survey: GroupSurvey): void;
  /** Goes on from the algorithm of the same kind that ran under the tuning before. */
  inherit?(last: Algorithm): void;
  /** Moves at start-up speed for the next few frames. */
  hurry?(): void;
  /** Takes back what a custom algorithm had, and carries on from its last results. */
  resumeFrom?(results: FrameResults): void;

  // Each of these is offered by one kind of algorithm, for the controller's own use.

  /** The gain that makes up what the sensor fell short of the request. It is known before `prepare`. */
  digitalGainOf?(frame: AlgorithmFrame): number;
  /** Whether the lens is being kept in focus continuously, and has not been paused. */
  readonly followsFocus?: boolean;
  /** The colour of grey in each light, where the tuning is calibrated for it. */
  readonly locus?: Locus;
  /** The calibrated colour matrix for a light, without any change of saturation. */
  matrixAt?(temperatureK: number): Matrix3;
  /** Pairs of dioptres and the lens driver's code. */
  readonly lensMap?: readonly number[];
}

export interface AlgorithmDefinition<Parameters = unknown> {
  /** `vendor.moniker`, as in a tuning file. */
  name: string;
  schema(target: Target): v.GenericSchema<unknown, Parameters>;
  /** Results that it takes from the same frame, whose writers must come earlier in the tuning. */
  reads?: readonly (keyof FrameResults)[];
  writes: readonly (keyof FrameResults)[];
  /** The controls that it answers for, by acting on them or by saying why it cannot. */
  controls?: readonly (keyof Controls)[];
  create(parameters: Parameters, environment: Environment): Algorithm;
}

/** Lets a definition's parameter type follow from its schema. */
export function defineAlgorithm<Parameters>(
  definition: AlgorithmDefinition<Parameters>,
): AlgorithmDefinition<Parameters> {
  return definition;
}

/** A plug-in whose file a tuning names. */
export interface NamedPlugin {
  name: string;
  /** As written, from the tuning's own folder. */
  file: string;
  /** Its whole block, which only the plug-in can check. */
  block: Record<string, unknown>;
}

/** A checked tuning: its enabled algorithms in running order, with defaults filled in. */
export interface Tuning {
  target: Target;
  algorithms: readonly { definition: AlgorithmDefinition; parameters: unknown }[];
  /** The controller does not run these. A camera does, in the sandbox. */
  plugins?: readonly NamedPlugin[];
}

/** The kind of algorithm that a name stands for: `awb` for `rpi.awb`. */
export function monikerOf(name: string): string {
  return name.slice(name.lastIndexOf(".") + 1);
}

/** Whether a tuning has the mode that a control names. If not, the user is told. */
export function hasMode(
  modes: Record<string, unknown>,
  control: keyof Controls,
  name: string,
  onNotice: NoticeHandler,
): boolean {
  if (Object.hasOwn(modes, name)) return true;
  const known = Object.keys(modes).join(", ");
  onNotice(`${control} ${JSON.stringify(name)} is ignored: this tuning has only ${known}`);
  return false;
}
