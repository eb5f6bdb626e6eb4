/**
 * Works out what a sensor did between two timestamps: how many frames it made, and during which of
 * them each write to its controls fell.
 *
 * The two questions depend on each other, because a write changes the length of a later frame. So
 * the frames are laid end to end from the first timestamp. Each write is placed, by its time, in the
 * frame that was then under way, and each frame gets the length that the writes before it give.
 * This stops at the frame whose start is nearest to the second timestamp.
 */

import { TOLERANCE, toleranceUs } from "./timing_check.ts";

/** One update of the sensor's controls. */
export interface TimedWrite {
  /** The frame during which it is now believed to have been made. */
  position: number;
  /** That frame had begun by then, according to the driver. */
  leastPosition: number;
  /** When it began and ended, since the start of the interval's first frame. */
  timeUs: number;
  endUs: number;
}

export interface FrameInterval {
  from: number;
  /** The position of its last frame, by the driver's count, which is never too high. */
  counted: number;
  elapsedUs: number;
  /** The writes that may lie in a later frame than is believed, oldest first. */
  writes: readonly TimedWrite[];
}

/** No data sheet says whether a frame's blanking lies before its start or after its end. */
export type BlankingSide = "before" | "after";

export interface LengthModel {
  /** A length that is written during frame N is that of frame N + this. */
  delayFrames: number;
  side: BlankingSide;
  /** A frame's length, if every write was made during the frame that is believed. */
  lengthUs(position: number): number;
}

export interface IntervalReading {
  /** Of the interval's last frame. */
  position: number;
  /** How far the timestamp is from that frame's expected start. */
  missUs: number;
  /** Whether that is no more than clocks and interrupts account for. */
  fits: boolean;
  /** Whether the timestamp comes before even the start of the frame before the counted one. */
  isTooEarly: boolean;
  /** For the writes that fell before the last frame. */
  writePositions: number[];
  /** The frames that ended so near to a write that it may have fallen in them or in the next. */
  borderlinePositions: number[];
}

/** The believed frame time may be out by this share before the timing check corrects it. */
export const PACE_SLACK = 0.02;

/** V4L2 cuts timestamps to whole microseconds. */
const ROUNDING_US = 2;

export function readInterval(interval: FrameInterval, model: LengthModel): IntervalReading {
  const { from, counted, elapsedUs, writes } = interval;
  const writePositions: number[] = [];
  const borderlinePositions: number[] = [];

  /** The time from this frame's start to the next one's, by the writes placed so far. */
  const stepUs = (position: number): number => {
    const writtenIn = position + Number(model.side === "before") - model.delayFrames;
    const latest = writePositions.findLastIndex((placed) => placed <= writtenIn);
    const movedBy = latest < 0 ? 0 : writePositions[latest] - writes[latest].position;
    const believed = Math.min(writtenIn - movedBy, (writes[latest + 1]?.position ?? Infinity) - 1);
    return model.lengthUs(believed + model.delayFrames);
  };

  let [position, startUs, isTooEarly] = [from, 0, false];
  for (;; position++) {
    const nextStartUs = startUs + stepUs(position);
    for (const write of writes.slice(writePositions.length)) {
      if (write.leastPosition > position || write.timeUs > nextStartUs - toleranceUs(startUs)) {
        break;
      }
      writePositions.push(position);
    }
    if (position === counted - 1) isTooEarly = elapsedUs < (1 - PACE_SLACK) * startUs;
    const frameUs = stepUs(position);
    const spareUs = elapsedUs - (1 + 2 * TOLERANCE.share) * startUs;
    if (position >= counted && !(spareUs >= frameUs / 2)) break;
    const slackUs = toleranceUs(startUs);
    startUs += frameUs;
    const isBorderline = writes.some(({ leastPosition, timeUs, endUs }) =>
      leastPosition <= position && timeUs + ROUNDING_US < startUs && startUs < endUs + slackUs
    );
    if (isBorderline) borderlinePositions.push(position);
  }
  const missUs = Math.abs(elapsedUs - startUs);
  return {
    position,
    missUs,
    fits: missUs <= toleranceUs(elapsedUs),
    isTooEarly,
    borderlinePositions,
    writePositions: writePositions.filter((placed) => placed < position),
  };
}
