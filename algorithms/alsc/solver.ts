/**
 * The adaptive part of lens shading, for one colour. Neighbouring zones of nearly the same colour
 * probably show the same surface, so each zone gets a small gain that makes it agree with them.
 * The gains are found by Gauss-Seidel iteration, and carry over from one solve to the next.
 */

import type { AlscParameters, Grid } from "./schema.ts";

/** The pull towards the neighbours' gains that remains where their colours say nothing. */
const SMOOTHING = 0.001;
/** Beyond this exponent a similarity is lost in rounding beside the smoothing. */
const NEGLIGIBLE_EXPONENT = 40;
const LEAST_GAIN = 0.01;

export class ShadingSolver {
  readonly #grid: Grid;
  readonly #parameters: AlscParameters;
  readonly #sigma: number;
  /** The gains, between two rows of zeros that spare the sweeps any test for an edge. */
  readonly #padded: Float64Array;
  readonly #previous: Float64Array;
  /** For each zone, the share that its upper, left, right and lower neighbour has in its gain. */
  readonly #shares: Float64Array;
  readonly gains: Float64Array;
  #iterationsLeft = 0;

  constructor(grid: Grid, parameters: AlscParameters, sigma: number) {
    const zones = grid.columns * grid.rows;
    this.#grid = grid;
    this.#parameters = parameters;
    this.#sigma = sigma;
    this.#padded = new Float64Array(zones + 2 * grid.columns);
    this.gains = this.#padded.subarray(grid.columns, grid.columns + zones).fill(1);
    this.#previous = new Float64Array(zones);
    this.#shares = new Float64Array(zones * 4);
  }

  /** Starts a solve for the zones' ratios to green, which are 0 where a zone is unusable. */
  begin(ratios: Float64Array): void {
    this.#iterationsLeft = this.#parameters.n_iter;
    if (this.#iterationsLeft === 0) return;
    const { columns, rows } = this.#grid;
    const shares = this.#shares;
    const sharpness = 0.5 / this.#sigma ** 2;
    const similarity = (first: number, second: number): number => {
      const exponent = (first - second) * (first - second) * sharpness;
      return first > 0 && second > 0 && exponent < NEGLIGIBLE_EXPONENT ? Math.exp(-exponent) : 0;
    };
    // Each pair is weighed once: a zone leaves its right and lower neighbours their weight for it.
    for (let row = 0, zone = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++, zone++) {
        const at = zone * 4;
        const ratio = ratios[zone];
        const hasRight = column < columns - 1;
        const hasLower = row < rows - 1;
        const upper = row > 0 ? shares[at] : 0;
        const left = column > 0 ? shares[at + 1] : 0;
        const right = hasRight ? shares[at + 5] = similarity(ratio, ratios[zone + 1]) : 0;
        const lower = hasLower
          ? shares[at + 4 * columns] = similarity(ratio, ratios[zone + columns])
          : 0;
        const neighbours = (row > 0 ? 1 : 0) + (column > 0 ? 1 : 0) + (hasRight ? 1 : 0) +
          (hasLower ? 1 : 0);
        const total = SMOOTHING + upper + left + right + lower;
        const base = SMOOTHING / neighbours / total;
        const scale = ratio > 0 ? 1 / (ratio * total) : 0;
        shares[at] = row > 0 ? base + upper * ratios[zone - columns] * scale : 0;
        shares[at + 1] = column > 0 ? base + left * ratios[zone - 1] * scale : 0;
        shares[at + 2] = hasRight ? base + right * ratios[zone + 1] * scale : 0;
        shares[at + 3] = hasLower ? base + lower * ratios[zone + columns] * scale : 0;
      }
    }
  }

  /** Runs at most `budget` iterations, and says whether the solve is finished. */
  advance(budget: number): boolean {
    for (; budget > 0 && this.#iterationsLeft > 0; budget--) {
      this.#iterationsLeft--;
      if (this.#iterate() < this.#parameters.threshold) this.#iterationsLeft = 0;
    }
    return this.#iterationsLeft === 0;
  }

  /** One sweep each way and then over-relaxation. Gives the largest change. */
  #iterate(): number {
    const { gains } = this;
    const previous = this.#previous;
    const { omega } = this.#parameters;
    previous.set(gains);
    this.#sweep(0, 1);
    this.#sweep(gains.length - 1, -1);
    let largest = 0;
    for (let zone = 0; zone < gains.length; zone++) {
      const change = (gains[zone] - previous[zone]) * omega;
      const gain = previous[zone] + change;
      gains[zone] = gain > LEAST_GAIN ? gain : LEAST_GAIN;
      if (Math.abs(change) > largest) largest = Math.abs(change);
    }
    return largest;
  }

  #sweep(first: number, direction: 1 | -1): void {
    const padded = this.#padded;
    const shares = this.#shares;
    const { columns } = this.#grid;
    const least = 1 - this.#parameters.lambda_bound;
    const most = 1 + this.#parameters.lambda_bound;
    const behind = direction > 0 ? 1 : 2;
    const ahead = 3 - behind;
    let gain = 0;
    for (let left = this.gains.length, zone = first; left > 0; left--, zone += direction) {
      const at = zone * 4;
      // The gain just found comes last in the sum, as each zone must wait for the one before.
      gain = shares[at] * padded[zone] + shares[at + 3] * padded[zone + 2 * columns] +
        shares[at + ahead] * padded[zone + columns + direction] + shares[at + behind] * gain;
      if (gain < least) gain = least;
      else if (gain > most) gain = most;
      padded[zone + columns] = gain;
    }
  }
}
