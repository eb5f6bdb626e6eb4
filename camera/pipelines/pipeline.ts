/** The seam between a running camera and whatever turns its source's frames into pictures. */

import type { FrameResult } from "../../algorithms/controller.ts";
import type { Controls } from "../../algorithms/controls.ts";
import type { SensorRequest } from "../../algorithms/sensor.ts";
import type { FrameBuffer } from "../../formats/frame_buffer.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription } from "../../formats/shot.ts";
import type { OutputSpec } from "../../isp/isp.ts";
import type { IspParams } from "../../isp/params.ts";
import type { Statistics, StatisticsRequest } from "../../isp/statistics.ts";
import type { SourceFrame, Stream } from "../../sources/source.ts";
import type { Pictures } from "../api.ts";
import type { Metadata } from "../metadata.ts";
import type { SceneTuning } from "../scenes.ts";
import type { StreamPlan } from "../stream_plan.ts";
import type { TunedController } from "./tuned_controller.ts";

/** What a pipeline has made of a frame so far. */
export interface Analysis {
  metadata: Partial<Metadata>;
  settled: FrameResult["settled"];
  /** Set on the first frame after a change of tuning. */
  newTuning?: SceneTuning;
  /** A request that the frame's own recording made, after those of the application. */
  storedControls?: Controls;
  /** With `isMainOnly`, the second picture may be left out. */
  develop(options?: { isMainOnly: boolean }): Promise<Pictures>;
  /** Develops a copy of the frame's bytes, at any later time, apart from the stream's history. */
  developCopy(bytes: Uint8Array): Promise<Pictures>;
  /** Called when the frame is given back. */
  release?(): void;
  /** Absent for a webcam. */
  raw?: {
    format: RawFormat;
    /** Less than the format's where a Pi 5's front end has widened the samples. */
    sensorBitDepth: number;
    measuredAs: StatisticsRequest;
    statistics: Statistics;
    areFromHardware: boolean;
    result: FrameResult;
    /** What develops the frame's bytes as they were delivered. */
    params: IspParams;
    describe(): RawDescription;
  };
}

/** What a pipeline asks of the source, and how its stream begins. */
export interface StreamStart {
  buffers: readonly FrameBuffer[];
  firstRequest: SensorRequest;
  /** The controls that came before the first frame. */
  startControls: Controls;
  startRequestId: number;
  /** The fixed frame rate, within what the mode can do. */
  fps?: number;
}

/** It lasts as long as its camera, so what it has learnt carries over from one stream to the next. */
export interface Pipeline {
  /** Absent where there are no algorithms, and before the first stream. */
  readonly algorithms?: TunedController;
  /** While it is set, the sensor gets this in place of what the algorithms ask for. */
  heldExposure?: Pick<SensorRequest, "exposureUs" | "analogueGain">;
  openStream(plan: StreamPlan): Promise<StreamStart>;
  /** Gives the request's id. */
  setControls(controls: Controls): number;
  /** `outputs` are the plan's, with the crops that this frame is to have. */
  analyse(frame: SourceFrame, outputs: readonly OutputSpec[]): Promise<Analysis>;
  /** Waits for the pictures that are being made, and frees what the stream held. */
  closeStream(): Promise<void>;
}

export type PipelineChooser = (stream: Stream) => Promise<Pipeline>;
