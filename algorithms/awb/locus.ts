import { clamp, type Range, type Rgb } from "../../common/numbers.ts";
import type { Curve } from "../../isp/statistics.ts";
import { column, evaluate, evaluateHeld, invertCurve } from "../curve.ts";
import type { WhiteBalance } from "../results.ts";

/** Keeps ratios positive where the curve's end segments are extended a long way. */
export const LEAST_RATIO = 0.01;

/** The colour of grey, as R/G and B/G, in the light of each temperature. */
export class Locus {
  readonly #red: Curve;
  readonly #blue: Curve;

  constructor(triples: readonly number[]) {
    const x = column(triples, 0, 3);
    this.#red = { x, y: column(triples, 1, 3) };
    this.#blue = { x, y: column(triples, 2, 3) };
  }

  /** The temperatures that were calibrated. */
  get rangeK(): Range {
    const { x } = this.#red;
    return { min: x[0], max: x[x.length - 1] };
  }

  red(temperatureK: number): number {
    return Math.max(LEAST_RATIO, evaluate(this.#red, temperatureK));
  }

  blue(temperatureK: number): number {
    return Math.max(LEAST_RATIO, evaluate(this.#blue, temperatureK));
  }

  /** The balance for the calibrated temperature nearest to the one given. */
  balanceAt(wantedK: number): WhiteBalance {
    const { min, max } = this.rangeK;
    const temperatureK = clamp(wantedK, min, max);
    const gains = { r: 1 / this.red(temperatureK), g: 1, b: 1 / this.blue(temperatureK) };
    return { gains, temperatureK };
  }

  temperatureOf(gains: Rgb): number {
    const byRed = evaluateHeld(invertCurve(this.#red), 1 / gains.r);
    return (byRed + evaluateHeld(invertCurve(this.#blue), 1 / gains.b)) / 2;
  }
}
