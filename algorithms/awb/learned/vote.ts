/**
 * A second opinion that needs no training. Bright zones, and the steps between zones, vote for the
 * lights that they lie near. It is rougher than the learned filters, but its errors are different
 * ones and it knows nothing of the training cameras, so the mean of the two carries over better.
 */

import { clamp, type Range } from "../../../common/numbers.ts";
import { evaluateHeld } from "../../curve.ts";
import {
  BIN_COUNT,
  BIN_MASK,
  binOf,
  brightAndStepsOf,
  type ColourHistograms,
  placeOfBin,
} from "./histograms.ts";
import { type Candidates, toProbabilities } from "./model.ts";
import { BIN, type ColourPlane } from "./plane.ts";

/** In natural logs. A colour this far from a light gives it half a vote. */
const HALF_VOTE_DISTANCE = 0.2;
/** A light's likelihood is its votes to this power. */
const VOTE_POWER = 3;
/** Log likelihood by mireds. Daylight is the commonest. */
const PRIOR = {
  x: [100, 130, 160, 190, 220, 260, 300, 350, 420, 500],
  y: [-6, -2, 0, 0, -1.4, -2.6, -3, -3, -4, -8],
};
/** In natural logs. A light this far off the curve loses 1 from its log likelihood. */
const TINT_SCALE = 0.06;
/** Votes change slowly from light to light, so they are counted only at every second bin. */
const SPACING = 2;

const VOTE_BY_STEP = Float64Array.from({ length: BIN_COUNT }, (_, bin) => {
  const { along, across } = placeOfBin(bin);
  return 1 / (1 + (Math.hypot(along * BIN.along, across * BIN.across) / HALF_VOTE_DISTANCE) ** 2);
});
/** V8 compiles a module's own constants into its loops, but looks up imported ones each time. */
const STEP_MASK = BIN_MASK;

/** The lights that are voted on, with each one's probability. */
export interface Ballot {
  along: Int32Array;
  across: Int32Array;
  probabilities: Float64Array;
}

/** The probability for each bin along the curve, at a place that may lie between them. */
export function votedProbabilityAt({ along, probabilities }: Ballot, place: number): number {
  let sum = 0;
  for (let light = 0; light < along.length; light++) {
    sum += probabilities[light] * Math.max(0, 1 - Math.abs(along[light] - place) / SPACING);
  }
  return sum / SPACING;
}

export class Vote {
  readonly #along: Int32Array;
  readonly #across: Int32Array;
  readonly #bins: Int32Array;
  readonly #priors: Float64Array;

  constructor(plane: ColourPlane, candidates: Candidates) {
    const columns = [...new Set(candidates.along)].filter((_, at) => at % SPACING === 0);
    const lights = columns.flatMap((along) => {
      const middle = plane.onCurve(along).across;
      return [-SPACING, 0, SPACING].map((step) => {
        const across = Math.round(middle) + step;
        const tint = (across - middle) * BIN.across / TINT_SCALE;
        return { along, across, prior: evaluateHeld(PRIOR, plane.miredsAt(along)) - tint ** 2 };
      });
    });
    this.#along = Int32Array.from(lights, ({ along }) => along);
    this.#across = Int32Array.from(lights, ({ across }) => across);
    this.#bins = Int32Array.from(lights, ({ along, across }) => binOf(along, across));
    this.#priors = Float64Array.from(lights, ({ prior }) => prior);
  }

  /** Only the lights that are `allowed` along the curve take part, and the nearest beyond them. */
  count(histograms: ColourHistograms, allowed: Range): Ballot {
    const [along, lights, { bins }] = [this.#along, this.#bins, histograms];
    const weights = new Float64Array(bins.length);
    for (let entry = 0; entry < bins.length; entry++) {
      weights[entry] = brightAndStepsOf(histograms, entry);
    }
    const [coolest, warmest] = [allowed.min, allowed.max]
      .map((end) => clamp(end, along[0], along[along.length - 1]));
    const scores = new Float64Array(lights.length).fill(-Infinity);
    for (let light = 0; light < lights.length; light++) {
      if (along[light] <= coolest - SPACING || along[light] >= warmest + SPACING) continue;
      const bin = lights[light];
      let votes = 1e-9;
      for (let entry = 0; entry < bins.length; entry++) {
        votes += weights[entry] * VOTE_BY_STEP[bins[entry] - bin & STEP_MASK];
      }
      scores[light] = this.#priors[light] + VOTE_POWER * Math.log(votes);
    }
    return { along, across: this.#across, probabilities: toProbabilities(scores) };
  }
}
