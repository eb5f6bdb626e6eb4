/**
 * The learned estimate of the light. It follows the idea of Barron's "Convolutional Color
 * Constancy" (2015).
 *
 * In log colour, a change of light slides all of a scene's colours by one step (plane.ts). So the
 * zones are counted into histograms (histograms.ts), and a learned picture of how colours lie around
 * their light is slid over them. That scores some 200 lights on and beside the sensor's curve. A
 * learned prior adds how common each light is at this lux (model.ts). Half of each light's
 * probability comes from those scores, and half from an untrained vote (vote.ts). The estimate is the
 * mean of the lights, weighted by their probability. Unlike the best one alone, it moves smoothly when
 * two lights explain a scene about equally well. A frame that is mostly plain grey is a case of its
 * own (plain_grey.ts).
 *
 * `deno task train-awb` makes the weights.
 */

import { clamp, lerp, type Range } from "../../../common/numbers.ts";
import type { WhiteBalance } from "../../results.ts";
import { LEAST_RATIO, type Locus } from "../locus.ts";
import type { AwbParameters, TemperatureRange } from "../schema.ts";
import type { UsableZones } from "../zones.ts";
import { histogramsOf } from "./histograms.ts";
import {
  addColourScores,
  type Candidates,
  candidatesIn,
  priorScores,
  toProbabilities,
  weightedSum,
  type Weights,
} from "./model.ts";
import { chanceOfGrey, mainColourNear } from "./plain_grey.ts";
import { ColourPlane, type GreyRatios, type Place } from "./plane.ts";
import { type Ballot, Vote, votedProbabilityAt } from "./vote.ts";

/**
 * A tuning's reach off the curve is set tightly, to restrain the Bayesian search. A third of the
 * training scenes' lights lie beyond it, and under a tenth beyond twice that.
 */
const REACH_FACTOR = 2;
const VOTE_SHARE = 0.5;
const ANYWHERE: Range = { min: -Infinity, max: Infinity };

/** What a search made of a frame, in detail. Probabilities are those of `temperatures`. */
export interface Likelihoods {
  temperatures: number[];
  /** Without regard to the mode: before the frame is seen, and after. */
  prior: number[];
  posterior: number[];
  /** The chance that the frame is mostly one grey surface. */
  greyChance: number;
  /** The estimate if there were no mode to keep to. */
  freeK: number;
}

export class LearnedSearch {
  readonly #plane: ColourPlane;
  readonly #candidates: Candidates;
  readonly #vote: Vote;
  readonly #parameters: AwbParameters;
  readonly #weights: Weights;
  readonly #isShaded: boolean;

  /** `isShaded` says that the zones have been corrected for lens shading. */
  constructor(locus: Locus, parameters: AwbParameters, weights: Weights, isShaded = false) {
    this.#plane = new ColourPlane(locus);
    this.#candidates = candidatesIn(this.#plane);
    this.#vote = new Vote(this.#plane, this.#candidates);
    this.#parameters = parameters;
    this.#weights = weights;
    this.#isShaded = isShaded;
  }

  /** `lux` is undefined where the tuning cannot measure it. */
  balanceOf(zones: UsableZones, range: TemperatureRange, lux: number | undefined): WhiteBalance {
    const plane = this.#plane;
    const allowed = { min: plane.alongAt(1e6 / range.hi), max: plane.alongAt(1e6 / range.lo) };
    const { light } = this.#weigh(zones, lux, allowed);
    const tint = light.across - plane.onCurve(light.along).across;
    const place = plane.onCurve(clamp(light.along, allowed.min, allowed.max));
    const { red, blue } = this.#tinted(place, tint);
    const { sensitivity_r, sensitivity_b } = this.#parameters;
    return {
      gains: {
        r: sensitivity_r / Math.max(red, LEAST_RATIO),
        g: 1,
        b: sensitivity_b / Math.max(blue, LEAST_RATIO),
      },
      temperatureK: clamp(1e6 / plane.miredsAt(place.along), range.lo, range.hi),
    };
  }

