/** How post-processing takes part in making a camera's pictures. */

import type { FrameParts } from "./frame.ts";
import type { Analysis } from "./pipelines/pipeline.ts";
import type { SessionOptions } from "./stream_plan.ts";

export interface PictureHooks {
  /** Comes before each stream. It gives the options, with whatever more the hooks need. */
  beforeStream(options: SessionOptions): SessionOptions;
  /**
   * Sees each frame before its consumers do, and may develop it and add to its metadata. The
   * analysis that it gives takes the place of the frame's own.
   */
  afterAnalysis(frame: FrameParts): Promise<Analysis>;
}
