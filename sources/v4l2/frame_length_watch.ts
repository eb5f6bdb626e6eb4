/**
 * Holds the lengths that were written to a sensor against the timestamps of its frames.
 *
 * From ordinary changes of length it learns on which side of a frame the blanking lies. With that
 * it finds the frames that no interrupt announced, and moves each write to the frame in which it
 * truly fell. It also notices a frame that has an earlier or later length than its own, which means
 * that a write was lost or that the blanking's delay is wrong. Frames are then *in doubt* until
 * their lengths agree again.
 */

import type { ExposureControl, FrameLengthControl } from "./camera_device.ts";
import {
  type BlankingSide,
  type FrameInterval,
  type IntervalReading,
  PACE_SLACK,
  readInterval,
} from "./interval_reading.ts";
import { TOLERANCE, toleranceUs } from "./timing_check.ts";

const SIDES: readonly BlankingSide[] = ["before", "after"];
const REMEMBERED_WRITES = 32;
/** A frame's length is compared with those of so many frames on either side. */
const NEARBY_FRAMES = 4;
const DELAY_ERRORS_FRAMES = [-3, -2, -1, 1, 2, 3];
/** How unlikely a reading is, where each frame that it adds counts as 1. */
const COST = { wrongLength: 1.5, expectedWrongLength: 0.5, eachUs: 2 / TOLERANCE.jitterUs };
/** Over a longer gap, too many mistakes would happen to fit. */
const LONGEST_EXAMINED_GAP_FRAMES = 128;
/** Long enough for a length that was written again to show. */
const REWRITE_PERIOD_FRAMES = 10;
/** By then the timing check has dealt with any steady error, and frames must flow again. */
const MAX_DOUBTED_FRAMES = 32;

/** A frame whose start is known. */
export interface StampedPosition {
  position: number;
  timestampNs: bigint;
}

interface Write {
  position: number;
  leastPosition: number;
  timeNs: bigint;
  endNs: bigint;
}

export interface WatchedReading extends IntervalReading {
  /** Whether it fits only if some frames had another length than was written for them. */
  hasWrongLength?: boolean;
}

function agree(measuredUs: number, believedUs: number): boolean {
  return Math.abs(measuredUs - believedUs) <= toleranceUs(believedUs);
}

export class FrameLengthWatch {
  readonly #exposure: Pick<ExposureControl, "frameDurationUs">;
  readonly #control: FrameLengthControl;
  readonly #stampsFrameEnd: boolean;
  #side?: BlankingSide;
  /** Those made during the newest timed frame or later, which may yet prove to lie later still. */
  #writes: Write[] = [];
  /** The latest time between two neighbouring frames, and the position of the second. */
  #lastInterval?: { position: number; elapsedUs: number };
  /** Frames whose values depend on which side of a frame start a write fell. */
  #racedPositions: number[] = [];
  #didLastFit = true;
  #hasSeenWrongLength = false;
  #doubtedFrames = 0;
  #rewrittenAt = -Infinity;

  constructor(
    exposure: Pick<ExposureControl, "frameDurationUs">,
    control: FrameLengthControl,
    stampsFrameEnd: boolean,
  ) {
    this.#exposure = exposure;
    this.#control = control;
    this.#stampsFrameEnd = stampsFrameEnd;
  }

  /** Whether the newest frame, and the one before it, may have had another length than believed. */
  get isInDoubt(): boolean {
    return this.#doubtedFrames > 0 && this.#doubtedFrames <= MAX_DOUBTED_FRAMES;
  }

  /** The frame of the newest write, if that may still be under way. */
  get writtenPosition(): number | undefined {
    return this.#writes.at(-1)?.position;
  }