  retrace(zones: UsableZones, lux: number | undefined): Likelihoods {
    const { along } = this.#candidates;
    const columns = [...new Set(along)].reverse();
    const kelvinAt = (place: number): number => 1e6 / this.#plane.miredsAt(place);
    const byColumn = (probabilities: Float64Array): number[] =>
      columns.map((column) => weightedSum(along.map((at) => +(at === column)), probabilities));
    const { posterior, ballot, light, greyChance } = this.#weigh(zones, lux, ANYWHERE);
    return {
      temperatures: columns.map(kelvinAt),
      prior: byColumn(toProbabilities(priorScores(this.#weights, this.#candidates, lux))),
      posterior: byColumn(posterior)
        .map((learned, at) => lerp(learned, votedProbabilityAt(ballot, columns[at]), VOTE_SHARE)),
      greyChance,
      freeK: kelvinAt(light.along),
    };
  }

  #weigh(
    zones: UsableZones,
    lux: number | undefined,
    allowed: Range,
  ): { posterior: Float64Array; ballot: Ballot; light: Place; greyChance: number } {
    const { along } = this.#candidates;
    const { sensitivity_r, sensitivity_b, whitepoint_r, whitepoint_b } = this.#parameters;
    const histograms = histogramsOf(
      zones,
      this.#plane,
      sensitivity_r / Math.max(1 + whitepoint_r, LEAST_RATIO),
      sensitivity_b / Math.max(1 + whitepoint_b, LEAST_RATIO),
    );
    const scores = priorScores(this.#weights, this.#candidates, lux);
    const [start, end] = this.#lightsWithin(allowed);
    scores.fill(-Infinity, 0, start).fill(-Infinity, end);
    const lights = this.#candidates.bins.subarray(start, end);
    addColourScores(scores.subarray(start, end), this.#weights, lights, histograms);
    const posterior = toProbabilities(scores);
    const ballot = this.#vote.count(histograms, allowed);
    const meanOf = (axis: keyof Place): number =>
      lerp(
        weightedSum(this.#candidates[axis], posterior),
        weightedSum(ballot[axis], ballot.probabilities),
        VOTE_SHARE,
      );
    const mean = { along: meanOf("along"), across: meanOf("across") };

    const main = mainColourNear(mean, histograms);
    let probability = 0;
    for (let at = 0; at < along.length; at++) {
      probability += posterior[at] * Math.max(0, 1 - Math.abs(along[at] - main.along));
    }
    probability = lerp(probability, votedProbabilityAt(ballot, main.along), VOTE_SHARE);
    const tint = main.across - this.#plane.onCurve(main.along).across;
    const greyChance = chanceOfGrey(main.share, tint, probability, this.#isShaded);
    const light = {
      along: lerp(mean.along, main.along, greyChance),
      across: lerp(mean.across, main.across, greyChance),
    };
    return { posterior, ballot, light, greyChance };
  }

  /** The start and end of the candidates in a range, with the nearest beyond it on each side. */
  #lightsWithin({ min, max }: Range): [number, number] {
    const { along } = this.#candidates;
    const [coolest, warmest] = [Math.floor(min), Math.ceil(max)]
      .map((end) => clamp(end, along[0], along[along.length - 1]));
    return [along.indexOf(coolest), along.lastIndexOf(warmest) + 1];
  }

  /** Leaves the curve by `tint` bins, or as far as the tuning allows, which is in R/G and B/G. */
  #tinted({ along, across }: Place, tint: number): GreyRatios {
    const plane = this.#plane;
    const from = plane.greyAt({ along, across });
    const to = plane.greyAt({ along, across: across + tint });
    const warmer = plane.greyAt({ along: along + 0.1, across });
    const [red, blue] = [warmer.red - from.red, warmer.blue - from.blue];
    const distance = Math.abs((to.blue - from.blue) * red - (to.red - from.red) * blue) /
      Math.hypot(red, blue);
    const reach = REACH_FACTOR * this.#parameters[tint > 0 ? "transverse_pos" : "transverse_neg"];
    if (distance <= reach) return to;
    return plane.greyAt({ along, across: across + tint * reach / distance });
  }
}
