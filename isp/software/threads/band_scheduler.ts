/**
 * Gives each thread its bands of rows, and holds a frame back behind the one whose rows it needs.
 */

import { claimBands } from "./claim_bands.ts";

/** With two frames in hand, a thread that finishes early starts the next instead of waiting. */
export const FRAMES_AT_ONCE = 2;

/** Sensor rows in a band, the unit of work that threads share out. */
export const BAND_ROWS = 8;

/** How a frame is cut up. */
export interface BandDivision {
  bands: number;
  /** How many bands could be made in the time that a start in a new place takes. */
  startCost: number;
  /** Bands further apart than this touch none of the same rows of a kept frame. */
  reach: number;
}

/**
 * What the threads tell each other about the frames in hand, in shared memory. Frames are numbered
 * from 1, and their numbers wrap as 32-bit words do.
 */
export class BandScheduler {
  readonly #newestFrame: Int32Array;
  /** For each band, `finished` holds the last of the slot's frames in which it was made. */
  readonly #slots: Record<"arrivals" | "claims" | "finished", Int32Array>[];

  static wordsFor(maxBands: number): number {
    return 1 + FRAMES_AT_ONCE * (1 + 2 * maxBands);
  }

  constructor(words: Int32Array, maxBands: number, private readonly threads: number) {
    let used = 0;
    const take = (count: number): Int32Array => words.subarray(used, used += count);
    this.#newestFrame = take(1);
    this.#slots = Array.from({ length: FRAMES_AT_ONCE }, () => (
      { arrivals: take(1), claims: take(maxBands), finished: take(maxBands) }
    ));
  }

  /** Offers a frame's bands. Every thread must have left the frame `FRAMES_AT_ONCE` before it. */
  post(frame: number): void {
    const { arrivals, claims, finished } = this.#slots[slotOf(frame)];
    arrivals.fill(0);
    claims.fill(0);
    // Bands outside the recent crops would otherwise fall too far behind to be compared.
    finished.fill(frame - FRAMES_AT_ONCE);
    Atomics.store(this.#newestFrame, 0, frame);
  }

  /**
   * The bands that this thread is to make. A frame that `usesPast` reads what the one before keeps
   * and writes over what that reads, so it stays `reach` bands behind. If the one `before` was cut
   * up for other crops, its bands are other rows, and this frame waits for all of them.
   */
  *bandsOf(
    frame: number,
    division: BandDivision,
    before: BandDivision,
    usesPast: boolean,
  ): Generator<number> {
    const { threads } = this, { bands, startCost } = division;
    const reach = before === division ? division.reach : Infinity;
    const slot = this.#slots[slotOf(frame)], { arrivals, finished } = slot;
    const claims = slot.claims.subarray(0, bands);
    // The first to arrive takes the top, which the frame before has left longest ago.
    const place = Atomics.add(arrivals, 0, 1);
    const hasOtherWork = (): boolean => Atomics.load(this.#newestFrame, 0) !== (frame | 0);
    let cleared = usesPast ? 0 : Infinity;
    for (const band of claimBands(claims, place, threads, startCost, hasOtherWork)) {
      while (cleared <= band + reach && cleared < before.bands) this.#await(frame - 1, cleared++);
      yield band;
      Atomics.store(finished, band, frame);
      Atomics.notify(finished, band);
    }
  }

  /** The pool's deadline for the frame ends this wait too. */
  #await(frame: number, band: number): void {
    const { finished } = this.#slots[slotOf(frame)];
    for (let seen; (((seen = Atomics.load(finished, band)) - frame) | 0) < 0;) {
      Atomics.wait(finished, band, seen);
    }
  }
}

/** Frames that are in hand together have different slots. */
export function slotOf(frame: number): number {
  return frame % FRAMES_AT_ONCE;
}
