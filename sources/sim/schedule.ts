import { lerp } from "../../common/numbers.ts";

interface Change {
  value: number;
  firstFrame: number;
  /** The first frame that has the whole of the new value. */
  lastFrame: number;
}

/** A value part of the way from one level to the next. */
export interface Blend {
  from: number;
  to: number;
  fraction: number;
}

/** A quantity that changes with the frame number, written `400/3200@100/50@200-260`. */
export class Schedule {
  readonly #first: number;
  readonly #changes: readonly Change[];

  constructor(first: number, changes: readonly Change[] = []) {
    this.#first = first;
    this.#changes = changes;
  }

  /** Undefined if the text is malformed or its changes are out of order. */
  static parse(text: string): Schedule | undefined {
    const [first, ...rest] = text.split("/");
    if (!/^-?[\d.]+$/.test(first)) return undefined;
    const changes: Change[] = [];
    for (const part of rest) {
      const match = /^(-?[\d.]+)@(\d+)(?:-(\d+))?$/.exec(part);
      if (!match) return undefined;
      const [firstFrame, lastFrame] = [Number(match[2]), Number(match[3] ?? match[2])];
      if (lastFrame < firstFrame || firstFrame <= (changes.at(-1)?.lastFrame ?? -1)) {
        return undefined;
      }
      changes.push({ value: Number(match[1]), firstFrame, lastFrame });
    }
    return new Schedule(Number(first), changes);
  }

  get levels(): number[] {
    return [this.#first, ...this.#changes.map((change) => change.value)];
  }

  blendAt(frame: number): Blend {
    let level = this.#first;
    for (const { value, firstFrame, lastFrame } of this.#changes) {
      if (frame < firstFrame) break;
      if (frame < lastFrame) {
        const fraction = (frame - firstFrame + 1) / (lastFrame - firstFrame + 1);
        return { from: level, to: value, fraction };
      }
      level = value;
    }
    return { from: level, to: level, fraction: 0 };
  }

  at(frame: number): number {
    const { from, to, fraction } = this.blendAt(frame);
    return lerp(from, to, fraction);
  }
}
