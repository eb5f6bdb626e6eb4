/** Anyone can send to the sync port. This picks one server, and screens out all else. */

import type { NoticeHandler } from "../../common/errors.ts";
import type { TimingMessage } from "./message.ts";

export interface Sender {
  address: string;
  /** A server gets a new one each time it starts. */
  port: number;
}

export type IgnoredBecause =
  | "wrong size"
  | "absurd"
  | "other clock"
  | "other frame rate"
  | "other sender"
  | "repeated";

/** `fresh` is a message to follow that has nothing to do with those before it. */
export type Screening = "follow" | "fresh" | "known" | IgnoredBecause;

const DURATION_US = { min: 100, max: 1000e6 };
const YEAR_US = 365 * 86_400e6;
const FARTHEST_CLOCK_US = 10e6;
/** Covers 29.97 against 30 fps, and sensors whose lines divide a frame differently. */
const RATE_TOLERANCE = { share: 0.003, us: 30 };
/** A message this much older than the last is no straggler: the server's clock went back. */
const OLDEST_STRAGGLER_US = 2e6;
const USUAL_INTERVAL_FRAMES = 30;
/** Silence, in message intervals or else in seconds, after which the server counts as gone. */
const SILENCE = { restarted: 2, quiet: 3, gone: 10 };

interface Followed extends Sender {
  message: TimingMessage;
  isAnswer: boolean;
  heardAtUs: number;
  /** The shortest time between two messages. */
  intervalUs?: number;
}

export interface Arrival {
  sender: Sender;
  /** This camera's wall clock, to within a few frames. */
  wallClockUs: number;
  /** A time that is never set. */
  steadyUs: number;
  /** True for timing that came in answer to a status report. */
  isAnswer: boolean;
}

function nameOf({ address, port }: Sender): string {
  return `${address}:${port}`;
}

export class ServerChoice {
  /** Why the last server that was heard could not be followed. */
  obstacle?: string;
  readonly #nominalUs: number;
  readonly #onNotice: NoticeHandler;
  #followed?: Followed;
  /** Another server, heard since the followed one last was. */
  #rival?: Sender;

  constructor(nominalUs: number, onNotice: NoticeHandler) {
    this.#nominalUs = nominalUs;
    this.#onNotice = onNotice;
  }

  get followed(): Readonly<Followed> | undefined {
    return this.#followed;
  }

  isSilent(degree: keyof typeof SILENCE, steadyUs: number): boolean {
    if (!this.#followed) return true;
    const { heardAtUs, intervalUs = USUAL_INTERVAL_FRAMES * this.#nominalUs } = this.#followed;
    return steadyUs - heardAtUs > SILENCE[degree] * Math.max(intervalUs, 1e6);
  }

  screen(message: TimingMessage, arrival: Arrival): Screening {
    const fault = this.#faultOf(message, arrival);
    if (fault) return fault;
    const followed = this.#followed;
    if (!followed || !this.#isFollowed(message, arrival.sender)) {
      return this.#meetStranger(message, arrival);
    }
    const sinceUs = message.frameTimeUs - followed.message.frameTimeUs;
    if (sinceUs < -OLDEST_STRAGGLER_US) return this.#follow(message, arrival);
    if (sinceUs < this.#nominalUs / 2) {
      // One frame's timing may rightly come both ways: to the group, and in an answer.
      const isEcho = arrival.isAnswer || followed.isAnswer;
      followed.isAnswer &&= arrival.isAnswer;
      return isEcho ? "known" : "repeated";
    }
    if (this.#rival) {
      const [kept, other] = [followed, this.#rival].map(nameOf);
      this.#onNotice(`Two servers are sending: following ${kept} and ignoring ${other}`);
    }
    this.#rival = undefined;
    followed.intervalUs = Math.min(followed.intervalUs ?? Infinity, sinceUs);
    followed.message = message;
    followed.isAnswer = arrival.isAnswer;
    followed.heardAtUs = arrival.steadyUs;
    return "follow";
  }

  #faultOf(message: TimingMessage, { sender, wallClockUs }: Arrival): IgnoredBecause | undefined {
    const { frameDurationUs, frameTimeUs, readyTimeUs } = message;
    const isSane = frameDurationUs >= DURATION_US.min && frameDurationUs <= DURATION_US.max &&
      frameTimeUs > 0 && frameTimeUs < 200 * YEAR_US &&
      Math.abs(readyTimeUs - frameTimeUs) < 10 * YEAR_US;
    if (!isSane) return "absurd";
    const aheadUs = frameTimeUs - wallClockUs;
    if (Math.abs(aheadUs) > FARTHEST_CLOCK_US + 4 * this.#nominalUs) {
      const gap = `${Math.abs(aheadUs / 1e6).toFixed(0)} s ${aheadUs > 0 ? "ahead" : "behind"}`;
      this.obstacle = `The clock of ${sender.address} is ${gap}. Set both by chrony or PTP`;
      this.#onNotice(this.obstacle);
      return "other clock";
    }
    const toleranceUs = RATE_TOLERANCE.share * this.#nominalUs + RATE_TOLERANCE.us;
    if (Math.abs(frameDurationUs - this.#nominalUs) > toleranceUs) {
      const [theirs, ours] = [frameDurationUs, this.#nominalUs].map((us) => (1e6 / us).toFixed(2));
      this.obstacle = `Unequal frame rates: ${sender.address} runs at ${theirs} fps ` +
        `and this camera at ${ours}. Give both the same --framerate`;
      this.#onNotice(this.obstacle);
      return "other frame rate";
    }
  }

  /** A sender may use a new socket for each message; its agreed frame then tells who it is. */
  #isFollowed({ readyTimeUs }: TimingMessage, { address, port }: Sender): boolean {
    const followed = this.#followed!;
    const hasSameStart = Math.abs(readyTimeUs - followed.message.readyTimeUs) < this.#nominalUs / 8;
    return address === followed.address && (port === followed.port || hasSameStart);
  }

  #meetStranger(message: TimingMessage, arrival: Arrival): Screening {
    const { sender, steadyUs } = arrival;
    const isSameHost = sender.address === this.#followed?.address;
    if (!this.isSilent(isSameHost ? "restarted" : "gone", steadyUs)) {
      this.#rival = sender;
      return "other sender";
    }
    this.#onNotice(
      isSameHost
        ? `The server at ${sender.address} has restarted`
        : `Following the server at ${sender.address}`,
    );
    return this.#follow(message, arrival);
  }

  #follow(message: TimingMessage, { sender, steadyUs, isAnswer }: Arrival): Screening {
    this.#followed = { ...sender, message, isAnswer, heardAtUs: steadyUs };
    this.#rival = this.obstacle = undefined;
    return "fresh";
  }
}
