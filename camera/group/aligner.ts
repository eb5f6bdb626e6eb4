/** Steers the frames of a group's cameras onto the first one's, by the control law of sync. */

import type { SyncFrame } from "../../algorithms/sync/frame.ts";
import { FrameClock } from "../../algorithms/sync/frame_clock.ts";
import { DriftCancellingLaw } from "../../algorithms/sync/control_law.ts";
import type { CameraSession } from "../camera.ts";
import type { SourceFrame } from "../../sources/source.ts";
import { syncFrameOf } from "../sync/sync_frame.ts";

/** A smaller error is left alone. */
const LEAST_SHIFT_US = 50;

/** What sync would say is of clocks that were set and servers that restarted. */
function ignore(): void {}

export class Aligner {
  readonly #cameras: readonly CameraSession[];
  readonly #laws: (DriftCancellingLaw | undefined)[];
  #leader = 0;
  #clock = new FrameClock(ignore);
  #isLeaderNew = true;

  constructor(cameras: readonly CameraSession[]) {
    this.#cameras = cameras;
    this.#laws = cameras.map(() => new DriftCancellingLaw(LEAST_SHIFT_US, ignore));
  }

  onFrame(index: number, frame: SourceFrame): void {
    const camera = this.#cameras[index];
    // One machine's cameras share the monotonic clock, which nothing sets.
    const timing = syncFrameOf(frame, camera.running.stream.mode, frame.timestampNs);
    if (index === this.#leader) return this.#lead(timing);
    const shift = this.#laws[index]?.decide(timing).shift;
    if (shift) camera.source.shiftFrames?.(shift);
  }

  /** The next camera leads once the leader has failed. */
  onFailure(index: number): void {
    this.#laws[index] = undefined;
    if (index !== this.#leader) return;
    this.#leader = this.#laws.findIndex(Boolean);
    this.#clock = new FrameClock(ignore);
    this.#isLeaderNew = true;
  }

  #lead(timing: SyncFrame): void {
    const { timeUs, periodUs } = this.#clock.update(timing);
    const message = { frameTimeUs: timeUs, frameDurationUs: periodUs, readyTimeUs: timeUs };
    for (const law of this.#laws) law?.hear(message, this.#isLeaderNew);
    this.#isLeaderNew = false;
  }
}
