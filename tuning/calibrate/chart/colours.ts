/**
 * How much 24 colours look like the chart's, through an unknown sensor, light and black level.
 *
 * Each channel is stretched over its own range and made logarithmic. Lightness and two colour
 * differences are then fitted to the chart's, beside terms for uneven light.
 */

import { CHART_COLUMNS, CHART_SRGB, linearFromSrgb } from "../../../common/colour_chart.ts";
import { lerp } from "../../../common/numbers.ts";
import { dot, leastSquares, median } from "./least_squares.ts";

/** Each patch's channels in reading order, or undefined where it was not seen. */
export type PatchColours = readonly (readonly number[] | undefined)[];

export interface Likeness {
  /** The logarithm of how much better the chart explains the colours than chance does. */
  evidence: number;
  /** Of lightness and then, in colour, of green against magenta and of red against blue. */
  correlations: number[];
  /** The patches that took part. */
  trusted: number[];
}

/** Keeps the noise of the darkest patch from being stretched without limit. */
const TOE = 0.08;
/** A sensor's channels overlap, so its colours are paler than sRGB's. */
const SENSOR_SATURATION = 0.7;
/** No sensor matches the reference more closely than this, except by chance. */
const LEAST_UNEXPLAINED = 0.02;
const LEAST_TRUSTED = 12;
/** The evidence that leaving out a patch costs: for the choice, and then for each feature. */
const [OMISSION_COST, OMISSION_COST_PER_FEATURE] = [1.5, 0.3];

function featuresOf(colours: PatchColours, among: readonly number[]): number[][] {
  const logs = colours[among[0]]!.map((_, channel) => {
    const levels = among.map((patch) => colours[patch]![channel]);
    const least = Math.min(...levels);
    const range = Math.max(...levels) - least || 1;
    return colours.map((colour) =>
      colour ? Math.log(Math.max((colour[channel] - least) / range + TOE, TOE / 2)) : 0
    );
  });
  if (logs.length === 1) return logs;
  const [r, g, b] = logs;
  return [
    g.map((_, at) => (r[at] + 2 * g[at] + b[at]) / 4),
    g.map((_, at) => g[at] - (r[at] + b[at]) / 2),
    g.map((_, at) => r[at] - b[at]),
  ];
}

const LINEAR = CHART_SRGB.map(linearFromSrgb);
const REFERENCE_GREYS = LINEAR.map((colour) => [dot(colour, [0.33, 0.42, 0.25])]);
const REFERENCE_COLOURS = LINEAR.map((colour) =>
  colour.map((level) => lerp(dot(colour, [0.25, 0.5, 0.25]), level, SENSOR_SATURATION))
);
/** A level, a slope each way and a bowl, which is what vignetting and a near lamp add. */
const LIGHT_TERMS = LINEAR.map((_, patch) => {
  const [x, y] = [patch % CHART_COLUMNS - 2.5, Math.floor(patch / CHART_COLUMNS) - 1.5];
  return [1, x, y, x * x + y * y];
});

function seenPatches(colours: PatchColours): number[] {
  return colours.flatMap((colour, patch) => colour ? [patch] : []);
}

function referenceFor(colours: PatchColours, among: readonly number[]): number[][] {
  return featuresOf(colours[among[0]]!.length === 1 ? REFERENCE_GREYS : REFERENCE_COLOURS, among);
}

/** What is left of each list, at every patch, after a fit of the terms to some patches. */
function residuals(lists: number[][], terms: number[][], among: readonly number[]): number[][] {
  const fits = leastSquares(
    among.map((patch) => terms[patch]),
    lists.map((list) => among.map((patch) => list[patch])),
  );
  return lists.map((list, at) => list.map((value, patch) => value - dot(terms[patch], fits[at])));
}

function evidenceOf(correlations: number[], freedom: number): number {
  return correlations.reduce((sum, correlation) =>
    sum - Math.sign(correlation) * freedom / 2 *
      Math.log(Math.max(1 - correlation ** 2, LEAST_UNEXPLAINED)), 0);
}

