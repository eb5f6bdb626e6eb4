/** Scores an estimator by the angle between the light that it finds and the true one. */

import type { GreyRatios } from "../../algorithms/awb/learned/plane.ts";
import type { Weights } from "../../algorithms/awb/learned/model.ts";
import { LearnedSearch } from "../../algorithms/awb/learned/search.ts";
import type { Locus } from "../../algorithms/awb/locus.ts";
import type { UsableZones } from "../../algorithms/awb/zones.ts";
import type { WhiteBalance } from "../../algorithms/results.ts";
import { mean } from "../../common/numbers.ts";
import { coarsened, type Scene, type SceneCamera, withoutShading, zonesIn } from "./scenes.ts";

export type Estimate = (zones: UsableZones, lux: number | undefined) => WhiteBalance;

export interface Conditions {
  /** A Pi 4's 16x12 zones. */
  isCoarse?: boolean;
  hidesLux?: boolean;
}

export function degreesBetween(first: GreyRatios, second: GreyRatios): number {
  const cosine = (first.red * second.red + 1 + first.blue * second.blue) /
    Math.hypot(first.red, 1, first.blue) / Math.hypot(second.red, 1, second.blue);
  return Math.acos(Math.min(1, cosine)) * 180 / Math.PI;
}

function nearestOnCurve(light: GreyRatios, locus: Locus): GreyRatios {
  const { min, max } = locus.rangeK;
  let [nearest, least] = [light, Infinity];
  for (let step = 0; step < 800; step++) {
    const kelvin = min * (max / min) ** (step / 799);
    const point = { red: locus.red(kelvin), blue: locus.blue(kelvin) };
    const distance = (point.red - light.red) ** 2 + (point.blue - light.blue) ** 2;
    if (distance < least) [nearest, least] = [point, distance];
  }
  return nearest;
}

export function learnedEstimate(weights: Weights): (camera: SceneCamera) => Estimate {
  return ({ locus, parameters, shading }) => {
    const search = new LearnedSearch(locus, parameters, weights, shading !== undefined);
    return (zones, lux) => search.balanceOf(zones, parameters.modes!.auto, lux);
  };
}

/** In degrees. A label that is only a temperature has no tint, so there tint is not scored. */
export function errorsOn(
  scenes: readonly Scene[],
  estimateFor: (camera: SceneCamera) => Estimate,
  { isCoarse, hidesLux }: Conditions = {},
): number[] {
  return [...Map.groupBy(scenes, ({ camera }) => camera)].flatMap(([camera, own]) => {
    const estimate = estimateFor(camera);
    return own.map((scene) => {
      const balanceAfter = (shadingK: number): WhiteBalance => {
        const picture = withoutShading(scene, shadingK);
        const zones = zonesIn(isCoarse ? coarsened(picture) : picture, camera.parameters.min_G);
        return estimate(zones, hidesLux ? undefined : scene.lux);
      };
      // As in a camera, the shading tables follow the estimate, and know nothing of the label.
      const first = balanceAfter(4500);
      const { gains } = camera.shading ? balanceAfter(first.temperatureK) : first;
      const found = { red: 1 / gains.r, blue: 1 / gains.b };
      const judged = scene.kelvin ? nearestOnCurve(found, camera.locus) : found;
      return degreesBetween(judged, scene.light);
    });
  });
}

export function summarise(errors: readonly number[]): { mean: number; worstQuarter: number } {
  const sorted = errors.toSorted((a, b) => b - a);
  return { mean: mean(sorted), worstQuarter: mean(sorted.slice(0, Math.ceil(sorted.length / 4))) };
}

export function describeErrors(errors: readonly number[]): string {
  const { mean, worstQuarter } = summarise(errors);
  return `${mean.toFixed(2)}° / ${worstQuarter.toFixed(2)}°`;
}
