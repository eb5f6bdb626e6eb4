/** What every stage is given to work with, and how it finds a pixel's neighbours. */

import type { RawFormat } from "../../../formats/raw_format.ts";
import type { Address, IspKernels } from "../kernels/link.ts";
import { B, CELL, GB, GR, PITCH, R } from "../kernels/layout.ts";
import { type Producer, Ring, type Scratch } from "../memory/rows.ts";
import type { ColumnWindow } from "../memory/window.ts";

/** The planes of a cell's four sites, in reading order. */
export const SITE_PLANES: readonly number[] = [R, GR, GB, B];

/** What the stages of one frame share on one thread. */
export class StageContext {
  readonly #rings: Ring[] = [];

  constructor(
    readonly kernels: IspKernels,
    readonly scratch: Scratch,
    readonly input: RawFormat,
    readonly window: ColumnWindow,
  ) {}

  /**
   * Keeps the last `capacity` rows of a stage, each of `planes` planes. A ring whose capacity
   * changes from frame to frame gives the largest as `room`.
   */
  ring(name: string, planes: number, capacity: number, produce: Producer, room = capacity): Ring {
    const base = this.scratch.planes(name, planes * room);
    const ring = new Ring(base, planes * PITCH, capacity, produce);
    this.#rings.push(ring);
    return ring;
  }

  /** Forgets all rows, before a jump to another part of the frame. */
  restart(): void {
    for (const ring of this.#rings) ring.restart();
  }
}

/** Finds the pixels `dx` across and `dy` down from one site of every cell in a row. */
export type Surroundings = (site: number, dx: number, dy: number) => Address;

/** The surroundings of a row, up to two pixels away, in a ring whose first planes are sites. */
export function surroundings(ring: Ring, row: number): Surroundings {
  const above = ring.row(row - 1);
  const here = ring.row(row);
  const below = ring.row(row + 1);
  return (site, dx, dy) => {
    const x = (site & 1) + dx;
    const y = (site >> 1) + dy;
    const start = y < 0 ? above : y > 1 ? below : here;
    return start + R + ((x & 1) + 2 * (y & 1)) * PITCH + (x >> 1) * CELL;
  };
}
