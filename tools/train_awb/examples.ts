/**
 * Makes many training examples from few scenes. Each scene is balanced by its label, changed in ways
 * that the world and other cameras would change it, and then lit again by a light that is known.
 */

import { type ColourHistograms, histogramsOf } from "../../algorithms/awb/learned/histograms.ts";
import { type Candidates, candidatesIn, weightedSum } from "../../algorithms/awb/learned/model.ts";
import { ColourPlane, type GreyRatios, type Place } from "../../algorithms/awb/learned/plane.ts";
import { clamp, lerp, mean } from "../../common/numbers.ts";
import { Random } from "../../sources/sim/random.ts";
import { coarsened, type Picture, type Scene, TILE, withoutShading, zonesIn } from "./scenes.ts";
import { isAtWarmEnd, tintsOf } from "./tints.ts";

/** How often each change is made, or its standard deviation. */
export const VARIATIONS = {
  /** How much of the tint of a scene's whites is taken to be the light's. */
  labelTintShare: 0.9,
  cropShare: 0.5,
  joinShare: 0.25,
  paintShare: 0.25,
  greyShare: 0.05,
  clipShare: 0.25,
  coarseShare: 0.25,
  saturationSpread: 0.15,
  crosstalkSpread: 0.04,
  anyLightShare: 0.2,
  miredSpread: 10,
  /** A tuning without lux was not made in Raspberry Pi's light box, so its kelvins are less sure. */
  miredSpreadWithoutLux: 22,
  repeatDiscount: 0.5,
  tintSpreadBins: 1.2,
  unknownLuxShare: 0.35,
  wrongLuxShare: 0.1,
  luxSpreadDecades: 0.3,
};
export type Variations = typeof VARIATIONS;

/** The correlation above which two scenes are shots of one subject. */
const ALIKE = 0.85;
const ANY_LIGHT_MIREDS = { min: 105, max: 460 };

export interface Example {
  /** The scene that it shows. Any other that is joined to it has the same batch and sensor. */
  scene: Scene;
  candidates: Candidates;
  histograms: ColourHistograms;
  lux?: number;
  light: Place;
  /** `exact` for a scene made grey. Labels stop at the curve's warm end, so those are `or warmer`. */
  label: "exact" | "rough" | "or warmer";
}

/** Changes every zone that is not clipped, in place. */
function eachZone(
  { columns, values }: Picture,
  change: (at: number, column: number, row: number) => void,
): void {
  for (let zone = 0; zone < values.length / 3; zone++) {
    if (values[zone * 3 + 1] > 0) change(zone * 3, zone % columns, zone / columns | 0);
  }
}

function light({ values }: Picture, { red, blue }: GreyRatios): void {
  for (let at = 0; at < values.length; at += 3) {
    values[at] *= red;
    values[at + 2] *= blue;
  }
}

function cropped({ values }: Picture, random: Random): Picture {
  const [columns, rows] = [0, 1].map(() => Math.round(TILE * random.between(0.5, 1)));
  const [left, top] = [columns, rows].map((size) => random.below(TILE - size + 1));
  const crop = new Float32Array(columns * rows * 3);
  for (let row = 0; row < rows; row++) {
    const start = ((top + row) * TILE + left) * 3;
    crop.set(values.subarray(start, start + columns * 3), row * columns * 3);
  }
  return { columns, rows, values: crop };
}

/** Puts the top or the bottom of another scene in the place of this one's. */
function join({ values }: Picture, other: Picture, random: Random): void {
  const cut = Math.round(TILE * random.between(0.3, 0.7)) * TILE * 3;
  if (random.next() < 0.5) values.set(other.values.subarray(0, cut));
  else values.set(other.values.subarray(cut), cut);
}

/** Gives a patch another colour, as paint does: it takes light away and keeps the texture. */
function paint(picture: Picture, mostShare: number, random: Random): void {
  const { columns, rows, values } = picture;
  const [x, y] = [columns, rows].map((size) => size * random.next());
  const [wide, high] = [columns, rows].map((size) => size * mostShare * random.next() / 2 + 1);
  const colour = [0.5, 0.25, 0.5].map((spread) => Math.exp(spread * random.gaussian()));
  const [red, green, blue] = colour.map((part) => part / Math.max(...colour));
  eachZone(picture, (at, column, row) => {
    if (Math.abs(column - x) > wide || Math.abs(row - y) > high) return;
    values[at] *= red;
    values[at + 1] *= green;
    values[at + 2] *= blue;
  });
}

/** A grey card, page or test bench: grey to within a trace, at times flat, with coloured things. */
function makeGrey(picture: Picture, random: Random): void {
  const { values } = picture;
  const [trace, contrast] = [0.06 * random.next(), Math.min(1, 1.5 * random.next()) ** 2];
  eachZone(picture, (at) => {
    const green = values[at + 1];
    const level = lerp(8000, green, contrast);
    for (let part = at; part < at + 3; part++) {
      values[part] = level * lerp(1, Math.min(3, values[part] / green), trace);
    }
  });
  for (let left = 24 * random.next() - 8; left > 0; left--) paint(picture, 0.3, random);
}

