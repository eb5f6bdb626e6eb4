/**
 * The likeliest light: the one that leaves the zones nearest to grey, allowing for how common it
 * is at this light level. A coarse search along the locus is refined along and across it.
 */

import { clamp, lerp, type Range } from "../../common/numbers.ts";
import { bracket, evaluate, toCurve } from "../curve.ts";
import type { WhiteBalance } from "../results.ts";
import { ColourError } from "./colour_error.ts";
import { LEAST_RATIO, type Locus } from "./locus.ts";
import type { AwbParameters, TemperatureRange } from "./schema.ts";
import type { UsableZones } from "./zones.ts";

/** Neighbouring coarse steps that share one narrowing of the colour error. */
const COARSE_GROUP = 12;
const FLAT = 0.001;

/** A light, by the R/G and B/G of grey. */
interface Light {
  temperatureK: number;
  red: number;
  blue: number;
}

interface Search {
  locus: Locus;
  parameters: AwbParameters;
  error: ColourError;
  prior(temperatureK: number): number;
}

function priorAt(priors: NonNullable<AwbParameters["priors"]>, lux: number): Search["prior"] {
  const [dim, bright, fraction] = bracket(priors, (entry) => entry.lux, lux);
  const [first, second] = [toCurve(dim.prior), toCurve(bright.prior)];
  const lowestK = Math.min(first.x[0], second.x[0]);
  const highestK = Math.max(first.x[first.x.length - 1], second.x[second.x.length - 1]);
  return (temperatureK) => {
    const heldK = clamp(temperatureK, lowestK, highestK);
    return lerp(evaluate(first, heldK), evaluate(second, heldK), fraction);
  };
}

/** Costs this close differ by rounding alone, and the first of equals wins. */
const TIE = 1e-9;

/** The position of the lowest cost, refined by a parabola through it and its neighbours. */
function refinedMinimum(positions: readonly number[], costs: readonly number[]): number {
  let lowest = 0;
  for (let at = 1; at < costs.length; at++) if (costs[at] < costs[lowest] - TIE) lowest = at;
  if (costs.length < 3) return positions[lowest];
  const middle = clamp(lowest, 1, costs.length - 2);
  const start = positions[middle - 1];
  const [near, far] = [positions[middle] - start, positions[middle + 1] - start];
  const nearRise = costs[middle] - costs[middle - 1];
  const farRise = costs[middle + 1] - costs[middle - 1];
  const bend = 2 * (nearRise * far - farRise * near);
  if (Math.abs(bend) > FLAT) {
    return start + clamp((nearRise * far * far - farRise * near * near) / bend, 0, far);
  }
  return start + (farRise > FLAT ? 0 : farRise < -FLAT ? far : near);
}

function narrowTo({ error }: Search, lights: readonly Light[]): void {
  const gains = (ratios: number[]): Range => ({
    min: 1 / Math.max(...ratios),
    max: 1 / Math.min(...ratios),
  });
  error.narrowTo(gains(lights.map(({ red }) => red)), gains(lights.map(({ blue }) => blue)));
}

function onLocus({ locus }: Search, temperatureK: number): Light {
  return { temperatureK, red: locus.red(temperatureK), blue: locus.blue(temperatureK) };
}

function errorUnder({ error }: Search, light: Light): number {
  return error.at(1 / light.red, 1 / light.blue);
}

/** The cost of each light of the coarse search: its colour error less its prior. */
function costsAlong(
  search: Search,
  range: TemperatureRange,
): { temperatures: number[]; costs: number[] } {
  const temperatures = [range.lo];
  for (let temperatureK = range.lo; temperatureK < range.hi;) {
    temperatureK = Math.min(temperatureK * (1 + search.parameters.coarse_step / 10), range.hi);
    temperatures.push(temperatureK);
  }
  const lights = temperatures.map((temperatureK) => onLocus(search, temperatureK));
  const costs = lights.map((light, step) => {
    if (step % COARSE_GROUP === 0) narrowTo(search, lights.slice(step, step + COARSE_GROUP));
    return errorUnder(search, light) - search.prior(light.temperatureK);
  });
  return { temperatures, costs };
}

function searchAround(search: Search, centreK: number): Light {
  const { coarse_step, transverse_neg, transverse_pos } = search.parameters;
  const stepK = centreK * coarse_step / 100;
  const [warm, cool] = [onLocus(search, centreK - 5 * stepK), onLocus(search, centreK + 5 * stepK)];
  const length = Math.hypot(cool.red - warm.red, cool.blue - warm.blue);
  if (length < 0.001) return onLocus(search, centreK);
  const across = (light: Light, offset: number): Light => ({
    temperatureK: light.temperatureK,
    red: Math.max(LEAST_RATIO, light.red + offset * (cool.blue - warm.blue) / length),
    blue: Math.max(LEAST_RATIO, light.blue - offset * (cool.red - warm.red) / length),
  });

  const width = transverse_pos + transverse_neg;
  const count = clamp(Math.round(100 * width) + 1, 3, 12);
  const offsets = Array.from(
    { length: count },
    (_, at) => width * at / (count - 1) - transverse_neg,
  );
  const reach = 5 + count;
  const lights = Array.from(
    { length: 2 * reach + 1 },
    (_, at) => onLocus(search, centreK + (at - reach) * stepK),
  );
  const edges = [-transverse_neg, transverse_pos];
  narrowTo(search, edges.flatMap((offset) => lights.map((light) => across(light, offset))));

  let best = lights[reach];
  let bestCost = Infinity;
  for (const light of lights) {
    const errors = offsets.map((offset) => errorUnder(search, across(light, offset)));
    const candidate = across(light, refinedMinimum(offsets, errors));
    const cost = errorUnder(search, candidate) - search.prior(light.temperatureK);
    if (cost < bestCost - TIE) [best, bestCost] = [candidate, cost];
  }
  return best;
}

interface Model {
  locus: Locus;
  parameters: AwbParameters;
  range: TemperatureRange;
}

function searchOf(zones: UsableZones, { locus, parameters }: Model, lux: number): Search {
  const error = new ColourError(zones, parameters);
  // The prior shrinks with the evidence, so that it does not take over when few zones are usable.
  const priorWeight = error.evidence * zones.count / zones.gridSize;
  const likelihood = priorAt(parameters.priors!, lux);
  return { locus, parameters, error, prior: (at) => likelihood(at) * priorWeight };
}

export function likeliestBalance(zones: UsableZones, model: Model, lux: number): WhiteBalance {
  const { parameters, range } = model;
  const search = searchOf(zones, model, lux);
  const { temperatures, costs } = costsAlong(search, range);
  const { temperatureK, red, blue } = searchAround(search, refinedMinimum(temperatures, costs));
  const gains = { r: parameters.sensitivity_r / red, g: 1, b: parameters.sensitivity_b / blue };
  return { gains, temperatureK };
}

/** The coarse search again, with each light's cost and what its colour error alone would cost. */
export function retraceSearch(
  zones: UsableZones,
  model: Model,
  lux: number,
): { temperatures: number[]; costs: number[]; errors: number[] } {
  const search = searchOf(zones, model, lux);
  const { temperatures, costs } = costsAlong(search, model.range);
  const errors = costs.map((cost, step) => cost + search.prior(temperatures[step]));
  return { temperatures, costs, errors };
}
