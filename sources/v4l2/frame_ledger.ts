/**
 * Numbers the frames of a stream, and accounts for every one that goes missing.
 *
 * A driver counts the interrupts that it serves, so its count falls behind the sensor's when one is
 * lost. Two things give such frames away: a frame start that is announced under the number of the
 * last, and a gap in the timestamps. A frame's *position* is the sensor's own count since it last
 * started, with those frames put back. Its *sequence* goes on across restarts.
 */

import { addDrops, type Drops } from "../drops.ts";
import type { DropCause } from "../source.ts";
import type { ExposureControl } from "./camera_device.ts";
import { FrameLengthWatch, type StampedPosition } from "./frame_length_watch.ts";

/** What the ledger makes of a filled buffer. */
export interface BufferAccount {
  position: number;
  sequence: number;
  /** Whether its timestamp is believed. */
  isTimed: boolean;
  /** True where the buffer's pixels and its timestamp may belong to different frames. */
  isMixedUp: boolean;
  /** True where this frame, or the one before it, may not have had the length that was written. */
  isLengthInDoubt: boolean;
  /** True where only the next frame's timestamp can tell that. */
  needsNextTimestamp: boolean;
  /** True where a write for this frame may or may not have come in time. */
  hasRacedWrite: boolean;
  /** The time since the frame before, if the driver counted none between them. */
  intervalUs?: number;
}

type WatchedExposure = Pick<
  ExposureControl,
  "setsFrameRate" | "frameDurationUs" | "frameTimer" | "frameLength"
>;

const REMEMBERED_STARTS = 32;
/** After this many timestamps in a row that are too early, it is the clock that has moved. */
const MAX_EARLY_TIMESTAMPS = 2;

export class FrameLedger {
  /** Frame times in which a restarted camera made no frames, since the first was delivered. */
  idleFrames = 0;
  readonly #exposure: WatchedExposure;
  readonly #stampsFrameEnd: boolean;
  readonly #lengths?: FrameLengthWatch;
  #losses: Drops = {};
  #deliveredCount = 0;
  /** The sequence of position 0. */
  #firstSequence = 0;
  #lastBuffer?: { driverSequence: number; position: number };
  /** The newest frame whose timestamp is believed. */
  #lastTimed?: StampedPosition;
  #earlyTimestamps = 0;
  /** The time between the last two frames. */
  #paceUs = 0;
  /** The latest frame starts that were announced. */
  #starts: { driverSequence: number; heardNs: bigint }[] = [];
  /** Some drivers never count, and announce every frame as 0. */
  #doesDriverCount = false;
  /** The driver's numbers that were announced again, once for each time. */
  #repeats: number[] = [];
  /** The newest frame during which the controls were written. */
  #writtenPosition = -1;
  /** Set from a restart until the first frame after it. */
  #interruption?: { cause: DropCause; before?: { sequence: number; timestampNs: bigint } };

  constructor(exposure: WatchedExposure, stampsFrameEnd = false) {
    this.#exposure = exposure;
    this.#stampsFrameEnd = stampsFrameEnd;
    this.#lengths = exposure.frameLength &&
      new FrameLengthWatch(exposure, exposure.frameLength, stampsFrameEnd);
  }

  get finishedPosition(): number {
    return this.#lastBuffer?.position ?? -1;
  }

  /** The position of the frame that has a sequence number. It is negative before the last restart. */
  positionOf(sequence: number): number {
    return sequence - this.#firstSequence;
  }

