/** The colour of grey against the light's temperature, and how far real lights lie from that. */

import { evaluate } from "../../../algorithms/curve.ts";
import { clamp, lerp, mean, sum } from "../../../common/numbers.ts";
import { fitLinear } from "../linear_fit.ts";
import { dot } from "../maths.ts";

/** Lights nearer than this in mireds count as one, since meters are no better. */
const SAME_LIGHT_MIREDS = 8;
/** How fast the logarithm of blue over red falls with mireds, on a usual sensor. */
const BLUENESS_PER_MIRED = 0.006;
/** A sensor sees a warm white tube about 25 mireds from where the eye does. */
const MOST_STRAY_MIREDS = 40;
const LEAST_SPAN_MIREDS = 25;
/** The curve is straight in kelvin between points, so they must be near. */
const STEP_MIREDS = 20;
const [LEAST_REACH, MOST_REACH, REACH_MARGIN] = [0.01, 0.5, 1.1];

export interface Grey {
  temperatureK: number;
  red: number;
  blue: number;
}

export interface TemperatureCurve {
  points: Grey[];
  /** The reach off the curve, towards magenta light and towards green. */
  transversePos: number;
  transverseNeg: number;
}

type Path = (mireds: number) => [red: number, blue: number];

const miredsOf = ({ temperatureK }: Grey): number => 1e6 / temperatureK;
const blueness = ({ red, blue }: Grey): number => Math.log(blue / red);

/** By rising temperature. */
function clusters<T extends Grey>(lights: readonly T[]): T[][] {
  const groups: T[][] = [];
  for (const light of lights.toSorted((a, b) => a.temperatureK - b.temperatureK)) {
    const last = groups.at(-1);
    if (last && miredsOf(last[0]) - miredsOf(light) < SAME_LIGHT_MIREDS) last.push(light);
    else groups.push([light]);
  }
  return groups;
}

function centreOf(group: readonly Grey[]): Grey {
  const of = (key: keyof Grey): number => mean(group.map((light) => light[key]));
  return { temperatureK: Math.round(of("temperatureK")), red: of("red"), blue: of("blue") };
}

/** How far from a straight line in mireds the lights' blueness lies. */
function roughness(lights: readonly Grey[]): number {
  const rows = lights.map((light) => [1, miredsOf(light) / 100]);
  const line = fitLinear(rows, lights.map(blueness));
  const misses = sum(rows.map((row, at) => (dot(row, line) - blueness(lights[at])) ** 2));
  return line[1] < 0 ? misses : Infinity;
}

/** Whether a light is less blue than one named as warmer, by more than a tube's spectrum explains. */
function contradicts(cooler: Grey, warmer: Grey): boolean {
  const fallMireds = (blueness(warmer) - blueness(cooler)) / BLUENESS_PER_MIRED;
  return fallMireds >= 0 && fallMireds + miredsOf(warmer) - miredsOf(cooler) > MOST_STRAY_MIREDS;
}

/** The lights whose names cannot be right, beside the others'. */
export function outOfOrder<T extends Grey>(lights: readonly T[]): T[] {
  const groups = clusters(lights);
  const dropped: T[] = [];
  for (;;) {
    const centres = groups.map(centreOf);
    const late = centres.findIndex((light, at) =>
      centres.slice(0, at).some((warmer) => contradicts(light, warmer))
    );
    // Of only two, either could be the wrong one.
    if (late < 0 || groups.length < 3) return dropped;
    const without = (at: number): number => roughness(centres.toSpliced(at, 1));
    const early = centres.slice(0, late).findLastIndex((warmer) =>
      contradicts(centres[late], warmer)
    );
    dropped.push(...groups.splice(without(late) <= without(early) ? late : early, 1)[0]);
  }
}

