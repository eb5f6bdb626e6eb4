import { lerp, type Range } from "../../common/numbers.ts";
import type { AwbParameters } from "./schema.ts";
import type { UsableZones } from "./zones.ts";

/** The least and greatest of (gain × ratio − grey)² over a range of gains. */
function squaredErrorRange(ratio: number, gains: Range, grey: number): Range {
  const low = gains.min * ratio - grey;
  const high = gains.max * ratio - grey;
  const min = low > 0 ? low * low : high < 0 ? high * high : 0;
  return { min, max: Math.max(low * low, high * high) };
}

/**
 * How far from grey the zones are under trial gains: the sum of their squared colour errors, each
 * capped. A solve tries hundreds of gains, so `narrowTo` first sets aside the zones that are capped
 * for all of them, and folds those capped for none into one quadratic. The sum stays exact.
 */
export class ColourError {
  /** The zones' mean cap, as a share of `delta_limit`. */
  readonly evidence: number;
  readonly #greyRed: number;
  readonly #greyBlue: number;
  /** R/G, B/G and the cap of each zone. */
  readonly #zones: Float64Array;
  /** The same, for the zones that must be costed one by one. */
  readonly #open: Float64Array;
  #openLength = 0;
  #folded = { constant: 0, red: 0, redSquared: 0, blue: 0, blueSquared: 0 };

  constructor(usable: UsableZones, parameters: AwbParameters) {
    const count = usable.count;
    this.#greyRed = 1 + parameters.whitepoint_r;
    this.#greyBlue = 1 + parameters.whitepoint_b;
    const zones = this.#zones = new Float64Array(count * 3);
    this.#open = new Float64Array(count * 3);
    for (let zone = 0; zone < count; zone++) {
      zones[zone * 3] = usable.r[zone] * parameters.sensitivity_r / (usable.g[zone] + 1);
      zones[zone * 3 + 1] = usable.b[zone] * parameters.sensitivity_b / (usable.g[zone] + 1);
      zones[zone * 3 + 2] = parameters.delta_limit;
    }
    this.evidence = parameters.uniform_colour > 0 ? this.#discountUniform(usable, parameters) : 1;
  }

  /** A zone that looks like the one to its left or above is probably the same object again. */
  #discountUniform({ places, columns, count }: UsableZones, parameters: AwbParameters): number {
    const zones = this.#zones;
    const limit = parameters.delta_limit;
    const distance = (zone: number, other: number): number =>
      ((zones[zone * 3] + 1e-6) / (zones[other * 3] + 1e-6) - 1) ** 2 +
      ((zones[zone * 3 + 1] + 1e-6) / (zones[other * 3 + 1] + 1e-6) - 1) ** 2;
    let above = 0;
    let capSum = 0;
    places.subarray(0, count).forEach((place, zone) => {
      while (places[above] < place - columns) above++;
      let nearest = limit;
      if (places[above] === place - columns) nearest = Math.min(nearest, distance(zone, above));
      if (place % columns > 0 && places[zone - 1] === place - 1) {
        nearest = Math.min(nearest, distance(zone, zone - 1));
      }
      capSum += zones[zone * 3 + 2] = lerp(limit, nearest, parameters.uniform_colour);
    });
    return capSum / (limit * count);
  }

  /** Prepares for trials of gains within these ranges. */
  narrowTo(redGains: Range, blueGains: Range): void {
    const zones = this.#zones;
    const open = this.#open;
    const greyRed = this.#greyRed;
    const greyBlue = this.#greyBlue;
    const folded = { constant: 0, red: 0, redSquared: 0, blue: 0, blueSquared: 0 };
    let length = 0;
    for (let at = 0; at < zones.length; at += 3) {
      const red = zones[at];
      const blue = zones[at + 1];
      const cap = zones[at + 2];
      const redError = squaredErrorRange(red, redGains, greyRed);
      const blueError = squaredErrorRange(blue, blueGains, greyBlue);
      if (redError.min + blueError.min >= cap) folded.constant += cap;
      else if (redError.max + blueError.max <= cap) {
        folded.constant += greyRed * greyRed + greyBlue * greyBlue;
        folded.red += red;
        folded.redSquared += red * red;
        folded.blue += blue;
        folded.blueSquared += blue * blue;
      } else {
        open[length++] = red;
        open[length++] = blue;
        open[length++] = cap;
      }
    }
    this.#openLength = length;
    this.#folded = folded;
  }

  at(redGain: number, blueGain: number): number {
    const open = this.#open;
    const length = this.#openLength;
    const greyRed = this.#greyRed;
    const greyBlue = this.#greyBlue;
    let twiceOpenSum = 0;
    for (let at = 0; at < length; at += 3) {
      const red = redGain * open[at] - greyRed;
      const blue = blueGain * open[at + 1] - greyBlue;
      const error = red * red + blue * blue;
      // Twice the lesser of the two, without a branch that the processor would often mispredict.
      twiceOpenSum += error + open[at + 2] - Math.abs(error - open[at + 2]);
    }
    const folded = this.#folded;
    return twiceOpenSum / 2 + folded.constant +
      redGain * (redGain * folded.redSquared - 2 * greyRed * folded.red) +
      blueGain * (blueGain * folded.blueSquared - 2 * greyBlue * folded.blue);
  }
}