  /** Enters the driver's announcement that a frame has begun. */
  enterStart(driverSequence: number, heardNs: bigint): void {
    this.#doesDriverCount ||= driverSequence > 0;
    const isRepeat = this.#doesDriverCount &&
      driverSequence === this.#starts.at(-1)?.driverSequence;
    if (isRepeat && this.#stepTo(driverSequence) > 0) this.#repeats.push(driverSequence);
    this.#starts.push({ driverSequence, heardNs });
    if (this.#starts.length > REMEMBERED_STARTS) this.#starts.shift();
  }

  /** The newest frame that has begun, unless the controls have been written during it. */
  get unservedPosition(): number | undefined {
    const position = this.#startedPosition;
    return position > this.#writtenPosition ? position : undefined;
  }

  /** Enters an update of the controls, with the times at which it began and ended. */
  enterWrite(position: number, timeNs: bigint, endNs: bigint): void {
    this.#writtenPosition = position;
    this.#lengths?.noteWrite(position, timeNs, endNs);
  }

  /** Enters a filled buffer. */
  enter(driverSequence: number, timestampNs: bigint): BufferAccount {
    const { setsFrameRate } = this.#exposure;
    const previous = this.finishedPosition;
    const step = this.#lastBuffer || setsFrameRate ? Math.max(1, this.#stepTo(driverSequence)) : 1;
    const counted = previous + step + this.#repeatsUpTo(driverSequence);
    // Unicam fills one buffer, misses that frame's end, and then stamps it with the next one's time.
    const wasRepeated = this.#repeats.includes(driverSequence);
    this.#repeats = this.#repeats.filter((repeat) => ((repeat - driverSequence) | 0) > 0);

    const last = this.#lastTimed;
    const timed = this.#enterTimestamp({ position: counted, timestampNs });
    const position = timed ?? counted;
    this.lose(this.#interruption?.cause ?? "driver", counted - previous - 1);
    this.lose("sensor", position - counted);
    this.#lastBuffer = { driverSequence, position };
    const sequence = this.#firstSequence + position;
    this.#endInterruption(sequence, position, timestampNs);

    // After missing a frame's end, rkisp1 hands over that frame's buffer at the end of the next.
    const mayBeStale = this.#stampsFrameEnd
      ? position > previous + 1
      : position > counted && this.#mayHaveMissedRepeat(driverSequence, position, timestampNs);
    const isNeighbour = timed !== undefined && last?.position === counted - 1 &&
      timestampNs > last.timestampNs;
    return {
      position,
      sequence,
      isTimed: timed !== undefined,
      // A webcam's picture is good even when its clock is not.
      isMixedUp: setsFrameRate && (timed === undefined || wasRepeated || mayBeStale),
      isLengthInDoubt: this.#lengths?.isInDoubt ?? false,
      needsNextTimestamp: this.#keepsOwnPace &&
        (this.#lengths?.needsNextTimestamp(position) ?? false),
      // Without announcements every write is made at a frame's end, and too many would be lost.
      hasRacedWrite: this.#doesDriverCount && (this.#lengths?.hasRacedWrite(position) ?? false),
      intervalUs: isNeighbour ? Number(timestampNs - last.timestampNs) / 1000 : undefined,
    };
  }

  /** The stream has stopped, to start again. The frames that it had begun are lost through `cause`. */
  interrupt(cause: DropCause): void {
    const startedPosition = this.#startedPosition;
    this.lose(cause, startedPosition - this.finishedPosition);
    const last = this.#lastTimed;
    const before = last &&
      { sequence: this.#firstSequence + last.position, timestampNs: last.timestampNs };
    this.#interruption ??= { cause, before };
    if (this.#deliveredCount > 0) this.#firstSequence += startedPosition + 1;
    this.#lastBuffer = this.#lastTimed = undefined;
    [this.#starts, this.#repeats, this.#paceUs, this.#writtenPosition] = [[], [], 0, -1];
    this.#lengths?.reset();
  }

  /** Nothing counts before the first frame is delivered: many cameras begin with a broken one. */
  lose(cause: DropCause, count = 1): void {
    if (this.#deliveredCount > 0) addDrops(this.#losses, { [cause]: count });
  }

  /** The losses since the frame delivered before. */
  deliver(): Drops {
    const losses = this.#losses;
    this.#losses = {};
    this.#deliveredCount++;
    return losses;
  }

  /** Undoes the latest `deliver`, which gave `losses`, and counts that frame as lost. */
  withdraw(losses: Drops, cause: DropCause): void {
    addDrops(this.#losses, losses);
    this.lose(cause);
    if (--this.#deliveredCount === 0) this.#losses = {};
  }

  /** The position of the newest frame that is known to have begun; -1 before the first. */
  get #startedPosition(): number {
    const newest = this.#starts.at(-1)?.driverSequence;
    const ahead = newest === undefined ? 0 : this.#stepTo(newest) + this.#repeatsUpTo(newest);
    return this.finishedPosition + Math.max(0, ahead);
  }

  /** A gap between triggers loses nothing. */
  get #keepsOwnPace(): boolean {
    return (this.#exposure.frameTimer ?? "sensor") === "sensor";
  }

  /** How far a 32-bit count, which may wrap, has moved on from the last buffer's. */
  #stepTo(driverSequence: number): number {
    return (driverSequence - (this.#lastBuffer?.driverSequence ?? -1)) | 0;
  }

  #repeatsUpTo(driverSequence: number): number {
    return this.#repeats.filter((repeat) => ((repeat - driverSequence) | 0) <= 0).length;
  }

  /**
   * Gives the frame's position, with the frames put back that the driver did not count. Undefined
   * for the time of a much earlier frame, which Unicam may give a buffer after a lost interrupt.
   */
  #enterTimestamp(counted: StampedPosition): number | undefined {
    const { timestampNs } = counted;
    const last = this.#lastTimed;
    const isLater = last !== undefined && timestampNs > last.timestampNs;
    const reading = isLater && this.#keepsOwnPace ? this.#lengths?.read(last, counted) : undefined;
    const isEarly = last !== undefined && (!isLater || reading?.isTooEarly);
    if (isEarly && this.#earlyTimestamps++ < MAX_EARLY_TIMESTAMPS) return undefined;
    this.#earlyTimestamps = 0;
    const unseen = isLater && !this.#exposure.setsFrameRate ? this.#unseenBefore(counted, last) : 0;
    this.#lastTimed = { position: reading?.position ?? counted.position + unseen, timestampNs };
    this.#lengths?.settle(this.#lastTimed, last, reading);
    this.#writtenPosition = this.#lengths?.writtenPosition ?? this.#writtenPosition;
    return this.#lastTimed.position;
  }

  /** For a camera that paces itself. One that slows down in dim light loses nothing by that. */
  #unseenBefore(counted: StampedPosition, last: StampedPosition): number {
    const elapsedUs = Number(counted.timestampNs - last.timestampNs) / 1000;
    const countedFrames = counted.position - last.position;
    const frameUs = Math.max(this.#durationUs(counted.position), this.#paceUs);
    this.#paceUs = elapsedUs / countedFrames;
    return Math.max(0, Math.round(elapsedUs / frameUs) - countedFrames);
  }

  /** The kernel keeps only the latest announcements, so a reader that lags may miss a repeat. */
  #mayHaveMissedRepeat(driverSequence: number, position: number, timestampNs: bigint): boolean {
    if (!this.#doesDriverCount) return false;
    const heardNs = this.#starts.find((start) => start.driverSequence === driverSequence)?.heardNs;
    return heardNs === undefined ||
      Number(heardNs - timestampNs) / 1000 >= this.#durationUs(position);
  }

  #durationUs(position: number): number {
    return this.#exposure.frameDurationUs(position) ?? Infinity;
  }

  #endInterruption(sequence: number, position: number, timestampNs: bigint): void {
    const before = this.#interruption?.before;
    this.#interruption = undefined;
    if (!before || this.#deliveredCount === 0) return;
    const frames = Number(timestampNs - before.timestampNs) / 1000 / this.#durationUs(position);
    this.idleFrames += Math.max(0, Math.round(frames) - (sequence - before.sequence));
  }
}
