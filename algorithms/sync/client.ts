/** A camera that follows a server: its lock, its countdown, and the shifts that its frames need. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { FrameShift } from "../sensor.ts";
import type { LockState, SyncFrame, SyncStatus } from "./frame.ts";
import { OneStepLaw } from "./libcamera.ts";
import type { TimingMessage } from "./message.ts";
import { type Arrival, type Screening, ServerChoice } from "./server_choice.ts";
import { type ControlLaw, DriftCancellingLaw } from "./control_law.ts";

export interface ClientOptions {
  /** The frame duration that was asked for. */
  nominalUs: number;
  /** Smaller errors are left alone. */
  leastUs: number;
  compat: boolean;
  onNotice: NoticeHandler;
}

/** The error, beyond the least adjustment, within which lock is gained and past which it is lost. */
const LOCK_US = { gained: 100, lost: 500 };

export class SyncClient {
  readonly servers: ServerChoice;
  readonly #options: ClientOptions;
  readonly #law: ControlLaw;
  #state: LockState = "searching";
  #firstSequence?: number;
  /** The time since the first frame, by the count of frames. */
  #steadyUs = 0;
  /** This camera's number for the agreed frame, once that has passed. */
  #agreedSequence?: number;
  #wasCountingDown = false;
  #unshiftedErrorUs?: number;
  #slippedFrames = 0;

  constructor(options: ClientOptions) {
    const { nominalUs, leastUs, compat, onNotice } = options;
    this.#options = options;
    this.servers = new ServerChoice(nominalUs, onNotice);
    this.#law = compat ? new OneStepLaw(leastUs) : new DriftCancellingLaw(leastUs, onNotice);
  }

  hear(message: TimingMessage, arrival: Omit<Arrival, "steadyUs">): Screening {
    const screening = this.servers.screen(message, { ...arrival, steadyUs: this.#steadyUs });
    const isNews = screening === "follow" || screening === "fresh";
    // libcamera's law acts on the group's messages, and on those alone.
    const isWanted = this.#options.compat
      ? !arrival.isAnswer && (isNews || screening === "known")
      : isNews;
    if (isWanted) this.#law.hear(message, screening === "fresh");
    return screening;
  }

  onFrame(frame: SyncFrame): { status: SyncStatus; shift?: FrameShift } {
    const { sequence } = frame;
    this.#steadyUs = (sequence - (this.#firstSequence ??= sequence)) * this.#options.nominalUs;
    const { timeUs, shiftedUs, serverPeriodUs, errorUs, shift } = this.#law.decide(frame);
    if (serverPeriodUs === undefined || errorUs === undefined) {
      return { status: { state: this.#state, isReady: false } };
    }
    this.#updateState(errorUs);
    const beat = sequence + this.#countSlips(errorUs - shiftedUs, serverPeriodUs);
    const timerUs = this.servers.followed!.message.readyTimeUs - timeUs;
    const counted = 0 - Math.round(timerUs / serverPeriodUs);
    if (this.#agreedSequence === undefined && counted >= 0 && this.#mayStart(errorUs)) {
      this.#agreedSequence = beat - counted;
      if (counted > 0 && !this.#wasCountingDown) {
        this.#options.onNotice(`Joining late, ${counted} frames after the agreed one`);
      }
    }
    this.#wasCountingDown = counted < 0;
    const isReady = this.#agreedSequence !== undefined;
    const frameNumber = isReady ? beat - this.#agreedSequence! : counted;
    return { status: { state: this.#state, isReady, timerUs, frameNumber, errorUs }, shift };
  }

  /** How many more frames the server has had than this camera, through shifts that went round. */
  #countSlips(unshiftedErrorUs: number, periodUs: number): number {
    const wrapUs = (this.#unshiftedErrorUs ?? unshiftedErrorUs) - unshiftedErrorUs;
    this.#unshiftedErrorUs = unshiftedErrorUs;
    return this.#slippedFrames += Math.round(wrapUs / periodUs);
  }

  /** A camera that is nearly there starts with the others. One that is late must lock first. */
  #mayStart(errorUs: number): boolean {
    const { compat, nominalUs } = this.#options;
    if (compat || this.#state === "locked" || this.#state === "holding") return true;
    return this.#state === "adjusting" && this.#wasCountingDown &&
      Math.abs(errorUs) < nominalUs / 4;
  }

  #updateState(errorUs: number): void {
    const { leastUs, onNotice } = this.#options;
    const hadLock = this.#state === "locked" || this.#state === "holding";
    if (this.servers.isSilent("gone", this.#steadyUs)) {
      if (hadLock) onNotice("Lost lock: the server has gone silent");
      this.#state = "searching";
    } else if (Math.abs(errorUs) > leastUs + LOCK_US[hadLock ? "lost" : "gained"]) {
      if (hadLock) onNotice(`Lost lock: ${Math.round(errorUs)} µs from the server`);
      this.#state = "adjusting";
    } else {
      if (!hadLock) onNotice("Locked to the server");
      this.#state = this.servers.isSilent("quiet", this.#steadyUs) ? "holding" : "locked";
    }
  }
}
