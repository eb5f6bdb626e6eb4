/** What the files of a recording hold. docs/recordings.md describes them for users. */

import type { Controls } from "../../algorithms/controls.ts";
import type { Guidance } from "../../algorithms/group/guidance.ts";
import type { CameraMode, SensorReport } from "../../algorithms/sensor.ts";
import type { SensorSteps } from "../sensors/steps.ts";

export const RECORDING_VERSION = 1;
export const HEADER_FILE = "recording.json";
export const FRAMES_FILE = "frames.jsonl";
/** Frames that the algorithms saw but that have no DNG, with the statistics that they gave. */
export const UNSAVED_FILE = "unsaved.jsonl";

export interface RecordedTuning {
  origin: string;
  text: string;
  scene?: string;
}

/** What a recording says of a plug-in. The checksum is the SHA-256 of its files. */
export interface PluginNote {
  name: string;
  checksum?: string;
}

export interface RecordingHeader {
  version: number;
  software: string;
  /** The revision of the algorithms that made it; 1 if absent. */
  algorithms?: number;
  sensor: { model: string; id: string };
  mode: CameraMode & { format: string; knowsExposure: boolean };
  steps?: SensorSteps;
  options: {
    compat: boolean;
    fastConvergence: boolean;
    blackLevel?: number;
    /** Set where the frames came from a file, whose exposure the algorithms could not change. */
    fromFile?: boolean;
  };
  /** The controls in force before the first frame. */
  controls: Controls;
  /** What a slow stream had over those while it settled, until the requests of its frames. */
  quickControls?: Controls;
  tuning: RecordedTuning;
  group?: { camera: number; count: number };
  /** Those that ran, in order. They are only ever compared with those of a replay. */
  plugins?: PluginNote[];
}

export interface FrameFacts extends Omit<SensorReport, "phase"> {
  sequence: number;
  timestampNs: bigint;
  wallClockNs: bigint;
  phase?: { columns: number; rows: number; phase: number[]; confidence: number[] };
  /** The requests that were queued since the frame before, in order. */
  controls: Controls[];
  /** The tuning from this frame on, where the scene has changed. */
  tuning?: RecordedTuning;
  /** What the camera's group decided for this frame. */
  group?: Guidance;
}

/** What the algorithms made of a frame, against which a replay is checked. */
export interface FrameOutcome {
  /** What they asked of the sensor and the lens next. The id rises by 1 with each frame. */
  request: { id: number; exposureUs: number; analogueGain: number; lensCode?: number };
  /** As `--metadata` gives it. */
  metadata: { Sequence: number; LensPosition?: number; PluginLag?: unknown };
  /** Of how the frame was measured, of its statistics, and of each of the ISP's parameters. */
  checksums: Record<string, number>;
}

export interface FrameLine extends FrameFacts, FrameOutcome {
  file: string;
  /** Kept where a hardware ISP gave them, as the pixels would not give the same again. */
  statistics?: unknown;
}

export function dngName(index: number): string {
  return `${String(index).padStart(6, "0")}.dng`;
}
