/**
 * Makes controls with different delays land on the same frame, and remembers what each frame had.
 *
 * A value written during frame N shows in frame N + delay. At each frame start the next request is
 * planned for the first frame that every control can still reach, and each control is written with
 * the plan of the frame that it reaches. A frame's values are read back from the writes that
 * really happened, by sequence number, so they stay right when frame starts are missed.
 *
 * Shifts never enter the queue, which may run dry or overflow. Each plan is stretched by whatever
 * the writes so far still owe: a remainder of less than a line, the part that a frame had no room
 * for, or the excess where a missed frame start left a stretch in force for too long.
 */

import type { AppliedShift, FrameShift } from "../algorithms/sensor.ts";
import { stretchFrame } from "./sensors/stretch.ts";
import type { SensorCodes, SensorTiming } from "./sensors/timing.ts";
import { Timeline } from "./timeline.ts";

export type ControlDelays = Record<keyof SensorCodes, number>;

export interface Settings {
  requestId: number;
  codes: SensorCodes;
}

interface Plan extends Settings {
  stretchUs: number;
}

/** A write of the frame length, which holds from `firstFrame` until the next. */
interface Stretch {
  firstFrame: number;
  eachUs: number;
  earlierUs: number;
}

/** More would only add lag after a burst; two keeps alternating HDR exposures in step. */
const MAX_WAITING = 2;

export class DelayedControls {
  readonly #delays: ControlDelays;
  readonly #names: (keyof SensorCodes)[];
  readonly #longestDelay: number;
  readonly #waiting: Settings[] = [];
  #latest: Settings;
  readonly #plans: Timeline<Plan>;
  /** By the frame during which they were written. */
  readonly #writes: Timeline<SensorCodes>;
  readonly #stretches = new Timeline<Stretch>({ firstFrame: 0, eachUs: 0, earlierUs: 0 });
  #shift?: { wanted: FrameShift; timing: SensorTiming };

  /** `first` was written before streaming began. */
  constructor(delays: ControlDelays, first: Settings) {
    this.#delays = delays;
    this.#names = Object.keys(first.codes) as (keyof SensorCodes)[];
    this.#longestDelay = Math.max(...Object.values(delays));
    this.#latest = first;
    this.#plans = new Timeline({ ...first, stretchUs: 0 });
    this.#writes = new Timeline(first.codes);
  }

  queue(settings: Settings): void {
    this.#waiting.push(settings);
    if (this.#waiting.length > MAX_WAITING) this.#waiting.shift();
  }

  /** Replaces the shift that was wanted before. */
  shift(wanted: FrameShift, timing: SensorTiming): void {
    this.#shift = { wanted, timing };
  }

  /** What to write now that frame `sequence` has started. Of several events, pass the last only. */
  onFrameStart(sequence: number): SensorCodes {
    const next = this.#waiting.shift();
    this.#latest = next ?? this.#latest;
    if (next || this.#shift) this.#plans.add(sequence + this.#longestDelay, this.#plan(sequence));
    if (this.#shift) this.#noteStretch(sequence + this.#delays.vblankLines);
    const codes = this.#collect((name) => this.#plans.at(sequence + this.#delays[name]).codes);
    this.#writes.add(sequence, codes);
    return codes;
  }

  /** The writes that were taken to lie in the frames of the keys lay in those of the values. */
  moveWrites(moves: ReadonlyMap<number, number>): void {
    const movedWith = (delay: number) => (frame: number): number =>
      (moves.get(frame - delay) ?? frame - delay) + delay;
    this.#writes.renumber(movedWith(0));
    this.#plans.renumber(movedWith(this.#longestDelay));
    const moved = movedWith(this.#delays.vblankLines);
    this.#stretches.renumber(moved, (stretch, before) => {
      const firstFrame = moved(stretch.firstFrame);
      const earlierUs = before.earlierUs + before.eachUs * (firstFrame - before.firstFrame);
      return { firstFrame, eachUs: stretch.eachUs, earlierUs };
    });
  }

  /** The frames whose values depend on whether a write fell in frame `sequence` or in the next. */
  framesAtStake(sequence: number): number[] {
    const written = [-1, 0, 1].map((offset) => this.#writes.at(sequence + offset));
    return this.#names.filter((name) => written.some((codes) => codes[name] !== written[0][name]))
      .map((name) => sequence + this.#delays[name]);
  }

  /** What frame `sequence` had. A frame that got parts of two requests answers neither. */
  settingsOf(sequence: number): { requestId?: number; codes: SensorCodes } {
    const codes = this.#collect((name) => this.#writes.at(sequence - this.#delays[name]));
    const answered = this.#plans.find(
      sequence,
      (plan) => this.#names.every((name) => plan.codes[name] === codes[name]),
    );
    return { requestId: answered?.requestId, codes };
  }

  shiftOf(sequence: number): AppliedShift {
    const { firstFrame, eachUs, earlierUs } = this.#stretches.at(sequence);
    return { ownUs: eachUs, totalUs: earlierUs + eachUs * (sequence - firstFrame + 1) };
  }

  #plan(sequence: number): Plan {
    const unstretched = { ...this.#latest, stretchUs: 0 };
    if (!this.#shift) return unstretched;
    const { wanted, timing } = this.#shift;
    const frame = sequence + this.#longestDelay;
    const firstUnwritten = sequence + this.#delays.vblankLines;
    let owedUs = wanted.totalUs + (frame - wanted.sequence) * wanted.perFrameUs -
      this.shiftOf(firstUnwritten - 1).totalUs;
    for (let planned = firstUnwritten; planned < frame; planned++) {
      owedUs -= this.#plans.at(planned).stretchUs;
    }
    if (!(Math.abs(owedUs) >= wanted.leastUs)) return unstretched;
    const { codes, extraUs } = stretchFrame(timing, unstretched.codes, owedUs);
    return { requestId: unstretched.requestId, codes, stretchUs: extraUs };
  }

  #noteStretch(firstFrame: number): void {
    const eachUs = this.#plans.at(firstFrame).stretchUs;
    const before = this.shiftOf(firstFrame - 1);
    if (eachUs === before.ownUs) return;
    this.#stretches.add(firstFrame, { firstFrame, eachUs, earlierUs: before.totalUs });
  }

  #collect(codesFor: (name: keyof SensorCodes) => SensorCodes): SensorCodes {
    const codes = {} as SensorCodes;
    for (const name of this.#names) codes[name] = codesFor(name)[name];
    return codes;
  }
}