/** Another sensor's filters mix the channels differently, and grey stays grey. */
function mixChannels(picture: Picture, variations: Variations, random: Random): void {
  const { values } = picture;
  const saturation = Math.exp(variations.saturationSpread * random.gaussian());
  const [redRed, redBlue, blueRed, blueBlue, greenRed, greenBlue] = [
    saturation,
    0,
    0,
    saturation,
    0,
    0,
  ]
    .map((part) => part + variations.crosstalkSpread * random.gaussian());
  eachZone(picture, (at) => {
    const green = values[at + 1], red = values[at] - green, blue = values[at + 2] - green;
    values[at] = Math.max(values[at] / 2, green + redRed * red + redBlue * blue);
    values[at + 1] = Math.max(green / 2, green + greenRed * red + greenBlue * blue);
    values[at + 2] = Math.max(values[at + 2] / 2, green + blueRed * red + blueBlue * blue);
  });
}

/** A longer exposure loses up to a sixth of the zones, the brightest. */
function clip(picture: Picture, random: Random): void {
  const { values } = picture;
  const sampled = values.filter((_, at) => at % 21 === 1).sort();
  const ceiling = sampled[Math.floor((sampled.length - 1) * (1 - random.next() / 6))];
  eachZone(picture, (at) => void (values[at + 1] > ceiling && values.fill(0, at, at + 3)));
}

function toldLux(lux: number, variations: Variations, random: Random): number | undefined {
  if (random.next() < variations.unknownLuxShare) return undefined;
  if (random.next() < variations.wrongLuxShare) return 10 ** (0.5 + 4 * random.next());
  return lux * 10 ** (variations.luxSpreadDecades * random.gaussian());
}

/** How many scenes have much the same layout of light and dark as each one, itself included. */
function repeatsAmong(scenes: readonly Scene[]): Map<Scene, number> {
  const layouts = scenes.map(({ picture }) => {
    const greens = coarsened(picture).values.filter((_, at) => at % 3 === 1).map(Math.sqrt);
    const level = mean([...greens]);
    const layout = Float64Array.from(greens, (green) => green - level);
    const length = Math.hypot(...layout);
    return layout.map((part) => part / length);
  });
  return new Map(scenes.map((scene, at) => [
    scene,
    Math.max(1, layouts.filter((other) => weightedSum(other, layouts[at]) > ALIKE).length),
  ]));
}

export function examplesFrom(
  scenes: readonly Scene[],
  perScene: number,
  seed: number,
  variations: Variations = VARIATIONS,
): Example[] {
  const random = new Random(seed);
  const happens = (share: number): boolean => random.next() < share;
  const repeats = repeatsAmong(scenes);
  return [...Map.groupBy(scenes, ({ camera }) => camera)].flatMap(([camera, own]) => {
    const plane = new ColourPlane(camera.locus);
    const candidates = candidatesIn(plane);
    const balanced = new Map([...tintsOf(own, plane)].map(([scene, tint]) => {
      const picture = withoutShading(scene, scene.kelvin!);
      const { along, across } = plane.placeOf(scene.light.red, scene.light.blue);
      const { red, blue } = plane.greyAt({
        along,
        across: across + variations.labelTintShare * tint,
      });
      light(picture, { red: 1 / red, blue: 1 / blue });
      return [scene, picture];
    }));

    const vary = (scene: Scene, partners: Scene[]): Example => {
      let picture: Picture = { ...scene.picture, values: balanced.get(scene)!.values.slice() };
      let label: Example["label"] = isAtWarmEnd(scene) ? "or warmer" : "rough";
      if (happens(variations.joinShare)) {
        join(picture, balanced.get(partners[random.below(partners.length)])!, random);
      }
      if (happens(variations.cropShare)) picture = cropped(picture, random);
      if (happens(variations.greyShare)) {
        makeGrey(picture, random);
        label = "exact";
      } else if (happens(variations.paintShare)) paint(picture, 0.9, random);
      mixChannels(picture, variations, random);
      if (happens(variations.clipShare)) clip(picture, random);
      if (happens(variations.coarseShare)) picture = coarsened(picture);

      const lux = toldLux(scene.lux!, variations, random);
      const spread = lux === undefined ? variations.miredSpreadWithoutLux : variations.miredSpread;
      const { min, max } = ANY_LIGHT_MIREDS;
      const isAnyLight = label === "exact" ||
        label === "rough" && happens(variations.anyLightShare);
      const mireds = isAnyLight
        ? random.between(min, max)
        : 1e6 / scene.kelvin! + spread * random.gaussian();
      const place = plane.onCurve(plane.alongAt(mireds));
      place.across += clamp(variations.tintSpreadBins * random.gaussian(), -3, 3);
      light(picture, plane.greyAt(place));
      const histograms = histogramsOf(zonesIn(picture, camera.parameters.min_G), plane);
      return { scene, candidates, histograms, lux, light: place, label };
    };

    return own.flatMap((scene) => {
      const partners = own.filter((other) =>
        other.batch === scene.batch && isAtWarmEnd(other) === isAtWarmEnd(scene)
      );
      const length = Math.round(perScene / repeats.get(scene)! ** variations.repeatDiscount);
      return Array.from({ length }, () => vary(scene, partners));
    });
  });
}
