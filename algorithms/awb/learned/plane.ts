/**
 * A plane of colour in which all sensors look alike. It starts from ln(R/G) and ln(B/G), where a
 * change of light moves every colour by the same step. Each axis is then scaled so that the sensor's
 * curve has a standard length, and the plane is turned so that `along` runs from cool light to warm,
 * and `across` from green to magenta. Both are measured in bins of the colour histograms.
 */

import { clamp, type Range } from "../../../common/numbers.ts";
import type { Curve } from "../../../isp/statistics.ts";
import { evaluateHeld } from "../../curve.ts";
import type { Locus } from "../locus.ts";

/** The standard step in ln(R/G) and ln(B/G) for each mired, which is a million over the kelvins. */
const STEP = { red: 0.0028, blue: -0.00345 };
const STEP_LENGTH = Math.hypot(STEP.red, STEP.blue);
const [COSINE, SINE] = [STEP.red / STEP_LENGTH, -STEP.blue / STEP_LENGTH];
/** The size of a bin, in natural logs. */
export const BIN = { along: 0.06, across: 0.04 };
const BINS_PER_LOG = { along: 1 / BIN.along, across: 1 / BIN.across };
const BINS_PER_MIRED = STEP_LENGTH / BIN.along;
/** The part of a curve that gives its length. Most calibrations cover it. */
const MEASURED_K: Range = { min: 3000, max: 6500 };
const ORIGIN_K = 4500;
/** Real sensors' steps lie within a factor of two of the standard one. */
const MOST_SCALE = 4;
const TRACED_MIREDS = { max: 1000, step: 2 };

export interface Place {
  along: number;
  across: number;
}

/** The R/G and B/G of grey in a light. */
export interface GreyRatios {
  red: number;
  blue: number;
}

/** What brings each axis to the standard length. */
function scalesOf(locus: Locus): GreyRatios {
  const { rangeK } = locus;
  const held = [MEASURED_K.min, MEASURED_K.max].map((at) => clamp(at, rangeK.min, rangeK.max));
  const [warmK, coolK] = held[0] < held[1] ? held : [rangeK.min, rangeK.max];
  const mireds = 1e6 / warmK - 1e6 / coolK;
  return {
    red: STEP.red * mireds / Math.log(locus.red(warmK) / locus.red(coolK)),
    blue: STEP.blue * mireds / Math.log(locus.blue(warmK) / locus.blue(coolK)),
  };
}

/** Whether warm light is redder and less blue on this curve, by about as much as on real sensors. */
export function isTypicalCurve(locus: Locus): boolean {
  const { red, blue } = scalesOf(locus);
  return [red, blue].every((scale) => scale >= 1 / MOST_SCALE && scale <= MOST_SCALE);
}

export class ColourPlane {
  readonly #scale: GreyRatios;
  readonly #origin: GreyRatios;
  readonly #alongByMireds: Curve;
  readonly #miredsByAlong: Curve;
  readonly #acrossByAlong: Curve;

  /** The curve must be a typical one. */
  constructor(locus: Locus) {
    const { min, max } = locus.rangeK;
    const originK = clamp(ORIGIN_K, min, max);
    this.#scale = scalesOf(locus);
    this.#origin = { red: locus.red(originK), blue: locus.blue(originK) };
    const [mireds, along, across]: number[][] = [[], [], []];
    for (let at = 0; at <= TRACED_MIREDS.max; at += TRACED_MIREDS.step) {
      // Beyond its ends the curve goes straight on, since its last segments are often crooked.
      const heldK = clamp(1e6 / at, min, max);
      const place = this.placeOf(locus.red(heldK), locus.blue(heldK));
      const continued = place.along + (at - 1e6 / heldK) * BINS_PER_MIRED;
      mireds.push(at);
      // A curve that steps back would give one place two temperatures.
      along.push(Math.max(continued, (along.at(-1) ?? -Infinity) + 1e-6));
      across.push(place.across);
    }
    this.#alongByMireds = { x: mireds, y: along };
    this.#miredsByAlong = { x: along, y: mireds };
    this.#acrossByAlong = { x: along, y: across };
  }

  placeOf(redRatio: number, blueRatio: number): Place {
    const red = Math.log(redRatio / this.#origin.red) * this.#scale.red;
    const blue = Math.log(blueRatio / this.#origin.blue) * this.#scale.blue;
    return {
      along: (COSINE * red - SINE * blue) * BINS_PER_LOG.along,
      across: (SINE * red + COSINE * blue) * BINS_PER_LOG.across,
    };
  }

  greyAt(place: Place): GreyRatios {
    const [along, across] = [place.along * BIN.along, place.across * BIN.across];
    return {
      red: this.#origin.red * Math.exp((COSINE * along + SINE * across) / this.#scale.red),
      blue: this.#origin.blue * Math.exp((COSINE * across - SINE * along) / this.#scale.blue),
    };
  }

  alongAt(mireds: number): number {
    return evaluateHeld(this.#alongByMireds, mireds);
  }

  miredsAt(along: number): number {
    return evaluateHeld(this.#miredsByAlong, along);
  }

  onCurve(along: number): Place {
    return { along, across: evaluateHeld(this.#acrossByAlong, along) };
  }
}
