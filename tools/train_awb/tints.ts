/**
 * A label is only a temperature, but real lights lie to one side of the curve, and so do whole parts
 * of some tunings' curves. Trained on such labels, an estimator learns to ignore tint. So each label
 * is given the tint of the scene's whites: its bright zones that have about the labelled temperature.
 */

import type { ColourPlane } from "../../algorithms/awb/learned/plane.ts";
import { lerp, mean } from "../../common/numbers.ts";
import { type Scene, withoutShading, zonesIn } from "./scenes.ts";

/** In bins. Each round looks more narrowly around the tint that the last one found. */
const TINT_RADII = [2.5, 1.8, 1.3];
const TEMPERATURE_RADIUS = 1;
/** A scene with this share of whites counts as much as its sensor's other scenes in such light. */
const FAIR_SUPPORT = 0.05;

/** Labels stop at the curve's warm end, where the light may be warmer still. */
export function isAtWarmEnd({ kelvin, camera }: Scene): boolean {
  return kelvin! <= camera.locus.rangeK.min + 5;
}

function whitesOf(scene: Scene, plane: ColourPlane): { tint: number; support: number } {
  const { r, g, b, count } = zonesIn(withoutShading(scene, scene.kelvin!), 1);
  const label = plane.placeOf(scene.light.red, scene.light.blue);
  const warmRadius = TEMPERATURE_RADIUS * (isAtWarmEnd(scene) ? 2 : 1);
  const zones: { tint: number; weight: number }[] = [];
  let total = 0;
  for (let zone = 0; zone < count; zone++) {
    if (!(r[zone] > 0 && b[zone] > 0)) continue;
    const { along, across } = plane.placeOf(r[zone] / g[zone], b[zone] / g[zone]);
    const miss = (along - label.along) / (along > label.along ? warmRadius : TEMPERATURE_RADIUS);
    zones.push({ tint: across - label.across, weight: g[zone] * Math.exp(-(miss ** 2) / 2) });
    total += g[zone];
  }
  let [tint, support] = [0, 0];
  for (const radius of TINT_RADII) {
    let [moment, sum] = [0, 1e-9];
    for (const zone of zones) {
      const weight = zone.weight * Math.exp(-(((zone.tint - tint) / radius) ** 2) / 2);
      moment += weight * zone.tint;
      sum += weight;
    }
    [tint, support] = [moment / sum, sum / total];
  }
  return { tint, support };
}

/** For one sensor's scenes: how far each light lies from its label, in bins across the curve. */
export function tintsOf(scenes: readonly Scene[], plane: ColourPlane): Map<Scene, number> {
  const alike = Map.groupBy(scenes, ({ batch, kelvin }) => `${batch} ${Math.floor(1e4 / kelvin!)}`);
  return new Map([...alike.values()].flatMap((group) => {
    const whites = group.map((scene) => whitesOf(scene, plane));
    const trusts = whites.map(({ support }) => support / (support + FAIR_SUPPORT));
    const usual = mean(whites.map(({ tint }, at) => tint * trusts[at])) / (mean(trusts) + 0.1);
    return group.map((scene, at) => [scene, lerp(usual, whites[at].tint, trusts[at])] as const);
  }));
}