/** A curve must grow bluer all along. Of two lights that do not, the greener is the tube. */
function withoutTubes(centres: readonly Grey[]): readonly Grey[] {
  const late = centres.findIndex((light, at) => at && blueness(light) <= blueness(centres[at - 1]));
  if (late < 0) return centres;
  const magenta = (at: number): number => centres[at].red * centres[at].blue;
  return withoutTubes(centres.toSpliced(magenta(late) <= magenta(late - 1) ? late : late - 1, 1));
}

/** For a black body, the logarithms of both ratios are nearly straight in mireds. */
function smoothPath(lights: readonly Grey[], degree: number): Path {
  const middle = mean(lights.map(miredsOf));
  const terms = (mireds: number): number[] =>
    Array.from({ length: degree + 1 }, (_, power) => ((mireds - middle) / 100) ** power);
  const rows = lights.map((light) => terms(miredsOf(light)));
  const red = fitLinear(rows, lights.map((light) => Math.log(light.red)));
  const blue = fitLinear(rows, lights.map((light) => Math.log(light.blue)));
  return (mireds) => [Math.exp(dot(terms(mireds), red)), Math.exp(dot(terms(mireds), blue))];
}

/** Where the path is as blue as the light. */
function placeOn(path: Path, light: Grey): number {
  const places = Array.from({ length: 801 }, (_, at) => miredsOf(light) + (at - 400) / 10);
  const misses = places.map(path).map(([red, blue]) =>
    Math.abs(Math.log(blue / red) - blueness(light))
  );
  return places[misses.indexOf(Math.min(...misses))];
}

/** Each light keeps its temperature, and moves sideways onto the path. */
function pointsAlong(path: Path, centres: readonly Grey[]): Grey[] {
  const warmLast = centres.toReversed();
  const places = { x: warmLast.map(miredsOf), y: warmLast.map((light) => placeOn(path, light)) };
  const temperatures = centres.flatMap((light, at) => {
    if (at === 0) return [light.temperatureK];
    const [from, to] = [miredsOf(centres[at - 1]), miredsOf(light)];
    const steps = Math.ceil((from - to) / STEP_MIREDS);
    return Array.from(
      { length: steps },
      (_, step) => Math.round(1e6 / lerp(from, to, (step + 1) / steps)),
    );
  });
  return temperatures.map((temperatureK) => {
    const [red, blue] = path(evaluate(places, 1e6 / temperatureK));
    return { temperatureK, red, blue };
  });
}

/** The distance from the nearest stretch, along the direction that the search calls positive. */
function offsetFrom(points: readonly Grey[], light: Grey): number {
  const stretches = points.slice(1).map((to, at) => {
    const from = points[at];
    const [red, blue] = [to.red - from.red, to.blue - from.blue];
    const [x, y] = [light.red - from.red, light.blue - from.blue];
    const along = clamp((x * red + y * blue) / (red * red + blue * blue), 0, 1);
    const distance = Math.hypot(x - along * red, y - along * blue);
    return { distance, offset: (x * blue - y * red) / Math.hypot(red, blue) };
  });
  return stretches.reduce((a, b) => b.distance < a.distance ? b : a).offset;
}

/** Undefined without two lights that differ enough, and in the right direction. */
export function fitCurve(lights: readonly Grey[]): TemperatureCurve | undefined {
  const centres = withoutTubes(clusters(lights).map(centreOf));
  if (centres.length < 2 || miredsOf(centres[0]) - miredsOf(centres.at(-1)!) < LEAST_SPAN_MIREDS) {
    return undefined;
  }
  const points = (centres.length > 2 ? [2, 1] : [1])
    .map((degree) => pointsAlong(smoothPath(centres, degree), centres))
    .find((all) => all.slice(1).every((to, at) => to.red < all[at].red && to.blue > all[at].blue));
  if (!points) return undefined;
  const offsets = lights.map((light) => offsetFrom(points, light));
  const reach = (farthest: number): number =>
    clamp(REACH_MARGIN * farthest, LEAST_REACH, MOST_REACH);
  return {
    points,
    transversePos: reach(Math.max(...offsets)),
    transverseNeg: reach(-Math.min(...offsets)),
  };
}