/** The likeness among some patches, and how badly each of the 24 fits with it. */
function compare(colours: PatchColours, trusted: number[]): Likeness & { misfits: number[] } {
  const [features, reference] = [featuresOf(colours, trusted), referenceFor(colours, trusted)];
  const misfits = colours.map(() => 0);
  const correlations = features.map((feature, at) => {
    // What the stretch leaves of the light's own colour follows lightness.
    const terms = at ? reference[0].map((lightness) => [1, lightness]) : LIGHT_TERMS;
    const [seen, wanted] = residuals([feature, reference[at]], terms, trusted);
    const product = (a: number[], b: number[]): number =>
      trusted.reduce((sum, patch) => sum + a[patch] * b[patch], 1e-12);
    const slope = product(seen, wanted) / product(wanted, wanted);
    const power = product(seen, seen);
    if (power < 1e-6) return 0;
    seen.forEach((value, patch) => {
      misfits[patch] += (value - slope * wanted[patch]) ** 2 / (power / trusted.length);
    });
    return slope * Math.sqrt(product(wanted, wanted) / power);
  });
  const omissions = (colours.length - trusted.length) *
    (OMISSION_COST + OMISSION_COST_PER_FEATURE * features.length);
  const evidence = evidenceOf(correlations, trusted.length - 4) - omissions;
  return { evidence, correlations, trusted, misfits };
}

const ALL = LINEAR.map((_, patch) => patch);
const QUICK_REFERENCES = [featuresOf(REFERENCE_GREYS, ALL), featuresOf(REFERENCE_COLOURS, ALL)];

/** A cheap measure for ranking the many ways that the chart could lie on a grid. */
export function roughEvidence(colours: PatchColours): number {
  const seen = seenPatches(colours);
  const features = featuresOf(colours, seen);
  const correlations = QUICK_REFERENCES[features.length === 1 ? 0 : 1].map((wanted, at) => {
    let [a, b, aa, ab, bb] = [0, 0, 0, 0, 0];
    for (const patch of seen) {
      const value = features[at][patch];
      a += value;
      b += wanted[patch];
      aa += value * value;
      ab += value * wanted[patch];
      bb += wanted[patch] ** 2;
    }
    const count = seen.length;
    return (count * ab - a * b) / Math.sqrt((count * aa - a * a) * (count * bb - b * b) + 1e-9);
  });
  return evidenceOf(correlations, seen.length - 4);
}

/**
 * The best likeness when the patches that fit worst may be left out as covered. The search starts
 * from all that were seen, and again from those that are `outlined`, which are seldom covered.
 */
export function likenessOf(colours: PatchColours, outlined: number[]): Likeness | undefined {
  const seen = seenPatches(colours);
  if (seen.length < LEAST_TRUSTED) return undefined;
  let best: Likeness = compare(colours, seen);
  for (const start of [seen, outlined.filter((patch) => colours[patch])]) {
    if (start.length < LEAST_TRUSTED / 2) continue;
    let { misfits } = compare(colours, start);
    const isGrowing = start !== seen;
    const first = Math.max(start.length, LEAST_TRUSTED);
    for (let count = first; count >= LEAST_TRUSTED && count <= seen.length;) {
      const next = compare(
        colours,
        seen.toSorted((a, b) => misfits[a] - misfits[b]).slice(0, count),
      );
      if (next.evidence > best.evidence) best = next;
      misfits = next.misfits;
      count += isGrowing ? 1 : -1;
    }
  }
  return best;
}

/** The patches whose colour is far from what the trusted ones predict for it. */
export function strangePatches(colours: PatchColours, trusted: number[]): number[] {
  const [features, reference] = [featuresOf(colours, trusted), referenceFor(colours, trusted)];
  const terms = LIGHT_TERMS.map((light, patch) => [...light, ...reference.map((of) => of[patch])]);
  const left = residuals(features, terms, trusted);
  const misses = ALL.map((patch) => Math.hypot(...left.map((feature) => feature[patch])));
  const limit = Math.max(4 * median(trusted.map((patch) => misses[patch])), 0.45);
  return seenPatches(colours).filter((patch) => misses[patch] > limit);
}
