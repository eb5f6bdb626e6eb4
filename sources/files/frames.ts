import type { Controls } from "../../algorithms/controls.ts";
import type { CameraMode } from "../../algorithms/sensor.ts";
import type { RawFormat } from "../../formats/raw_format.ts";
import type { RawDescription, ShotInfo } from "../../formats/shot.ts";
import type { SourceFrame } from "../source.ts";

/** What was stored beside a frame's samples. */
export type StoredFacts = Partial<
  Pick<SourceFrame, "sequence" | "timestampNs" | "wallClockNs" | "report">
>;

/** Raw frames on disk, of one format. */
export interface StoredFrames {
  path: string;
  format: RawFormat;
  count: number;
  /** The first frame's rate, where frames have their own times. */
  fps?: number;
  /** The sensor, where the file names it. */
  model?: string;
  description: RawDescription;
  /** Absent where each frame has its own facts. */
  shot?: ShotInfo;
  /** How the camera was set up, where that was stored too. */
  recorded?: {
    mode: CameraMode;
    knowsExposure: boolean;
    blackLevel?: number;
    tuningText: string;
    controls: Controls;
  };
  /** Undefined for a frame that is damaged but need not stop the rest from being read. */
  read(index: number, into: Uint8Array): Promise<StoredFacts | undefined>;
}
