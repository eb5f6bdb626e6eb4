/**
 * Decides where each instant falls in a recording, from timestamps alone.
 *
 * A recording begins once the picture has settled, or on the frame that synchronised cameras have
 * agreed on. Its length is counted on the sensor's clock from there, pauses included. Its outputs
 * have a clock of their own, which starts at 0 and from which the pauses are cut out.
 */

/** What the clock needs to know of one instant's frames. */
export interface InstantFacts {
  timestampNs: bigint;
  frameDurationUs: number;
  /** Whether exposure and colour have settled and, in a group, the cameras are in step. */
  isSettled: boolean;
  /** True while a slow stream settles on quick frames, which are never recorded. */
  isQuick?: boolean;
  /** Whether every camera has a frame in it. */
  isWhole: boolean;
  /** True for frames that came after their instant had been judged without them. */
  isLate: boolean;
  /** Under sync. `lostCount` is how many frames were lost just before this one. */
  sync?: { isReady: false } | { isReady: true; frameNumber: number; lostCount: number };
}

/** Where an instant stands against the recording's start and end. */
export type Stretch =
  /** Before the agreed frame. */
  | { is: "waiting" }
  | { is: "warming up" }
  /** `missedAtStart` counts frames that were lost from the agreed one on, before any came. */
  | { is: "within"; missedAtStart: number }
  /** Of the frames that were lost just before it, the last `framesPastEnd` were not wanted. */
  | { is: "over"; framesPastEnd: number };

/**
 * Recording starts once exposure and colour have settled, or when both counts of one of these limits
 * are reached. Settling takes frames, however long they are, so time alone cannot be the limit.
 */
const WARM_UP_LIMITS = [{ frames: 30, timeUs: 1e6 }, { frames: 15, timeUs: 5e6 }];
/** After a quick start, slow frames are spent on one correction at most. */
const AFTER_QUICK_START_LIMITS = [{ frames: 4, timeUs: 0 }];
/** Each of a trigger's pulses may be wanted, so such a camera is given less. */
const TRIGGERED_WARM_UP_LIMITS = [{ frames: 30, timeUs: 0 }, { frames: 0, timeUs: 1e6 }];
/** A group that has had no whole instant by this one starts without. */
const MOST_INSTANTS_FOR_WHOLE = 90;

function microsecondsSince(startNs: bigint, { timestampNs }: InstantFacts): number {
  return Number(timestampNs - startNs) / 1000;
}

export class RecordingClock {
  /** From the newest instant to the end; infinite until the recording has begun. */
  remainingUs = Infinity;
  readonly #durationUs: number;
  readonly #fps?: number;
  #warmUpLimits: typeof WARM_UP_LIMITS;
  #warmUp?: { frames: number; timeUs: number; latest: InstantFacts };
  #startNs?: bigint;
  #firstSyncFrame?: number;
  /** Where the outputs' clock stands against the sensor's. */
  #output?: { offsetUs: number; nextUs: number };
  #wasPaused = false;
  /** The outputs' time at the end of the last pause. */
  #resumedUs = 0;

  /** `fps` is needed only under sync. */
  constructor(durationUs = Infinity, fps?: number, mayBeTriggered = false) {
    this.#durationUs = durationUs;
    this.#fps = fps;
    this.#warmUpLimits = mayBeTriggered ? TRIGGERED_WARM_UP_LIMITS : WARM_UP_LIMITS;
  }

  /** Takes every instant in turn. */
  stretchOf(instant: InstantFacts): Stretch {
    const { sync } = instant;
    if (sync && !sync.isReady) return { is: "waiting" };
    if (!sync && this.#startNs === undefined && this.#isWarmingUp(instant)) {
      return { is: "warming up" };
    }
    this.#startNs ??= instant.timestampNs;
    const [elapsedUs, durationUs] = this.#timesOf(instant);
    let [middleUs, missedAtStart] = [elapsedUs + durationUs / 2, 0];
    if (sync) {
      // The end goes by the frame's number, so that jitter cannot make cameras end apart.
      const { frameNumber, lostCount } = sync;
      if (this.#firstSyncFrame === undefined && frameNumber <= lostCount) {
        missedAtStart = frameNumber;
      }
      this.#firstSyncFrame ??= frameNumber - missedAtStart;
      middleUs = (frameNumber - this.#firstSyncFrame + 0.5) * 1e6 / this.#fps!;
    }
    this.remainingUs = this.#durationUs - elapsedUs;
    const overrunUs = middleUs - this.#durationUs;
    if (elapsedUs <= 0 || overrunUs <= 0) return { is: "within", missedAtStart };
    return { is: "over", framesPastEnd: Math.ceil(overrunUs / durationUs) - 1 };
  }

  /** For an instant within the recording, and not late: its time in the outputs, unless paused. */
  outputTimeUs(instant: InstantFacts, isPaused: boolean): number | undefined {
    const isResuming = !this.#output || this.#wasPaused;
    this.#wasPaused = isPaused;
    if (isPaused) return undefined;
    const [elapsedUs, durationUs] = this.#timesOf(instant);
    if (isResuming) this.#resumedUs = this.#output?.nextUs ?? 0;
    const offsetUs = isResuming ? this.#resumedUs - elapsedUs : this.#output!.offsetUs;
    this.#output = { offsetUs, nextUs: elapsedUs + offsetUs + durationUs };
    return elapsedUs + offsetUs;
  }

  /** For late frames: their time in the outputs, unless their instant was not recorded. */
  lateOutputTimeUs(instant: InstantFacts): number | undefined {
    if (!this.#output || this.#wasPaused) return undefined;
    const [elapsedUs, durationUs] = this.#timesOf(instant);
    const timeUs = elapsedUs + this.#output.offsetUs;
    return timeUs < this.#resumedUs - durationUs / 2 ? undefined : Math.max(0, timeUs);
  }

  #timesOf(instant: InstantFacts): [elapsedUs: number, durationUs: number] {
    const elapsedUs = microsecondsSince(this.#startNs!, instant);
    return [Math.round(elapsedUs), Math.round(instant.frameDurationUs)];
  }

  #isWarmingUp(instant: InstantFacts): boolean {
    if (instant.isQuick) this.#warmUpLimits = AFTER_QUICK_START_LIMITS;
    if (instant.isLate || instant.isQuick) return true;
    const warmUp = this.#warmUp ??= { frames: 0, timeUs: 0, latest: instant };
    // Lost frames teach the algorithms nothing, so their time does not count.
    warmUp.timeUs += Math.min(
      microsecondsSince(warmUp.latest.timestampNs, instant),
      Math.max(warmUp.latest.frameDurationUs, instant.frameDurationUs),
    );
    warmUp.latest = instant;
    const isOverdue = this.#warmUpLimits.some(({ frames, timeUs }) =>
      warmUp.frames >= frames && warmUp.timeUs + instant.frameDurationUs > timeUs
    );
    warmUp.frames++;
    if (!instant.isWhole) return warmUp.frames < MOST_INSTANTS_FOR_WHOLE;
    return !instant.isSettled && !isOverdue;
  }
}
