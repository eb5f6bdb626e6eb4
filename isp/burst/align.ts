/**
 * Finds how far each tile of the reference has moved in another frame.
 *
 * The smallest grey plane is searched widely. A tile of each larger plane starts from the best of
 * the shifts found around it in the plane before, and walks downhill in the sum of squared
 * differences. A paraboloid through the nine sums around the lowest gives the fraction. Noise has
 * low points too, and following them would keep the reference's noise. So a move must pay for itself,
 * and the fraction is drawn towards the starting shift in directions where the tile has no detail.
 */

import { clamp } from "../../common/numbers.ts";
import type { BurstKernels } from "./kernels/signatures.ts";
import { addressIn, type BurstLayout, type PaddedPlane, WINDOW } from "./layout.ts";
import { ROOT } from "./planes.ts";

/** How far the smallest plane is searched, in its samples. */
const SEARCH_RADIUS = 6;
const MOST_MOVES = 3;
/** A move must bring the cost down to this share. */
const WORTHWHILE = 0.85;
/** The pull towards the starting shift, as a share of the cost at one sample's distance. */
const PULL = 0.25;

/** Tiles darker or brighter than these levels of the mosaic say little about exposure. */
const TELLING_LEVELS = { min: 24, max: 10_000 };

/** The grey of three eighths of full scale, which a frame with twice the exposure still holds. */
const SURELY_UNCLIPPED = ROOT.scale * Math.sqrt(6144);
/** Between frames that differ by more, tiles are drawn to places of their own brightness. */
const MOST_ALIGNED_RATIO = 1.2;

class TileSearch {
  readonly #own: PaddedPlane;
  readonly #other: PaddedPlane;
  readonly #costs = new Float64Array(9);
  #left = 0;
  #top = 0;
  /** The best shift so far, which may have a fraction, and the cost at its nearest whole one. */
  x = 0;
  y = 0;
  #cost = 0;

  constructor(private readonly kernels: BurstKernels, layout: BurstLayout, level: number) {
    this.#own = layout.reference.greys[level];
    this.#other = layout.other.greys[level];
  }

  /** At the frame's edges the window moves inwards, to where both frames have something to show. */
  start(column: number, row: number, x: number, y: number): void {
    const inside = (start: number, shift: number, length: number): number =>
      clamp(
        clamp(start + shift, 1, length - WINDOW - 1) - shift,
        0,
        Math.max(0, length - WINDOW),
      );
    this.#left = inside(column * WINDOW, Math.round(x), this.#own.width);
    this.#top = inside(row * WINDOW, Math.round(y), this.#own.height);
    this.x = x;
    this.y = y;
    this.#cost = this.#costAt(Math.round(x), Math.round(y));
  }

