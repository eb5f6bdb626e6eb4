/**
 * The rows that one thread is working on: rings of recent rows, and the scratch that they lie in.
 */

import type { Address, IspKernels } from "../kernels/link.ts";
import { PAD, PITCH } from "../kernels/layout.ts";

/** Writes one row of cells, laid out as `kernels/layout.ts` says. */
export type Producer = (row: number, out: Address) => void;

export const MOSAIC_PLANES = 4;
export const COLOUR_PLANES = 12;
/** No stage writes further than this beyond its span. */
const OVERRUN_BYTES = 64;

/**
 * The last few rows that a stage made. Asking for a later row makes all the rows up to it, so a
 * stage must ask for its highest input first, and for its deepest stage before the others.
 */
export class Ring {
  #first = Infinity;
  #last = -Infinity;

  constructor(
    private readonly base: Address,
    private readonly rowBytes: number,
    private readonly capacity: number,
    private readonly produce: Producer,
  ) {}

  row(row: number): Address {
    if (this.#first === Infinity) {
      this.#first = row;
      this.#last = row - 1;
    }
    if (this.hasPassed(row)) throw new Error(`Row ${row} has left its ring`);
    while (this.#last < row) this.produce(++this.#last, this.#slot(this.#last));
    return this.#slot(row);
  }

  /** Whether the row can be had only by starting again. */
  hasPassed(row: number): boolean {
    return this.#first !== Infinity && (row < this.#first || row <= this.#last - this.capacity);
  }

  restart(): void {
    this.#first = Infinity;
  }

  #slot(row: number): Address {
    return this.base + (row - Math.floor(row / this.capacity) * this.capacity) * this.rowBytes;
  }
}

/**
 * One thread's planes. A name always gets the same ones, so the zeros around each plane stay
 * zeros, and a row never depends on what the thread did before.
 */
export class Scratch {
  readonly #places = new Map<string, Address>();
  #next: Address;
  readonly #end: Address;

  constructor(private readonly base: Address, planes: number) {
    this.#next = base;
    this.#end = base + planes * PITCH;
  }

  planes(name: string, count: number): Address {
    const key = `${name} ${count}`;
    if (!this.#places.has(key)) {
      if (this.#next + count * PITCH > this.#end) throw new Error(`No scratch is left for ${name}`);
      this.#places.set(key, this.#next);
      this.#next += count * PITCH;
    }
    return this.#places.get(key)!;
  }

  /** Brings back the zeros to the right of every plane, when the window of columns changes. */
  changeSpan(kernels: IspKernels, oldSpan: number, newSpan: number): void {
    const from = Math.min(oldSpan, newSpan);
    for (let plane = this.base; plane < this.#next; plane += PITCH) {
      kernels.clearPlane(plane + PAD + from, oldSpan - from + OVERRUN_BYTES);
    }
  }
}