  /** Whether only the next timestamp can show that the newest frame had its believed length. */
  needsNextTimestamp(position: number): boolean {
    // A wrong delay spoils the frames on either side of every change.
    if (this.#hasSeenWrongLength && this.#lengthsAroundUs(position, position).size > 1) return true;
    if (!this.#control.mayFailSilently || this.#side === "before") return false;
    return !this.#didLastFit || this.#lengthUs(position) !== this.#lengthUs(position - 1);
  }

  /** Whether a write for this frame came so near to its deadline that it may have missed it. */
  hasRacedWrite(position: number): boolean {
    return this.#racedPositions.includes(position);
  }

  #startNsOf({ position, timestampNs }: StampedPosition): bigint {
    if (!this.#stampsFrameEnd) return timestampNs;
    return timestampNs - BigInt(Math.round(1000 * this.#control.readoutUs(position)));
  }

  noteWrite(position: number, timeNs: bigint, endNs: bigint): void {
    this.#writes.push({ position, leastPosition: position, timeNs, endNs });
    if (this.#writes.length > REMEMBERED_WRITES) this.#writes.shift();
  }

  /** For a stream that starts again. The side of the blanking is the sensor's, and is kept. */
  reset(): void {
    [this.#writes, this.#racedPositions] = [[], []];
    this.#lastInterval = undefined;
    this.#didLastFit = true;
    this.#doubtedFrames = 0;
    this.#rewrittenAt = -Infinity;
  }

  /** The likeliest account of the time from `last` to a frame with the driver's count. */
  read(last: StampedPosition, counted: StampedPosition): WatchedReading {
    const fromNs = this.#startNsOf(last);
    const interval: FrameInterval = {
      from: last.position,
      counted: counted.position,
      elapsedUs: Number(this.#startNsOf(counted) - fromNs) / 1000,
      writes: this.#writes.map((write) => ({
        ...write,
        timeUs: Number(write.timeNs - fromNs) / 1000,
        endUs: Number(write.endNs - fromNs) / 1000,
      })),
    };
    const asWritten = (): IntervalReading =>
      this.#bestOf(interval, (position) => this.#lengthUs(position));
    if (!this.#side || !asWritten().fits) this.#learnSide(interval);
    const reading = asWritten();
    if (reading.fits && reading.position === interval.counted) return reading;
    return this.#likeliestOf([reading, ...this.#withWrongLengths(interval)]);
  }

  /**
   * Takes a frame's start as known. `reading` is absent where the time since the frame before tells
   * nothing, as under a trigger.
   */
  settle(frame: StampedPosition, last?: StampedPosition, reading?: WatchedReading): void {
    this.#moveWrites(frame, reading?.writePositions ?? []);
    if (!last || !reading) {
      this.#doubtedFrames = 0;
      return;
    }
    const { position } = frame;
    this.#racedPositions = [
      ...this.#racedPositions,
      ...reading.borderlinePositions.flatMap((written) => this.#control.framesAtStake(written)),
    ].filter((raced) => raced >= position);
    const elapsedUs = Number(frame.timestampNs - last.timestampNs) / 1000;
    if (position === last.position + 1) this.#lastInterval = { position, elapsedUs };
    this.#didLastFit = reading.fits && !reading.hasWrongLength;
    this.#hasSeenWrongLength ||= reading.hasWrongLength ?? false;
    const isUnexplained = this.#control.mayFailSilently &&
      reading.missUs > toleranceUs(elapsedUs) + PACE_SLACK * this.#lengthUs(position);
    if (this.#didLastFit) this.#doubtedFrames = 0;
    else if (reading.hasWrongLength || isUnexplained || this.#doubtedFrames > 0) {
      this.#doubtedFrames++;
      this.#rewriteIfDue(position);
    }
  }

  #lengthUs(position: number): number {
    return this.#exposure.frameDurationUs(position)!;
  }

  #lengthsAroundUs(first: number, last: number): Set<number> {
    const length = Math.min(last - first, REMEMBERED_WRITES) + 2 * NEARBY_FRAMES + 1;
    return new Set(Array.from({ length }, (_, at) => this.#lengthUs(first - NEARBY_FRAMES + at)));
  }

  get #expectsWrongLengths(): boolean {
    return this.#control.mayFailSilently || this.#hasSeenWrongLength;
  }

  /**
   * Of the readings that fit, the one that assumes the fewest faults and misses by least. Where none
   * fits, no frame is invented that one of them does without.
   */
  #likeliestOf(readings: WatchedReading[]): WatchedReading {
    const wrongLengthCost = this.#expectsWrongLengths ? COST.expectedWrongLength : COST.wrongLength;
    const costOf = ({ position, missUs, fits, hasWrongLength }: WatchedReading): number =>
      position + (hasWrongLength ? wrongLengthCost : 0) + (fits ? COST.eachUs * missUs : 0);
    return readings.sort((a, b) =>
      Number(b.fits) - Number(a.fits) || costOf(a) - costOf(b) || a.missUs - b.missUs
    )[0];
  }

  /** While the side is unknown, both are tried. */
  #bestOf(interval: FrameInterval, lengthUs: (position: number) => number): IntervalReading {
    const { delayFrames } = this.#control;
    const readings = (this.#side ? [this.#side] : SIDES)
      .map((side) => readInterval(interval, { delayFrames, side, lengthUs }));
    const isTooEarly = readings.every((reading) => reading.isTooEarly);
    return { ...this.#likeliestOf(readings), isTooEarly };
  }

  /** Two intervals in a row that differ show the side, if just one side accounts for both. */
  #learnSide({ from, counted, elapsedUs }: FrameInterval): void {
    const before = this.#lastInterval;
    if (counted !== from + 1 || before?.position !== from) return;
    if (Math.abs(elapsedUs - before.elapsedUs) <= PACE_SLACK * elapsedUs) return;
    const sides = SIDES.filter((side) => {
      const position = side === "before" ? counted : from;
      return agree(elapsedUs, this.#lengthUs(position)) &&
        agree(before.elapsedUs, this.#lengthUs(position - 1));
    });
    if (sides.length === 1) [this.#side] = sides;
  }

  /**
   * The readings that fit if all lengths came some frames early or late, or if the frames of one
   * believed length had a neighbour's, or the last that was seen.
   */
  #withWrongLengths(interval: FrameInterval): WatchedReading[] {
    const { from, counted, elapsedUs } = interval;
    if (elapsedUs > LONGEST_EXAMINED_GAP_FRAMES * this.#lengthUs(from)) return [];
    const nearbyUs = [...this.#lengthsAroundUs(from, counted)];
    const possibleUs = [...nearbyUs, ...this.#lastInterval ? [this.#lastInterval.elapsedUs] : []];
    // A late interrupt must not pass for a small change that was lost, unless such losses happen.
    const leastShare = this.#expectsWrongLengths ? 0 : PACE_SLACK;
    const differ = (believedUs: number, trueUs: number): boolean =>
      Math.abs(trueUs - believedUs) > toleranceUs(believedUs) + leastShare * believedUs;
    const replaced = nearbyUs.flatMap((believedUs) =>
      possibleUs.filter((trueUs) => differ(believedUs, trueUs)).map((trueUs) =>
        this.#bestOf(interval, (position) => {
          const lengthUs = this.#lengthUs(position);
          return lengthUs === believedUs ? trueUs : lengthUs;
        })
      )
    );
    const displaced = DELAY_ERRORS_FRAMES.filter(() => this.#hasSeenWrongLength)
      .map((error) => this.#bestOf(interval, (position) => this.#lengthUs(position - error)));
    return [...replaced, ...displaced].filter(({ fits }) => fits)
      .map((reading) => ({ ...reading, hasWrongLength: true }));
  }

  /** A write before the frame's start now has its final place. Later ones lie in it, or beyond. */
  #moveWrites(frame: StampedPosition, placed: readonly number[]): void {
    const startNs = this.#startNsOf(frame) - BigInt(1000 * TOLERANCE.jitterUs);
    const moves = new Map<number, number>();
    // Writes that may move again are kept in separate frames, by which they are told apart.
    let firstFree = frame.position;
    this.#writes.forEach((write, index) => {
      const isFinal = write.timeNs < startNs && write.leastPosition < frame.position;
      const position = isFinal
        ? placed[index] ?? frame.position - 1
        : Math.max(write.position, firstFree);
      if (!isFinal) firstFree = position + 1;
      if (position !== write.position) moves.set(write.position, position);
      write.position = position;
    });
    this.#writes = this.#writes.filter(({ position }) => position >= frame.position);
    if (moves.size > 0) this.#control.moveWrites(moves);
  }

  /** A new length that is already on its way does as well. */
  #rewriteIfDue(position: number): void {
    const plannedUs = this.#lengthUs(
      (this.writtenPosition ?? position) + this.#control.delayFrames,
    );
    const isSteady = [position - 1, position].every((near) => this.#lengthUs(near) === plannedUs);
    if (!isSteady || position < this.#rewrittenAt + REWRITE_PERIOD_FRAMES) return;
    this.#rewrittenAt = position;
    this.#control.writeAgain();
  }
}
