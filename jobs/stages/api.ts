/** Post-processing stages as library users see them. docs/stages.md is the guide. */

import type { Metadata } from "../../camera/metadata.ts";
import type { PluginValue } from "../../camera/plugins/api.ts";
import type { Size } from "../../common/geometry.ts";
import type { ImageFormat, YuvEncoding } from "../../formats/image.ts";

/** A picture where the ISP left it. Its memory is lent only until the stage's call has ended. */
export interface StagePicture extends Size {
  /** How the pixels are stored. */
  format: ImageFormat;
  /** What the YUV values mean. */
  yuvEncoding: YuvEncoding;
  /** The rows. In `yuv420` the luma plane is followed by U and V, whose strides are half of its own. */
  data: Uint8Array;
  /** From one row to the next, which may be more than the pixels take. */
  strideBytes: number;
}

/** What a stage knows of the frame that a picture was made from. */
export interface StageFrame {
  /** With what has been published for the frame so far. */
  readonly metadata: Readonly<Metadata>;
  /** Whether exposure and colour have settled. */
  readonly settled: boolean;
}

/** A step that looks at finished pictures, or changes them. It needs `inspect`, `draw` or both. */
export interface PostProcessStage {
  /** It goes before the keys that the stage publishes, as in `name.key`. */
  readonly name: string;
  /** `inspect` sees one frame in this many; 1 by default. */
  readonly framePeriod?: number;
  /** Comes before each stream. Remarks that are given to `onNotice` go where the camera's do. */
  start?(context: { onNotice(message: string): void }): void;
  /**
   * Reads the second picture, or without one the main picture, before any stage draws. The camera
   * waits for it. What it gives is in the metadata until it next gives something.
   */
  inspect?(
    picture: StagePicture,
    frame: StageFrame,
  ): Record<string, PluginValue> | void | Promise<Record<string, PluginValue> | void>;
  /** Changes the main picture in place, whenever a frame is developed. */
  draw?(picture: StagePicture, frame: StageFrame): void | Promise<void>;
}

/** The `motion_detect` stage. */
export interface MotionDetectStage extends PostProcessStage {
  /** Calls `listener` whenever motion starts or stops, until the result is disposed of. */
  onChange(listener: (isMoving: boolean, frame: StageFrame) => void): Disposable;
}

/** The `annotate_cv` stage. */
export interface AnnotateStage extends PostProcessStage {
  /** What it writes, with its `%` words. A change shows from the next frame that is taken. */
  text: string;
}

/** camtool's own stages, by their names in a file. */
export interface BuiltInStages {
  /** Finds motion. */
  motion_detect: MotionDetectStage;
  /** Writes a line of text. */
  annotate_cv: AnnotateStage;
  /** Makes a negative. */
  negate: PostProcessStage;
  /** Shows edges. */
  sobel_cv: PostProcessStage;
  /** Merges and tone maps the frames of a `capture`. */
  hdr: PostProcessStage;
}
