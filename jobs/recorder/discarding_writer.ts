/** A writer that develops each frame and keeps nothing, so that a trial runs the whole pipeline. */

import type { CapturedFrame } from "../../camera/frame.ts";
import { FRAMES_AT_ONCE } from "../../isp/software/threads/band_scheduler.ts";
import type { Drops } from "../../sources/drops.ts";
import type { FrameWriter } from "./frame_writer.ts";
import { WriteQueue } from "./write_queue.ts";

export class DiscardingWriter implements FrameWriter {
  readonly queue = new WriteQueue();
  readonly framesAtOnce = FRAMES_AT_ONCE;
  frameCount = 0;

  congestion(): undefined {
    return undefined;
  }

  async write(frame: CapturedFrame): Promise<void> {
    (await frame.develop())[Symbol.dispose]();
    this.frameCount++;
  }

  unwritten(): Drops {
    return {};
  }

  finish(): Promise<void> {
    return Promise.resolve();
  }
}
