/**
 * Makes controls with different delays land on the same frame, and remembers what each frame had.
 *
 * A value written during frame N shows in frame N + delay. At each frame start the next request is
 * planned for the first frame that every control can still reach, and each control is written with
 * the plan of the frame that it reaches. A frame's values are read back from the writes that
 * really happened, by sequence number, so they stay right when frame starts are missed.
 */

import type { SensorCodes } from "./sensors/timing.ts";

export type ControlDelays = Record<keyof SensorCodes, number>;

export interface Settings {
  requestId: number;
  codes: SensorCodes;
}

/** More would only add lag after a burst; two keeps alternating HDR exposures in step. */
const MAX_WAITING = 2;
/** Far more frames than can lie between a sensor and the code that asks about them. */
const HISTORY_LENGTH = 64;

/** Values in the order of the frames from which they hold. */
class Timeline<T> {
  readonly #entries: { frame: number; value: T }[];

  constructor(first: T) {
    this.#entries = [{ frame: -Infinity, value: first }];
  }

  add(frame: number, value: T): void {
    this.#entries.push({ frame, value });
    if (this.#entries.length > HISTORY_LENGTH) this.#entries.shift();
  }

  /** The newest value that holds by `frame` and passes `test`. */
  find(frame: number, test: (value: T) => boolean): T | undefined {
    return this.#entries.findLast((entry) => entry.frame <= frame && test(entry.value))?.value;
  }

  at(frame: number): T {
    return this.find(frame, () => true) ?? this.#entries[0].value;
  }
}

export class DelayedControls {
  readonly #delays: ControlDelays;
  readonly #names: (keyof SensorCodes)[];
  readonly #longestDelay: number;
  readonly #waiting: Settings[] = [];
  readonly #plans: Timeline<Settings>;
  /** By the frame during which they were written. */
  readonly #writes: Timeline<SensorCodes>;

  /** `first` was written before streaming began. */
  constructor(delays: ControlDelays, first: Settings) {
    this.#delays = delays;
    this.#names = Object.keys(first.codes) as (keyof SensorCodes)[];
    this.#longestDelay = Math.max(...Object.values(delays));
    this.#plans = new Timeline(first);
    this.#writes = new Timeline(first.codes);
  }

  queue(settings: Settings): void {
    this.#waiting.push(settings);
    if (this.#waiting.length > MAX_WAITING) this.#waiting.shift();
  }

  /** What to write now that frame `sequence` has started. Of several events, pass the last only. */
  onFrameStart(sequence: number): SensorCodes {
    const next = this.#waiting.shift();
    if (next) this.#plans.add(sequence + this.#longestDelay, next);
    const codes = this.#collect((name) => this.#plans.at(sequence + this.#delays[name]).codes);
    this.#writes.add(sequence, codes);
    return codes;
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

  #collect(codesFor: (name: keyof SensorCodes) => SensorCodes): SensorCodes {
    const codes = {} as SensorCodes;
    for (const name of this.#names) codes[name] = codesFor(name)[name];
    return codes;
  }
}
