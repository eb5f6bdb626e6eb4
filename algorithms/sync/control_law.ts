/**
 * The client's control law. Its own unshifted frames and the server's are two straight lines, and
 * the gap between them is the total shift that each frame needs. Asking for that total, and not for
 * a further step, means that nothing is applied twice however long it takes to reach the sensor.
 * The gap's slope is the drift, which the sensor goes on cancelling between messages.
 */

import type { NoticeHandler } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import type { FrameShift } from "../sensor.ts";
import { BeatTracker } from "./beat_tracker.ts";
import type { SyncFrame } from "./frame.ts";
import { FrameClock } from "./frame_clock.ts";
import type { TimingMessage } from "./message.ts";

export interface ShiftDecision {
  /** When this frame began, and how much of that is due to shifts. */
  timeUs: number;
  shiftedUs: number;
  /** Both are unknown until a message has come. */
  serverPeriodUs?: number;
  errorUs?: number;
  shift?: FrameShift;
}

export interface ControlLaw {
  /** `isFresh` marks a message that has nothing to do with those before it. */
  hear(message: TimingMessage, isFresh: boolean): void;
  decide(frame: SyncFrame): ShiftDecision;
}

const OUTLIERS_FOR_STEP = 3;
/** If shortening would take more frames than this, one frame is lengthened instead. */
const LONGEST_SPREAD_FRAMES = 8;
/** But never for less than this share of a frame, as going round gives up a frame. */
const LEAST_SHARE_TO_GO_ROUND = 1 / 16;
/** A learnt period this far from the one that the server states has been misled. */
const MISLED_PERIOD_SHARE = 0.002;

export class DriftCancellingLaw implements ControlLaw {
  readonly #clock: FrameClock;
  readonly #leastUs: number;
  readonly #onNotice: NoticeHandler;
  #server?: BeatTracker;
  #shift?: FrameShift;

  constructor(leastUs: number, onNotice: NoticeHandler) {
    this.#clock = new FrameClock(onNotice);
    this.#leastUs = leastUs;
    this.#onNotice = onNotice;
  }

  hear({ frameTimeUs: timeUs, frameDurationUs: periodUs }: TimingMessage, isFresh: boolean): void {
    const server = this.#server;
    if (!server || isFresh || Math.abs(server.periodUs / periodUs - 1) > MISLED_PERIOD_SHARE) {
      this.#server = new BeatTracker(0, { timeUs, periodUs }, OUTLIERS_FOR_STEP);
      return;
    }
    const frame = server.frameNearest(timeUs);
    if (frame > server.frame && server.add(frame, timeUs) === "stepped") {
      this.#onNotice("The server's timing jumped: it has restarted, or its clock was set");
    }
  }

  decide(frame: SyncFrame): ShiftDecision {
    const { timeUs, periodUs, shiftedUs, shiftLagFrames } = this.#clock.update(frame);
    const server = this.#server;
    if (!server) return { timeUs, shiftedUs };
    const errorUs = timeUs - server.timeOf(server.frameNearest(timeUs));
    const perFrameUs = server.periodUs - periodUs;
    const totalUs = shiftedUs + this.#wayRound(frame, shiftedUs, errorUs, server.periodUs) +
      shiftLagFrames * perFrameUs;
    this.#shift = { sequence: frame.sequence, totalUs, perFrameUs, leastUs: this.#leastUs };
    return { timeUs, shiftedUs, serverPeriodUs: server.periodUs, errorUs, shift: this.#shift };
  }

  /** The further shift that reaches one of the server's frames, before or after this one. */
  #wayRound(frame: SyncFrame, shiftedUs: number, errorUs: number, periodUs: number): number {
    const mostShorteningUs = clamp(
      LONGEST_SPREAD_FRAMES * frame.roomUs,
      LEAST_SHARE_TO_GO_ROUND * periodUs,
      periodUs / 2,
    );
    if (this.#shift) {
      // Keeping to the frame already aimed at stops noise from turning a correction round midway.
      const aimedUs = this.#shift.totalUs - shiftedUs;
      const keptUs = Math.round((aimedUs + errorUs) / periodUs) * periodUs - errorUs;
      if (keptUs > -1.25 * mostShorteningUs && keptUs < periodUs - mostShorteningUs / 2) {
        return keptUs;
      }
    }
    return errorUs > mostShorteningUs ? periodUs - errorUs : -errorUs;
  }
}
