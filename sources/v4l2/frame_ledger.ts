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

export interface Entry {
  position: number;
  sequence: number;
  /** True where the buffer's pixels and its timestamp belong to different frames. */
  isMixedUp: boolean;
  /** The time since the frame before, if the driver counted none between them. */
  intervalUs?: number;
  /** Frames that the timestamp gave away, and the position that was taken for the one after them. */
  unseen?: { before: number; count: number };
}

type Exposure = Pick<ExposureControl, "setsFrameRate" | "frameDurationUs" | "pacing">;

const REMEMBERED_FRAMES = 32;
/** The believed frame time may be out by this share, which adds up over a long gap. */
const PACE_SLACK = 0.02;
/** After this many timestamps in a row that are too early, it is the clock that has moved. */
const MAX_EARLY_TIMESTAMPS = 2;

export class FrameLedger {
  /** Frame times in which a restarted camera made no frames, since the first was delivered. */
  idleFrames = 0;
  readonly #exposure: Exposure;
  #losses: Drops = {};
  #hasDelivered = false;
  /** The sequence of position 0. */
  #firstSequence = 0;
  #lastBuffer?: { driverSequence: number; position: number };
  /** The newest frame whose timestamp is believed. */
  #lastTimed?: { position: number; timestampNs: bigint };
  #earlyTimestamps = 0;
  /** The time between the last two frames. */
  #paceUs = 0;
  /** The frame starts that were announced since the newest timed frame's, that one included. */
  #starts: { driverSequence: number; position: number; heardNs: bigint }[] = [];
  /** The driver's numbers that were announced again, once for each time. */
  #repeats: number[] = [];
  /** Set from a restart until the first frame after it. */
  #interruption?: { cause: DropCause; before?: { sequence: number; timestampNs: bigint } };

  constructor(exposure: Exposure) {
    this.#exposure = exposure;
  }

