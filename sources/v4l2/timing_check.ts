/**
 * Checks the frame time that a sensor's controls imply against the timestamps of its frames.
 *
 * Exposure and frame time are both a count of lines times the line time, so a driver that misstates
 * its clock or its line makes every figure false by one factor. The first frames of a mode are
 * therefore withheld until two of them have come the expected time apart, which normally costs only
 * the frame that the sensor spoils anyway.
 *
 * If instead they come steadily at another pace, either the line time is wrong or something outside
 * paces the frames, and then the line time must be left alone. A second, longer frame length tells
 * the two apart: a wrong line time shows the same factor again, and a trigger does not.
 *
 * The watch goes on for as long as frames flow, for errors too small to see at first, and for a
 * write that a driver lost without saying so.
 */

import { median } from "../../common/numbers.ts";

/** Who decides when a frame begins: not yet known, the sensor by its blanking, or a trigger. */
export type FrameTimer = "unknown" | "sensor" | "trigger";

/** What to do with a frame: deliver it, withhold it, or withhold it and start the stream again. */
export type TimingVerdict = "deliver" | "withhold" | "restart";

export interface TimingListener {
  /** Every line takes `factor` times as long as was believed until now. */
  onCorrection(factor: number): void;
  onNotice(message: string): void;
}

interface Interval {
  measuredUs: number;
  believedUs: number;
}

/** A crystal is good to a tenth of this share, and an interrupt is usually served within this time. */
export const TOLERANCE = { share: 0.001, jitterUs: 50 };
const INTERVALS = { atStart: 3, whileStreaming: 16 };
/** Frames that come with gaps give no interval, and cannot be withheld for ever. */
const MAX_WITHHELD_FRAMES = 8;
const SECOND_LENGTH_FACTOR = 1.25;
/** Well below the quarter by which the two factors differ under a trigger. */
const SAME_FACTOR_SHARE = 0.05;
/** While frames flow, an error up to this share is corrected without the test for a trigger. */
const SMALL_ERROR_SHARE = 0.02;
const MAX_RECHECKS = 2;
/** Longer frames are too slow to wait for, so the check is made on short ones beforehand. */
const LONGEST_CHECKED_FRAME_US = 500_000;
const SHORT_FRAME_US = 20_000;

/** How far a measured time may be from one that is right. */
export function toleranceUs(timeUs: number): number {
  return TOLERANCE.share * timeUs + TOLERANCE.jitterUs;
}

function agrees({ measuredUs, believedUs }: Interval): boolean {
  return Math.abs(measuredUs - believedUs) <= toleranceUs(believedUs);
}

/** The factor by which all the intervals are off, if they are off alike. */
function steadyFactorOf(intervals: readonly Interval[]): number | undefined {
  if (intervals.some(agrees)) return undefined;
  const factors = intervals.map(({ measuredUs, believedUs }) => measuredUs / believedUs);
  const factor = median(factors);
  const allowed = Math.min(Math.abs(factor - 1) / 2, SMALL_ERROR_SHARE * factor);
  return factors.every((one) => Math.abs(one - factor) <= allowed) ? factor : undefined;
}

function milliseconds(timeUs: number): string {
  return `${(timeUs / 1000).toFixed(2)} ms`;
}

export class TimingCheck {
  frameTimer: FrameTimer = "unknown";
  readonly #listener: TimingListener;
  readonly #mayBeTriggered: boolean;
  #intervals: Interval[] = [];
  #isWithholding: boolean;
  #withheldFrames = 0;
  /** Whether the stream runs at a frame length of the check's own. */
  #isOwnLength = false;
  /** What the first frame length showed, while the second is tried. */
  #firstFinding?: Interval;
  #rechecks = 0;
  #hasSpoken = false;

  /** Each frame of a triggered camera may be precious, so there none is ever withheld. */
  constructor(listener: TimingListener, mayBeTriggered: boolean) {
    this.#listener = listener;
    this.#mayBeTriggered = mayBeTriggered;
    this.#isWithholding = !mayBeTriggered;
  }

