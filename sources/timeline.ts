/** Far more frames than can lie between a sensor and the code that asks about them. */
const HISTORY_LENGTH = 64;

/** The recent values of something that changes from frame to frame. */
export class Timeline<T> {
  readonly #entries: { frame: number; value: T }[];

  /** `first` holds until the first `add`. */
  constructor(first: T) {
    this.#entries = [{ frame: -Infinity, value: first }];
  }

  /** The value holds from `frame` on. Frames must be given in order. */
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

  /**
   * Gives each value a new first frame, which must keep them in order. `change` may rework a value
   * from the reworked value before it.
   */
  renumber(newFrameOf: (frame: number) => number, change?: (value: T, before: T) => T): void {
    this.#entries.forEach((entry, index) => {
      entry.frame = newFrameOf(entry.frame);
      if (change && index > 0) entry.value = change(entry.value, this.#entries[index - 1].value);
    });
  }
}
