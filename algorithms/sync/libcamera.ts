/** libcamera's arithmetic, for `--compat` and for comparison. It takes timestamps as they come. */

import type { Beat, SyncFrame } from "./frame.ts";
import type { TimingMessage } from "./message.ts";
import type { ControlLaw, ShiftDecision } from "./control_law.ts";

const AVERAGED_FRAMES = 99;

/** The server's period is a running mean of the gaps between its frames. */
export class MeanClock {
  #periodUs: number;
  #firstSequence?: number;
  #last?: SyncFrame;

  constructor(nominalUs: number) {
    this.#periodUs = Math.trunc(nominalUs);
  }

  update(frame: SyncFrame): Beat {
    const count = frame.sequence - (this.#firstSequence ??= frame.sequence);
    if (this.#last) {
      const { wallClockUs, sequence } = this.#last;
      const elapsedUs = Math.max(frame.wallClockUs - wallClockUs, this.#periodUs / 2);
      const gapUs = Math.floor(elapsedUs / (frame.sequence - sequence));
      const weight = count === 1 ? 0 : Math.min(count, AVERAGED_FRAMES);
      this.#periodUs = (weight * this.#periodUs + gapUs) / (weight + 1);
    }
    this.#last = frame;
    return { timeUs: frame.wallClockUs, periodUs: this.#periodUs };
  }
}

/** Each message corrects one frame by the offset seen then. Nothing is done between messages. */
export class OneStepLaw implements ControlLaw {
  readonly #leastUs: number;
  #unread?: TimingMessage;
  #measured?: { periodUs: number; unshiftedErrorUs: number };

  constructor(leastUs: number) {
    this.#leastUs = leastUs;
  }

  hear(message: TimingMessage): void {
    this.#unread = message;
  }

  decide({ sequence, wallClockUs: timeUs, shift: { totalUs } }: SyncFrame): ShiftDecision {
    const decision: ShiftDecision = { timeUs, shiftedUs: totalUs };
    if (this.#unread) {
      const { frameTimeUs, frameDurationUs: periodUs } = this.#unread;
      const sinceUs = timeUs - frameTimeUs;
      const offsetUs = sinceUs - Math.trunc((sinceUs + periodUs / 2) / periodUs) * periodUs;
      this.#unread = undefined;
      this.#measured = { periodUs, unshiftedErrorUs: offsetUs - totalUs };
      if (Math.abs(offsetUs) >= this.#leastUs) {
        decision.shift = { sequence, totalUs: totalUs - offsetUs, perFrameUs: 0, leastUs: 0 };
      }
    }
    if (this.#measured) {
      const { periodUs, unshiftedErrorUs } = this.#measured;
      const offsetUs = unshiftedErrorUs + totalUs;
      decision.serverPeriodUs = periodUs;
      decision.errorUs = offsetUs - Math.round(offsetUs / periodUs) * periodUs;
    }
    return decision;
  }
}
