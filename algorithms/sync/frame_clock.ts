/** Turns a camera's jittery timestamps into the times at which its frames really began. */

import type { NoticeHandler } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import { BeatTracker } from "./beat_tracker.ts";
import type { Beat, SyncFrame } from "./frame.ts";

const OUTLIERS_FOR_STEP = 5;
/** A smaller step is as likely to be a run of late interrupts, and is followed without a word. */
const REPORTED_STEP_US = 1000;
/** Keeps one large shift, whose write may have come late, from outvoting all others for ever. */
const HEAVIEST_VOTE_US = 200;

export interface FrameBeat extends Beat {
  /** How much of `timeUs` is due to shifts. `periodUs` is that of frames without them. */
  shiftedUs: number;
  /** 0 where a longer frame itself begins later, and 1 where only the next does. */
  shiftLagFrames: number;
}

export class FrameClock {
  readonly #onNotice: NoticeHandler;
  /** Follows the frames as they would have come without shifts, which is a straight line. */
  #tracker?: BeatTracker;
  /** No data sheet says whether blanking comes before or after its frame, so the shifts vote. */
  #votesForBefore = 0;

  constructor(onNotice: NoticeHandler) {
    this.#onNotice = onNotice;
  }

  update({ sequence, wallClockUs, durationUs, shift: { ownUs, totalUs } }: SyncFrame): FrameBeat {
    const expectedUs = this.#tracker?.timeOf(sequence);
    if (ownUs && expectedUs !== undefined) {
      const shareShown = (wallClockUs - (totalUs - ownUs) - expectedUs) / ownUs;
      const weight = Math.min(Math.abs(ownUs), HEAVIEST_VOTE_US) ** 2;
      this.#votesForBefore += weight * (clamp(shareShown, 0, 1) - 0.5);
    }
    const shiftLagFrames = this.#votesForBefore >= 0 ? 0 : 1;
    const shiftedUs = totalUs - shiftLagFrames * ownUs;
    const timeUs = wallClockUs - shiftedUs;
    if (!this.#tracker) {
      const first = { timeUs, periodUs: durationUs };
      this.#tracker = new BeatTracker(sequence, first, OUTLIERS_FOR_STEP);
    } else if (this.#tracker.add(sequence, timeUs) === "stepped") {
      const stepUs = timeUs - expectedUs!;
      if (Math.abs(stepUs) >= REPORTED_STEP_US) {
        const step = `${(stepUs / 1000).toFixed(1)} ms`;
        this.#onNotice(
          `Frame times jumped by ${step}: the clock was set, or the camera restarted`,
        );
      }
    }
    const { periodUs } = this.#tracker;
    return { timeUs: this.#tracker.timeUs + shiftedUs, periodUs, shiftedUs, shiftLagFrames };
  }
}
