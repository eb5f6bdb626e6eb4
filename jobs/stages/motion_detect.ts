/**
 * `motion_detect`: compares the luma in a region with that of the last frame that it looked at. A
 * pixel has changed if it differs by more than a share of its old value plus a constant, and there
 * is motion if enough of the pixels have changed.
 */

import * as v from "valibot";
import { block, defaulted, flag, frames, integer, number, share } from "../../algorithms/schema.ts";
import type { NoticeHandler } from "../../common/errors.ts";
import { clamp } from "../../common/numbers.ts";
import type { MotionDetectStage, StageFrame, StagePicture } from "./api.ts";
import { lumaReader } from "./picture.ts";

export const SETTINGS = block({
  roi_x: defaulted(share, 0, "The region's left edge."),
  roi_y: defaulted(share, 0, "Its top edge."),
  roi_width: defaulted(share, 1, "Its width."),
  roi_height: defaulted(share, 1, "Its height."),
  hskip: defaulted(integer(0, 16_384), 1, "Looks at one column in this many."),
  vskip: defaulted(integer(0, 16_384), 1, "Looks at one row in this many."),
  difference_m: defaulted(number(0, 255), 0.1, "The share of its old value that a pixel may move."),
  difference_c: defaulted(number(0, 255), 10, "The levels that it may move besides."),
  region_threshold: defaulted(share, 0.005, "The share of changed pixels that is motion."),
  frame_period: defaulted(frames, 5, "Looks at one frame in this many."),
  verbose: defaulted(v.union([flag, integer(0, 9)], "0, 1, true or false"), 0, "Prints changes."),
  region_name: defaulted(v.union([v.string(), v.number()], "text"), "", "Is printed with them."),
});

type MotionSettings = v.InferOutput<typeof SETTINGS>;
type MotionListener = Parameters<MotionDetectStage["onChange"]>[0];

/** A camera that never settles must still be watched. */
const MOST_SETTLING_FRAMES = 60;

/** The pixels along one side that are looked at. There is always at least one. */
function samplesAlong(
  start: number,
  length: number,
  pixels: number,
  skip: number,
): { first: number; count: number; skip: number } {
  const first = Math.min(Math.round(start * pixels), pixels - 1);
  const span = clamp(Math.round(length * pixels), 1, pixels - first);
  return { first, count: Math.ceil(span / (skip || 1)), skip: skip || 1 };
}

/** V8 keeps throwing away its fast code for a hot loop within a larger function, so this has its own. */
function countChanges(
  row: Uint8Array,
  before: Uint8Array,
  start: number,
  tolerances: Int32Array,
): number {
  let count = 0;
  for (let x = 0; x < row.length; x++) {
    const old = before[start + x];
    count += tolerances[old] - Math.abs(row[x] - old) >>> 31;
  }
  return count;
}

class MotionDetector implements MotionDetectStage {
  readonly name = "motion_detect";
  readonly framePeriod: number;
  readonly #settings: MotionSettings;
  /** By a pixel's old value, the largest difference that is no change. */
  readonly #tolerances: Int32Array;
  readonly #listeners = new Set<MotionListener>();
  #onNotice?: NoticeHandler;
  #before?: Uint8Array;
  #settlingFramesLeft = MOST_SETTLING_FRAMES;
  #isMoving = false;

  constructor(settings: MotionSettings) {
    const { difference_m: slope, difference_c: constant, frame_period: period } = settings;
    this.#settings = settings;
    this.framePeriod = period || 1;
    this.#tolerances = Int32Array.from({ length: 256 }, (_, old) => slope * old + constant);
  }

  onChange(listener: MotionListener): Disposable {
    this.#listeners.add(listener);
    return { [Symbol.dispose]: () => void this.#listeners.delete(listener) };
  }

  start({ onNotice }: { onNotice: NoticeHandler }): void {
    this.#onNotice = onNotice;
    this.#before = undefined;
    this.#settlingFramesLeft = MOST_SETTLING_FRAMES;
  }

  inspect(picture: StagePicture, frame: StageFrame): { result: boolean } {
    // While a stream finds its exposure, every pixel changes although nothing moves.
    this.#settlingFramesLeft = frame.settled ? 0 : this.#settlingFramesLeft - this.framePeriod;
    if (this.#settlingFramesLeft <= 0) {
      const changed = this.#changedShare(picture);
      if (changed !== undefined) this.#note(changed >= this.#settings.region_threshold, frame);
    }
    return { result: this.#isMoving };
  }

  /** Undefined for the first picture. */
  #changedShare(picture: StagePicture): number | undefined {
    const settings = this.#settings;
    const columns = samplesAlong(settings.roi_x, settings.roi_width, picture.width, settings.hskip);
    const rows = samplesAlong(settings.roi_y, settings.roi_height, picture.height, settings.vskip);
    const isFirst = this.#before?.length !== columns.count * rows.count;
    if (isFirst) this.#before = new Uint8Array(columns.count * rows.count);
    const before = this.#before!;
    const readLuma = lumaReader(picture, columns.first, columns.skip);
    const row = new Uint8Array(columns.count);
    let changedCount = 0;
    for (let y = 0; y < rows.count; y++) {
      readLuma(rows.first + y * rows.skip, row);
      changedCount += countChanges(row, before, y * row.length, this.#tolerances);
      before.set(row, y * row.length);
    }
    return isFirst ? undefined : changedCount / before.length;
  }

  #note(isMoving: boolean, frame: StageFrame): void {
    if (isMoving === this.#isMoving) return;
    this.#isMoving = isMoving;
    const { verbose, region_name: name } = this.#settings;
    const place = name === "" ? "" : ` in region ${name}`;
    if (verbose) this.#onNotice?.(`Motion ${isMoving ? "detected" : "stopped"}${place}`);
    for (const listener of this.#listeners) listener(isMoving, frame);
  }
}

export function createStage(settings: MotionSettings): MotionDetectStage {
  return new MotionDetector(settings);
}
