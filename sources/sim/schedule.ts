import { lerp, mean } from "../../common/numbers.ts";

/** Its ends are frame numbers, or seconds. */
interface Change {
  value: number;
  start: number;
  /** From here on, the whole of the new value holds. */
  end: number;
}

/** A value part of the way from one level to the next. */
export interface Blend {
  from: number;
  to: number;
  fraction: number;
}

const BY_FRAMES = /^(-?[\d.]+)@(\d+)(?:-(\d+))?$/;
const BY_SECONDS = /^(-?[\d.]+)@(\d+(?:\.\d+)?)s(?:-(\d+(?:\.\d+)?)s)?$/;
const SAMPLES_IN_EXPOSURE = 64;

/**
 * A quantity that changes with the frame number, written `400/3200@100/50@200-260`, or with the time,
 * as in `50000/0.05@60s-3600s`. A fade in time goes by equal ratios, as dusk does.
 */
export class Schedule {
  readonly #first: number;
  readonly #changes: readonly Change[];

  constructor(first: number, changes: readonly Change[] = [], readonly isTimed = false) {
    this.#first = first;
    this.#changes = changes;
  }

  /** Undefined if the text is malformed or its changes are out of order. */
  static parse(text: string): Schedule | undefined {
    const [first, ...rest] = text.split("/");
    if (!/^-?[\d.]+$/.test(first)) return undefined;
    const isTimed = text.endsWith("s");
    const changes: Change[] = [];
    for (const part of rest) {
      const match = (isTimed ? BY_SECONDS : BY_FRAMES).exec(part);
      if (!match) return undefined;
      const [start, end] = [Number(match[2]), Number(match[3] ?? match[2])];
      const lastEnd = changes.at(-1)?.end ?? -1;
      if (end < start || (isTimed ? start < lastEnd : start <= lastEnd)) return undefined;
      changes.push({ value: Number(match[1]), start, end });
    }
    return new Schedule(Number(first), changes, isTimed);
  }

  get levels(): number[] {
    return [this.#first, ...this.#changes.map((change) => change.value)];
  }

  blendAt(frame: number, timeUs = 0): Blend {
    const now = this.isTimed ? timeUs / 1e6 : frame;
    // A fade's first frame has a share of the new value already.
    const lead = this.isTimed ? 0 : 1;
    let level = this.#first;
    for (const { value, start, end } of this.#changes) {
      if (now < start) break;
      if (now < end) {
        return { from: level, to: value, fraction: (now - start + lead) / (end - start + lead) };
      }
      level = value;
    }
    return { from: level, to: level, fraction: 0 };
  }

  at(frame: number, timeUs = 0): number {
    const { from, to, fraction } = this.blendAt(frame, timeUs);
    const goesByRatios = this.isTimed && from * to > 0;
    return goesByRatios ? from * (to / from) ** fraction : lerp(from, to, fraction);
  }

  /** The mean over a frame's exposure. */
  meanOver(frame: number, fromUs: number, toUs: number): number {
    if (!this.isTimed) return this.at(frame);
    return mean(Array.from(
      { length: SAMPLES_IN_EXPOSURE },
      (_, at) => this.at(frame, lerp(fromUs, toUs, (at + 0.5) / SAMPLES_IN_EXPOSURE)),
    ));
  }
}
