/** Sorts the frames of several cameras into instants, by their timestamps. */

import { CamtoolError } from "../../common/errors.ts";
import { sleep } from "../../common/sleep.ts";
import { addDrops, type Drops } from "../../sources/drops.ts";
import type { SourceFrame } from "../../sources/source.ts";

export interface Instant {
  /** When the first camera that still runs began its frame, or would have. */
  timestampNs: bigint;
  /** By camera. */
  frames: (SourceFrame | undefined)[];
  /** True for frames that came after their instant had been given without them. */
  isLate: boolean;
}

export interface MatcherOptions {
  /** Each gives a camera's next frame, or undefined once it has been stopped. */
  feeds: readonly (() => Promise<SourceFrame | undefined>)[];
  /** True for cameras that make frames on demand. They are waited for, and have no clock. */
  isUnpaced: boolean;
  /** True where a whole instant matters more than the frames that are lost in waiting for one. */
  isPatient: boolean;
  onArrival?(camera: number, frame: SourceFrame): void;
  onFailure(camera: number, error: CamtoolError): void;
}

/** The others' frames queue up meanwhile, and must fit in their buffers. */
const WAIT_FRAMES = 3;
/** For a camera's first frame, and for any frame when patient. */
const LONG_WAIT_MS = 3000;
/** A camera that was given up on is waited for again once it is no further behind than this. */
const REJOIN_FRAMES = 1.5;
/** How often frames are thrown away in a row, to bring the cameras to one instant. */
const MOST_CATCH_UPS = 16;

/** Cameras on one clock deliver their first frames much more alike than this, and their own length. */
const MOST_CLOCK_GAP_MS = 20_000;

interface Lane {
  head?: SourceFrame;
  /** The latest frame's time and length, which outlast it. */
  beat?: { timestampNs: bigint; periodNs: number };
  /** What moves an unpaced camera's times onto the group's clock. */
  offsetNs?: { sensor: bigint; wall: bigint };
  isFetching: boolean;
  hasEnded: boolean;
  isGivenUp: boolean;
  lost: Drops;
}

export class Matcher {
  readonly #options: MatcherOptions;
  readonly #lanes: Lane[];
  #changed = Promise.withResolvers<void>();
  #origin?: SourceFrame;
  #lastNs?: bigint;
  /** How far the very first frame's time lay ahead of this thread's clock, and its length. */
  #firstClock?: { aheadMs: number; periodMs: number };
  /** When the present wait for the slower cameras ends. Late frames do not put it off. */
  #deadlineMs?: number;
  #fault?: unknown;
  #isClosed = false;