  /** Called as a stream starts. Returns the frame time to run at, if it is not the wanted one. */
  begin(wantedFrameUs: number): number | undefined {
    this.#intervals = [];
    this.#withheldFrames = 0;
    let ownUs: number | undefined;
    if (this.#firstFinding) ownUs = this.#firstFinding.believedUs * SECOND_LENGTH_FACTOR;
    else if (this.#isWithholding && wantedFrameUs > LONGEST_CHECKED_FRAME_US) {
      ownUs = SHORT_FRAME_US;
    }
    this.#isOwnLength = ownUs !== undefined;
    return ownUs;
  }

  /** `interval` is the time since the frame before, if both were seen and are believed as long. */
  judge(interval: Interval | undefined): TimingVerdict {
    if (interval) this.#intervals.push(interval);
    if (this.#isWithholding) return this.#judgeAtStart(interval);
    if (!interval || this.frameTimer === "trigger") return "deliver";
    if (agrees(interval)) {
      this.frameTimer = "sensor";
      this.#intervals = [];
    }
    return this.#mayBeTriggered ? this.#watchForTrigger() : this.#watchForDrift();
  }

  #judgeAtStart(interval: Interval | undefined): TimingVerdict {
    if (interval && agrees(interval) && !this.#firstFinding) return this.#conclude("sensor");
    if (this.#intervals.length < INTERVALS.atStart) {
      return ++this.#withheldFrames < MAX_WITHHELD_FRAMES ? "withhold" : this.#conclude("unknown");
    }
    const { believedUs } = this.#intervals[0];
    const first = this.#firstFinding;
    if (!first) {
      const factor = steadyFactorOf(this.#intervals);
      if (factor === undefined) return this.#conclude("unknown");
      this.#firstFinding = { believedUs, measuredUs: factor * believedUs };
      return "restart";
    }
    const factor = first.measuredUs / first.believedUs;
    const secondFactor = median(this.#intervals.map(({ measuredUs }) => measuredUs)) / believedUs;
    if (Math.abs(secondFactor / factor - 1) > SAME_FACTOR_SHARE) {
      this.#sayTriggered(first, "With --camera-timeout, no frame is spent on finding that out");
      return this.#conclude("trigger");
    }
    this.#correct(first);
    return this.#conclude("sensor");
  }

  #conclude(frameTimer: FrameTimer): TimingVerdict {
    this.frameTimer = frameTimer;
    this.#isWithholding = false;
    this.#firstFinding = undefined;
    this.#intervals = [];
    return this.#isOwnLength ? "restart" : "deliver";
  }

  #watchForTrigger(): TimingVerdict {
    const needed = this.frameTimer === "sensor" ? INTERVALS.whileStreaming : INTERVALS.atStart;
    if (this.#intervals.length < needed) return "deliver";
    this.frameTimer = "trigger";
    this.#sayTriggered(this.#intervals.at(-1)!, "If it has none, run camtool check");
    return "deliver";
  }

  #watchForDrift(): TimingVerdict {
    if (this.#intervals.length < INTERVALS.whileStreaming) return "deliver";
    const factor = steadyFactorOf(this.#intervals);
    const { believedUs } = this.#intervals.at(-1)!;
    this.#intervals = [];
    if (factor === undefined) return "deliver";
    const finding = { believedUs, measuredUs: factor * believedUs };
    if (Math.abs(factor - 1) <= SMALL_ERROR_SHARE) {
      this.#correct(finding);
      this.frameTimer = "sensor";
    } else if (this.#rechecks++ < MAX_RECHECKS) {
      this.#say(finding, "It is restarted, to set its registers afresh and measure it again");
      this.#isWithholding = true;
      return "restart";
    } else this.frameTimer = "trigger";
    return "deliver";
  }

  #correct(finding: Interval): void {
    this.#listener.onCorrection(finding.measuredUs / finding.believedUs);
    this.#say(
      finding,
      "Its exposures and frame times are corrected to match. " +
        "camtool check --sensor-file-out FILE makes that permanent",
    );
  }

  #sayTriggered(finding: Interval, advice: string): void {
    this.#say(finding, `It is taken to follow an external trigger. ${advice}`);
  }

  #say({ measuredUs, believedUs }: Interval, consequence: string): void {
    if (this.#hasSpoken) return;
    this.#hasSpoken = true;
    this.#listener.onNotice(
      `gives a frame every ${milliseconds(measuredUs)}, where its controls imply ` +
        `${milliseconds(believedUs)}. ${consequence}`,
    );
  }
}