  /** Takes this shift if its cost is below that share of the best so far. */
  consider(x: number, y: number, share: number): void {
    const wholeX = Math.round(x), wholeY = Math.round(y);
    if (wholeX === Math.round(this.x) && wholeY === Math.round(this.y)) return;
    const cost = this.#costAt(wholeX, wholeY);
    if (!(cost < share * this.#cost)) return;
    this.x = x;
    this.y = y;
    this.#cost = cost;
  }

  searchWidely(): void {
    const stillCost = this.#cost;
    for (let y = -SEARCH_RADIUS; y <= SEARCH_RADIUS; y++) {
      for (let x = -SEARCH_RADIUS; x <= SEARCH_RADIUS; x++) this.consider(x, y, 1);
    }
    if (this.#cost < WORTHWHILE * stillCost) return;
    this.x = this.y = 0;
    this.#cost = stillCost;
  }

  refine(): void {
    const costs = this.#costs;
    let x = Math.round(this.x), y = Math.round(this.y);
    for (let moves = 0;; moves++) {
      let best = 4;
      costs[4] = this.#cost;
      for (let at = 0; at < 9; at++) {
        if (at !== 4) costs[at] = this.#costAt(x + at % 3 - 1, y + Math.floor(at / 3) - 1);
        if (costs[at] < costs[best]) best = at;
      }
      if (moves === MOST_MOVES || !(costs[best] < WORTHWHILE * costs[4])) break;
      x += best % 3 - 1;
      y += Math.floor(best / 3) - 1;
      this.#cost = costs[best];
    }
    // Detail that enters the window on one side only would tilt the costs. Moving the reference's
    // window the opposite way tilts them back.
    for (let at = 1; at < 8; at += 2) {
      costs[at] = (costs[at] + this.#costAt(x, y, 1 - at % 3, 1 - Math.floor(at / 3))) / 2;
    }
    const twist = (costs[0] + costs[8] - costs[2] - costs[6]) / 4;
    const bendX = Math.max(0, costs[3] + costs[5] - 2 * costs[4]);
    const bendY = Math.max(0, costs[1] + costs[7] - 2 * costs[4]);
    const most = 0.95 * Math.sqrt(bendX * bendY);
    const bendXY = clamp(twist, -most, most);
    const pull = 2 * PULL * costs[4] + 1;
    const pushX = (costs[3] - costs[5]) / 2 + pull * clamp(this.x - x, -0.5, 0.5);
    const pushY = (costs[1] - costs[7]) / 2 + pull * clamp(this.y - y, -0.5, 0.5);
    const determinant = (bendX + pull) * (bendY + pull) - bendXY * bendXY;
    const stepX = ((bendY + pull) * pushX - bendXY * pushY) / determinant;
    const stepY = ((bendX + pull) * pushY - bendXY * pushX) / determinant;
    // Some costs are infinite at the end of the margins.
    if (!Number.isFinite(stepX + stepY)) return;
    this.x = x + clamp(stepX, -1, 1);
    this.y = y + clamp(stepY, -1, 1);
  }

  /** How many times brighter the reference is in the window, if that can be told. */
  brightnessRatio(): number | undefined {
    const levelIn = (plane: PaddedPlane, x: number, y: number): number =>
      this.kernels.windowSum(addressIn(plane, this.#left + x, this.#top + y), plane.pitch) /
        (WINDOW * ROOT.scale) ** 2 - ROOT.offset;
    if (this.#cost === Infinity) return undefined;
    const own = levelIn(this.#own, 0, 0);
    const other = levelIn(this.#other, Math.round(this.x), Math.round(this.y));
    const higher = Math.max(own, other);
    const isTelling = higher > TELLING_LEVELS.min && Math.min(own, other) < TELLING_LEVELS.max;
    return isTelling ? Math.max(own, 1) / Math.max(other, 1) : undefined;
  }

  get mayBeClipped(): boolean {
    const corner = addressIn(this.#own, this.#left, this.#top);
    return Boolean(this.kernels.windowExceeds(corner, this.#own.pitch, SURELY_UNCLIPPED));
  }

  #costAt(x: number, y: number, ownX = 0, ownY = 0): number {
    const other = this.#other;
    const left = this.#left + x, top = this.#top + y;
    if (left < -other.margin || left + WINDOW > other.right) return Infinity;
    if (top < -other.margin || top + WINDOW > other.bottom) return Infinity;
    const own = addressIn(this.#own, this.#left + ownX, this.#top + ownY);
    return this.kernels.windowCost(own, addressIn(other, left, top), other.pitch);
  }
}

/** Aligns one row of tiles of a grey plane. The next smaller plane must have been aligned. */
export function alignRow(
  kernels: BurstKernels,
  layout: BurstLayout,
  level: number,
  row: number,
): void {
  const { greys } = layout.reference;
  const search = new TileSearch(kernels, layout, level);
  const [shifts, coarseShifts] = layout.shifts.slice(level);
  const { columns } = greys[level];
  const coarse = greys.at(level + 1);
  for (let column = 0; column < columns; column++) {
    if (coarse) {
      // The tile that holds this one comes first, then the eight around that.
      for (let step = 0; step < 9; step++) {
        const around = (step + 4) % 9;
        const x = clamp((column >> 1) + around % 3 - 1, 0, coarse.columns - 1);
        const y = clamp((row >> 1) + Math.floor(around / 3) - 1, 0, coarse.rows - 1);
        const at = 2 * (y * coarse.columns + x);
        if (step === 0) search.start(column, row, 2 * coarseShifts[at], 2 * coarseShifts[at + 1]);
        else search.consider(2 * coarseShifts[at], 2 * coarseShifts[at + 1], WORTHWHILE);
      }
      search.consider(0, 0, WORTHWHILE);
    } else {
      search.start(column, row, 0, 0);
      search.searchWidely();
    }
    search.refine();
    shifts[2 * (row * columns + column)] = search.x;
    shifts[2 * (row * columns + column) + 1] = search.y;
  }
}

/** How many times brighter the reference is than the other frame: the median over the tiles. */
export function brightnessRatio(kernels: BurstKernels, layout: BurstLayout, level: number): number {
  const search = new TileSearch(kernels, layout, level);
  const { columns, rows } = layout.reference.greys[level];
  const medianWith = (shifts: Float32Array, avoidsHighlights: boolean): number | undefined => {
    const ratios: number[] = [];
    for (let at = 0; at < columns * rows; at++) {
      search.start(at % columns, Math.floor(at / columns), shifts[2 * at], shifts[2 * at + 1]);
      const ratio = search.brightnessRatio();
      if (ratio !== undefined && !(avoidsHighlights && search.mayBeClipped)) ratios.push(ratio);
    }
    // A few lit tiles in a dark frame may well be a moving light.
    if (ratios.length < columns * rows / 4) return undefined;
    return Float64Array.from(ratios).sort()[ratios.length >> 1];
  };
  const ratioWith = (shifts: Float32Array): number =>
    medianWith(shifts, true) ?? medianWith(shifts, false) ?? 1;
  const aligned = ratioWith(layout.shifts[level]);
  const isTrusted = Math.max(aligned, 1 / aligned) < MOST_ALIGNED_RATIO;
  return isTrusted ? aligned : ratioWith(new Float32Array(2 * columns * rows));
}