  constructor(options: MatcherOptions) {
    this.#options = options;
    this.#lanes = options.feeds.map(() => (
      { isFetching: false, hasEnded: false, isGivenUp: false, lost: {} }
    ));
  }

  /** Undefined once every camera has ended. The caller releases the frames. */
  async next(): Promise<Instant | undefined> {
    for (let attempt = 1;; attempt++) {
      await this.#gather();
      const instant = this.#earliest();
      if (!instant) return undefined;
      if (attempt > MOST_CATCH_UPS || !this.#mustCatchUp(instant)) return this.#give(instant);
      // A camera that takes longer to fetch than to expose is never caught by those behind it.
      const startsOver = attempt % 3 === 0;
      this.#lanes.forEach((lane, at) => (startsOver || instant.frames[at]) && this.#discard(lane));
      this.#deadlineMs = undefined;
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const lane of this.#lanes) this.#discard(lane);
    this.#wake();
  }

  #wake(): void {
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }

  async #gather(): Promise<void> {
    const lanes = this.#lanes;
    lanes.forEach((_, camera) => this.#fetch(camera));
    while (!this.#isClosed && !this.#fault) {
      const held = lanes.find(({ head }) => head);
      const awaited = lanes.filter((lane) => lane.isFetching && !(held && lane.isGivenUp));
      if (!awaited.length) break;
      if (!held || this.#options.isUnpaced) {
        await this.#changed.promise;
      } else if (this.#earliest()!.isLate) {
        break;
      } else if (!await this.#changesInTime(held)) {
        for (const lane of awaited) lane.isGivenUp = true;
      }
    }
    if (this.#fault) throw this.#fault;
  }

  async #changesInTime({ beat }: Lane): Promise<boolean> {
    const isLong = this.#lastNs === undefined || this.#options.isPatient;
    const waitMs = WAIT_FRAMES * beat!.periodNs / 1e6 + (isLong ? LONG_WAIT_MS : 0);
    this.#deadlineMs ??= performance.now() + waitMs;
    const changed = new AbortController();
    this.#changed.promise.then(() => changed.abort());
    await sleep(this.#deadlineMs - performance.now(), changed.signal);
    // If this thread was busy, a frame that came in time may be queued behind the timer.
    await sleep(1, changed.signal);
    return changed.signal.aborted;
  }

  async #fetch(camera: number): Promise<void> {
    const lane = this.#lanes[camera];
    if (lane.head || lane.isFetching || lane.hasEnded || this.#isClosed) return;
    lane.isFetching = true;
    try {
      const frame = await this.#options.feeds[camera]();
      if (!frame || this.#isClosed) {
        frame?.release();
        lane.hasEnded = true;
      } else {
        this.#receive(camera, this.#options.isUnpaced ? this.#onGroupClock(lane, frame) : frame);
      }
    } catch (error) {
      lane.hasEnded = true;
      if (error instanceof CamtoolError) this.#options.onFailure(camera, error);
      else this.#fault ??= error;
    }
    lane.isFetching = false;
    this.#wake();
  }

  /** Unpaced cameras start together, whatever the time that it took to set each up. */
  #onGroupClock(lane: Lane, frame: SourceFrame): SourceFrame {
    const origin = this.#origin ??= frame;
    const { sensor, wall } = lane.offsetNs ??= {
      sensor: origin.timestampNs - frame.timestampNs,
      wall: origin.wallClockNs - frame.wallClockNs,
    };
    return {
      ...frame,
      timestampNs: frame.timestampNs + sensor,
      wallClockNs: frame.wallClockNs + wall,
    };
  }

  #receive(camera: number, frame: SourceFrame): void {
    const lane = this.#lanes[camera];
    const { timestampNs, report, shift } = frame;
    const periodNs = 1000 * (report.frameDurationUs - (shift?.ownUs ?? 0));
    if (!lane.beat && !this.#options.isUnpaced) this.#checkClock(timestampNs, periodNs);
    lane.head = frame;
    lane.beat = { timestampNs, periodNs };
    const behindNs = Number((this.#lastNs ?? timestampNs) - timestampNs);
    if (behindNs <= REJOIN_FRAMES * periodNs) lane.isGivenUp = false;
    this.#options.onArrival?.(camera, frame);
  }

  /** Without this, one camera's frames would come too late for the other's for ever. */
  #checkClock(timestampNs: bigint, periodNs: number): void {
    const own = {
      aheadMs: Number(timestampNs) / 1e6 - performance.now(),
      periodMs: periodNs / 1e6,
    };
    const first = this.#firstClock ??= own;
    const gapMs = Math.abs(own.aheadMs - first.aheadMs);
    if (gapMs <= MOST_CLOCK_GAP_MS + own.periodMs + first.periodMs) return;
    this.#fault ??= new CamtoolError(
      "usage",
      `These cameras' clocks are ${Math.round(gapMs / 1000)} s apart, so their frames cannot be ` +
        "matched. A group takes real cameras or simulated ones, but not both",
    );
  }

  /** Each frame belongs to the instant of the nearest frame of the first camera that has one. */
  #earliest(): Instant | undefined {
    const lanes = this.#lanes;
    const held = lanes.find(({ head }) => head);
    if (!held) return undefined;
    const pacer = lanes.find((lane) =>
      lane.head || lane.beat && !lane.hasEnded && !lane.isGivenUp
    )!;
    const { timestampNs: beatNs, periodNs } = pacer.beat!;
    const slots = lanes.map(({ head }) =>
      head ? Math.round(Number(head.timestampNs - beatNs) / periodNs) : Infinity
    );
    const first = Math.min(...slots);
    const timestampNs = beatNs + BigInt(Math.round(first * periodNs));
    return {
      timestampNs,
      frames: lanes.map(({ head }, at) => slots[at] === first ? head : undefined),
      isLate: this.#lastNs !== undefined && Number(timestampNs - this.#lastNs) < periodNs / 2,
    };
  }

  /**
   * Cameras start one after another, and when this machine is too slow for them all, each drops
   * frames of its own choosing. Either way there might never be a whole instant.
   */
  #mustCatchUp({ frames, isLate }: Instant): boolean {
    return !isLate &&
      this.#lanes.some(({ head }, at) =>
        head && !frames[at] && (this.#lastNs === undefined || head.lostBefore.processing)
      );
  }

  #discard(lane: Lane): void {
    if (lane.head && this.#lastNs !== undefined) {
      addDrops(lane.lost, lane.head.lostBefore);
      addDrops(lane.lost, { processing: 1 });
    }
    lane.head?.release();
    lane.head = undefined;
  }

  #give(instant: Instant): Instant {
    if (!instant.isLate) {
      this.#lastNs = instant.timestampNs;
      this.#deadlineMs = undefined;
    }
    const frames = instant.frames.map((frame, at) => {
      if (!frame) return undefined;
      const lane = this.#lanes[at];
      const lostBefore = lane.lost;
      addDrops(lostBefore, frame.lostBefore);
      lane.head = undefined;
      lane.lost = {};
      return { ...frame, lostBefore };
    });
    return { ...instant, frames };
  }
}