  /** The position of the newest frame that is known to have begun; -1 before the first. */
  get startedPosition(): number {
    return Math.max(this.#starts.at(-1)?.position ?? -1, this.finishedPosition);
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
    // Some drivers never count, and say 0 every time.
    const isRepeat = driverSequence > 0 && driverSequence === this.#starts.at(-1)?.driverSequence;
    if (isRepeat && this.#stepTo(driverSequence) > 0) this.#repeats.push(driverSequence);
    const position = this.finishedPosition + this.#stepTo(driverSequence) +
      this.#repeatsUpTo(driverSequence);
    this.#starts.push({ driverSequence, position, heardNs });
    if (this.#starts.length > REMEMBERED_FRAMES) this.#starts.shift();
  }

  /** Enters a filled buffer. */
  enter(driverSequence: number, timestampNs: bigint): Entry {
    const { setsFrameRate } = this.#exposure;
    const counted = this.#lastBuffer || setsFrameRate
      ? Math.max(1, this.#stepTo(driverSequence))
      : 1;
    const step = counted + this.#repeatsUpTo(driverSequence);
    // Unicam fills one buffer, misses that frame's end, and then stamps it with the next one's time.
    const wasRepeated = this.#repeats.includes(driverSequence);
    this.#repeats = this.#repeats.filter((repeat) => ((repeat - driverSequence) | 0) > 0);
    let position = this.finishedPosition + step;
    this.lose(this.#interruption?.cause ?? "driver", step - 1);

    const last = this.#lastTimed;
    const elapsedUs = last ? Number(timestampNs - last.timestampNs) / 1000 : 0;
    const isEarly = last !== undefined && this.#isTooEarly(elapsedUs, last.position, position) &&
      this.#earlyTimestamps < MAX_EARLY_TIMESTAMPS;
    const isTimed = last !== undefined && !isEarly && elapsedUs > 0;
    const intervalUs = isTimed && position === last.position + 1 ? elapsedUs : undefined;
    let unseen: Entry["unseen"];
    if (isTimed) {
      const count = this.#unseenIn(elapsedUs, last.position, position);
      this.#paceUs = elapsedUs / (position - last.position);
      if (count > 0) unseen = this.#insertUnseen(count, last.position, position);
      position += count;
    }
    this.#earlyTimestamps = isEarly ? this.#earlyTimestamps + 1 : 0;
    if (!isEarly) this.#lastTimed = { position, timestampNs };
    this.#lastBuffer = { driverSequence, position };
    const sequence = this.#firstSequence + position;
    this.#endInterruption(sequence, position, timestampNs);
    // A webcam's picture is good even when its clock is not.
    const isMixedUp = setsFrameRate && (isEarly || wasRepeated);
    return { position, sequence, intervalUs, unseen, isMixedUp };
  }

  /** The stream has stopped, to start again. The frames that it had begun are lost through `cause`. */
  interrupt(cause: DropCause): void {
    const { startedPosition } = this;
    this.lose(cause, startedPosition - this.finishedPosition);
    const last = this.#lastTimed;
    const before = last &&
      { sequence: this.#firstSequence + last.position, timestampNs: last.timestampNs };
    this.#interruption ??= { cause, before };
    if (this.#hasDelivered) this.#firstSequence += startedPosition + 1;
    this.#lastBuffer = this.#lastTimed = undefined;
    [this.#starts, this.#repeats, this.#paceUs] = [[], [], 0];
  }

  /** Nothing counts before the first frame is delivered: many cameras begin with a broken one. */
  lose(cause: DropCause, count = 1): void {
    if (this.#hasDelivered) addDrops(this.#losses, { [cause]: count });
  }

  /** The losses since the frame delivered before. */
  deliver(): Drops {
    const losses = this.#losses;
    this.#losses = {};
    this.#hasDelivered = true;
    return losses;
  }

  /** How far a 32-bit count, which may wrap, has moved on from the last buffer's. */
  #stepTo(driverSequence: number): number {
    return (driverSequence - (this.#lastBuffer?.driverSequence ?? -1)) | 0;
  }

  #repeatsUpTo(driverSequence: number): number {
    return this.#repeats.filter((repeat) => ((repeat - driverSequence) | 0) <= 0).length;
  }

  /**
   * The least and the most time that should lie between two frames. They differ while the frame
   * length changes, since no data sheet says whether blanking comes before or after its frame.
   */
  #spanUs(from: number, to: number): { min: number; max: number } | undefined {
    const durationUs = (position: number): number =>
      this.#exposure.frameDurationUs(position) ?? NaN;
    const first = Math.max(from + 1, to - REMEMBERED_FRAMES);
    let betweenUs = (first - from - 1) * durationUs(first);
    for (let position = first; position < to; position++) betweenUs += durationUs(position);
    const ends = [durationUs(from), durationUs(to)];
    const span = { min: betweenUs + Math.min(...ends), max: betweenUs + Math.max(...ends) };
    return span.min > 0 ? span : undefined;
  }

  /** After a lost interrupt, Unicam may hand over a buffer with the time of a much earlier frame. */
  #isTooEarly(elapsedUs: number, from: number, to: number): boolean {
    if (elapsedUs <= 0) return true;
    if (!this.#exposure.setsFrameRate || !this.#keepsOwnPace) return false;
    // One late interrupt can make the next interval short, but not by a whole frame.
    return to - from > 1 && elapsedUs < (1 - PACE_SLACK) * (this.#spanUs(from, to - 1)?.min ?? 0);
  }

  /** A gap between triggers loses nothing. */
  get #keepsOwnPace(): boolean {
    return (this.#exposure.pacing ?? "sensor") === "sensor";
  }

  /** How many more frames than were counted would fit between two. It is never too high. */
  #unseenIn(elapsedUs: number, from: number, to: number): number {
    const span = this.#spanUs(from, to);
    if (!span || !this.#keepsOwnPace) return 0;
    if (!this.#exposure.setsFrameRate) {
      // A webcam slows down in dim light without saying so, which loses nothing.
      const frameUs = Math.max(span.max / (to - from), this.#paceUs);
      return Math.max(0, Math.round(elapsedUs / frameUs) - (to - from));
    }
    let spareUs = elapsedUs - (1 + PACE_SLACK) * span.max;
    let unseen = 0;
    for (; unseen < REMEMBERED_FRAMES; unseen++) {
      const frameUs = Math.max(...[0, 1].map((ahead) => this.#durationUs(to + unseen + ahead)));
      if (spareUs < frameUs / 2) return unseen;
      spareUs -= frameUs;
    }
    return unseen + Math.round(spareUs / this.#durationUs(to + unseen));
  }

  #durationUs(position: number): number {
    return this.#exposure.frameDurationUs(position) ?? Infinity;
  }

  /** The unseen frames lie where the announcements of frame starts left the longest silence. */
  #insertUnseen(count: number, from: number, to: number): Entry["unseen"] {
    const heard = this.#starts.filter(({ position }) => position >= from && position <= to);
    let [before, longestUs] = [to, -Infinity];
    for (const [index, start] of heard.slice(1).entries()) {
      const spareUs = Number(start.heardNs - heard[index].heardNs) / 1000 -
        (this.#spanUs(heard[index].position, start.position)?.max ?? 0);
      if (spareUs > longestUs) [before, longestUs] = [start.position, spareUs];
    }
    for (const start of this.#starts) if (start.position >= before) start.position += count;
    this.lose("sensor", count);
    return { before, count };
  }

  #endInterruption(sequence: number, position: number, timestampNs: bigint): void {
    const before = this.#interruption?.before;
    this.#interruption = undefined;
    if (!before || !this.#hasDelivered) return;
    const frames = Number(timestampNs - before.timestampNs) / 1000 / this.#durationUs(position);
    this.idleFrames += Math.max(0, Math.round(frames) - (sequence - before.sequence));
  }
}
