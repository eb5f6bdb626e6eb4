/** What the files of a recording hold. docs/recordings.md describes them for users. */

import type { Controls } from "../../algorithms/controls.ts";
import type { CameraMode, SensorReport } from "../../algorithms/sensor.ts";
import type { Metadata } from "../metadata.ts";

export const RECORDING_VERSION = 1;
export const HEADER_FILE = "recording.json";
export const FRAMES_FILE = "frames.jsonl";
/** Frames that the algorithms saw but that have no DNG, with the statistics that they gave. */
export const UNSAVED_FILE = "unsaved.jsonl";

export interface RecordingHeader {
  version: number;
  software: string;
  sensor: { model: string; id: string };
  mode: CameraMode & { format: string; knowsExposure: boolean };
  options: { compat: boolean; fastConvergence: boolean; blackLevel?: number };
  /** The controls in force before the first frame. */
  controls: Controls;
  tuning: { origin: string; text: string };
}

export interface FrameFacts extends Omit<SensorReport, "phase"> {
  sequence: number;
  timestampNs: bigint;
  wallClockNs: bigint;
  phase?: { columns: number; rows: number; phase: number[]; confidence: number[] };
  /** The requests that were queued since the frame before, in order. */
  controls: Controls[];
}

export interface FrameLine extends FrameFacts {
  file: string;
  /** The algorithms' results for this frame. */
  metadata: Metadata;
  /** The exposure that they asked for next. */
  request: { exposureUs: number; analogueGain: number };
}
