/** Numbers the frames of a stream, and accounts for every one that goes missing. */

import { addDrops, type Drops } from "../drops.ts";
import type { DropCause } from "../source.ts";
import type { ExposureControl } from "./camera_device.ts";

/** A step of more than this in a 32-bit count is a step back. */
const HALF_RANGE = 2 ** 31;
const REMEMBERED_FRAMES = 32;

export class FrameLedger {
  readonly #exposure: Pick<ExposureControl, "setsFrameRate" | "frameDurationUs">;
  #losses: Drops = {};
  #hasDelivered = false;
  #last?: { driverSequence: number; position: number; sequence: number; timestampNs: bigint };
  /** The time between the last two frames. */
  #paceUs = 0;
  /** Set from a restart until the first frame after it. */
  #interruption?: DropCause;

  constructor(exposure: Pick<ExposureControl, "setsFrameRate" | "frameDurationUs">) {
    this.#exposure = exposure;
  }

  /**
   * Enters a buffer. `position` is the driver's count since it last started; `sequence` also counts
   * the frames that the driver never saw, and goes on across restarts.
   */
  enter(driverSequence: number, timestampNs: bigint): { position: number; sequence: number } {
    const last = this.#last;
    const firstPosition = this.#exposure.setsFrameRate ? driverSequence : 0;
    let [position, sequence] = [firstPosition, firstPosition];
    if (last) {
      const elapsedUs = Number(timestampNs - last.timestampNs) / 1000;
      let step = 1;
      if (!this.#interruption) {
        // Some drivers never count.
        const counted = (driverSequence - last.driverSequence) >>> 0;
        if (counted > 0 && counted < HALF_RANGE) step = counted;
        position = last.position + step;
      }
      const unseen = Math.max(0, this.#framesIn(elapsedUs, position - step, position) - step);
      this.lose("driver", step - 1);
      this.lose(this.#interruption ?? "sensor", unseen);
      this.#paceUs = this.#interruption ? 0 : elapsedUs / step;
      sequence = last.sequence + step + unseen;
    }
    this.#interruption = undefined;
    this.#last = { driverSequence, position, sequence, timestampNs };
    return { position, sequence };
  }

  /** The stream starts again; the frames that pass meanwhile are lost through `cause`. */
  interrupt(cause: DropCause): void {
    this.#interruption ??= cause;
  }

  /** Nothing counts before the first frame is delivered: many cameras begin with a broken one. */
  lose(cause: DropCause, count = 1): void {
    if (this.#hasDelivered) addDrops(this.#losses, { [cause]: count });
  }

  /** The losses since the frame delivered before. */
  deliver(): Drops {
    const losses = this.#losses;
    this.#losses = {};
    this.#hasDelivered = true;
    return losses;
  }

  /** How many frames the time between two positions would hold; 0 if nothing tells. */
  #framesIn(elapsedUs: number, from: number, to: number): number {
    // A webcam slows down in dim light without saying so, which loses nothing.
    let longestUs = this.#exposure.setsFrameRate ? 0 : this.#paceUs;
    // Where frame lengths change, only the longest gives a count that is never too high.
    for (let position = Math.max(from, to - REMEMBERED_FRAMES); position <= to; position++) {
      const frameUs = this.#exposure.frameDurationUs(position);
      if (frameUs === undefined) return 0;
      longestUs = Math.max(longestUs, frameUs);
    }
    return Math.round(elapsedUs / longestUs);
  }
}
