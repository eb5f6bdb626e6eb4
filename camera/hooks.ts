/** How a group, a replay, sync or a queue of controls takes part in a camera's frames. */

import type { GroupSurvey, Guidance } from "../algorithms/group/guidance.ts";
import type { Statistics, StatisticsRequest } from "../isp/statistics.ts";
import type { SourceFrame } from "../sources/source.ts";
import type { CapturedFrame, FrameParts } from "./frame.ts";
import type { Metadata } from "./metadata.ts";
import type { Analysis } from "./pipelines/pipeline.ts";
import type { PluginLink } from "./plugins/link.ts";

/** They hold for as long as the camera is open. */
export interface CameraHooks {
  /** The link to plug-ins that are not the camera's own, such as its group's. */
  plugins?: PluginLink;
  placeInGroup?: { camera: number; count: number };
  /** The revision of the algorithms that the frames had when they were live. */
  recordedRevision?: number;
  /** Gives the statistics that the frame had when it was live, or else fills its buffer. */
  recallStatistics?(request: StatisticsRequest): Statistics | undefined;
  /** Shows the measured frame to the camera's group, and gives the group's decisions. */
  askGroup?(survey: () => GroupSurvey): Promise<Guidance | undefined>;
  /** How late each plug-in's answer was when the frame was live. */
  recallPluginLag?(): Metadata["PluginLag"];
}

/** They come and go while the camera streams. */
export interface FrameHooks {
  /** Sees each frame before the algorithms do. It may set controls, and add to the metadata. */
  beforeFrame?(frame: SourceFrame): Partial<Metadata> | void;
  /** Hears the id of the request that the algorithms made of the sensor from that frame. */
  afterFrame?(sensorRequestId: number): void;
  /** Comes after post-processing. The analysis that it gives takes the place of the frame's own. */
  afterAnalysis?(frame: FrameParts): Analysis;
  /** Sees each frame before its consumers do. */
  onFrame?(frame: CapturedFrame): void;
}
