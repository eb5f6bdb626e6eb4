import type { RawFormat } from "../formats/raw_format.ts";
import type { Address, Kernels } from "./kernels.ts";
import { B, CELL, GB, GR, PITCH, R } from "./kernels/layout.ts";
import { type Producer, Ring, type Scratch } from "./rows.ts";
import type { Window } from "./window.ts";

/** The planes of a cell's four sites, in reading order. */
export const SITE_PLANES: readonly number[] = [R, GR, GB, B];

/** What the stages of one frame share on one thread. */
export class Context {
  readonly #rings: Ring[] = [];

  constructor(
    readonly kernels: Kernels,
    readonly scratch: Scratch,
    readonly input: RawFormat,
    readonly window: Window,
  ) {}

  /** Keeps the last `capacity` rows of a stage, each of `planes` planes. */
  ring(name: string, planes: number, capacity: number, produce: Producer): Ring {
    const base = this.scratch.planes(name, planes * capacity);
    const ring = new Ring(base, planes * PITCH, capacity, produce);
    this.#rings.push(ring);
    return ring;
  }

  /** Forgets all rows, before a jump to another part of the frame. */
  restart(): void {
    for (const ring of this.#rings) ring.restart();
  }
}

/** The pixels `dx` across and `dy` down from one site of every cell in a row of four planes. */
export function beside(ring: Ring, row: number, site: number, dx: number, dy: number): Address {
  const x = (site & 1) + dx;
  const y = (site >> 1) + dy;
  return ring.row(row + (y >> 1)) + SITE_PLANES[(x & 1) + 2 * (y & 1)] + (x >> 1) * CELL;
}
