/** The camera that the others follow: says when its frames begin, and which is the agreed one. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { Beat, SyncFrame, SyncStatus } from "./frame.ts";
import { FrameClock } from "./frame_clock.ts";
import { MeanClock } from "./libcamera.ts";
import type { TimingMessage } from "./message.ts";

export interface ServerOptions {
  /** The frame duration that was asked for. */
  nominalUs: number;
  periodFrames: number;
  /** Counted from the first frame that is not held. */
  readyFrame: number;
  compat: boolean;
  onNotice: NoticeHandler;
}

export interface ServerStep {
  status: SyncStatus;
  message: TimingMessage;
  /** Whether the message is to be sent to the group now. */
  isDue: boolean;
}

/** The messages cannot say "not yet", so a held server names a start that no client will reach. */
const HELD_START_US = 3600e6;

export class SyncServer {
  readonly #options: ServerOptions;
  readonly #clock: { update(frame: SyncFrame): Beat };
  #sentSequence?: number;
  #readySequence?: number;

  constructor(options: ServerOptions) {
    const { nominalUs, compat, onNotice } = options;
    this.#options = options;
    this.#clock = compat ? new MeanClock(nominalUs) : new FrameClock(onNotice);
  }

  /** `isHeld` puts off the countdown. Once that has begun, nothing stops it. */
  onFrame(frame: SyncFrame, isHeld = false): ServerStep {
    const { sequence } = frame;
    const { timeUs, periodUs } = this.#clock.update(frame);
    if (!isHeld) this.#readySequence ??= sequence + this.#options.readyFrame;
    const isDue = sequence - (this.#sentSequence ??= sequence) >= this.#options.periodFrames;
    if (isDue) this.#sentSequence = sequence;
    const status: SyncStatus = { state: "locked", isReady: false, errorUs: 0 };
    if (this.#readySequence !== undefined) {
      status.frameNumber = sequence - this.#readySequence;
      status.timerUs = (this.#readySequence - sequence) * periodUs;
      status.isReady = status.frameNumber >= 0;
    }
    const readyTimeUs = timeUs + (status.timerUs ?? HELD_START_US);
    return {
      status,
      message: { frameDurationUs: periodUs, frameTimeUs: timeUs, readyTimeUs },
      isDue,
    };
  }
}
