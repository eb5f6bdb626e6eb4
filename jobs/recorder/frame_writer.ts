/** What the recorder asks of whatever writes a camera's frames. */

import type { CapturedFrame } from "../../camera/frame.ts";
import type { Metadata } from "../../camera/metadata.ts";
import type { VideoEncoder } from "../../formats/video/track.ts";
import type { Drops } from "../../sources/drops.ts";
import type { DropCause } from "../../sources/source.ts";
import type { WriteQueue } from "./write_queue.ts";

export interface OutputTime {
  /** From the first frame, with pauses cut out. */
  timestampUs: number;
  durationUs: number;
  /** True for the first frame after a pause. */
  resumes: boolean;
}

export interface ClipOutcome {
  file: string;
  frames: number;
  /** Frames that it lacks because its disk was too slow. */
  dropped: number;
}

export interface FrameWriter {
  readonly queue: WriteQueue;
  /** How many frames have really been written. */
  readonly frameCount: number;
  /** How many calls of `write` may be unfinished together. */
  readonly framesAtOnce?: number;
  /** What would make a frame be lost if it came now. */
  congestion(): DropCause | undefined;
  /** Resolves once the frame's raw buffer is no longer needed. */
  write(frame: CapturedFrame, time: OutputTime): Promise<void>;
  /** Sees each frame that the algorithms had but that is not written. */
  skip?(frame: CapturedFrame): void;
  /** Sees the frames before the start and in pauses. Its work on one counts as a `write`. */
  prepare?(frame: CapturedFrame): Promise<void> | undefined;
  pause?(): void;
  /** Calls `use` between the last picture that was written and the next. */
  withEncoder?<T>(use: (encoder: VideoEncoder) => T | Promise<T>): Promise<T>;
  /** Around that frame, or else the last that was written. Undefined if it keeps none for clips. */
  saveClip?(name: string, trigger?: Metadata): Promise<ClipOutcome> | undefined;
  /** The frames that were given to `write` and that a failure then lost. Ask after `finish`. */
  unwritten(): Drops;
  /** Completes the output, or as much of it as a failure has left. */
  finish(): Promise<void>;
}
