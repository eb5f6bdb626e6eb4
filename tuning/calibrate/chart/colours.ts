/** How much 24 colours look like the chart's, allowing for uneven light and covered patches. */

import { median } from "../../../common/numbers.ts";
import {
  evidenceOf,
  featuresOf,
  nearestRendering,
  type PatchColours,
  type Rendering,
  seenPatches,
} from "./features.ts";
import { PLACES } from "./layout.ts";
import { dot } from "../maths.ts";
import { leastSquares } from "../linear_fit.ts";

export interface Likeness {
  evidence: number;
  /** One for each feature. */
  correlations: number[];
  /** The patches that took part. */
  trusted: number[];
  rendering: Rendering;
}

const LEAST_TRUSTED = 12;
/** The evidence that leaving out a patch costs: for the choice, and then for each feature. */
const [OMISSION_COST, OMISSION_COST_PER_FEATURE] = [1.2, 0.3];
/** How far a covered patch is from its prediction: in the features' units, and against the rest. */
const [STRANGE_MISS, STRANGE_MISS_RATIO] = [0.45, 4];
/** White, neutral 8 and yellow, which clip first and then change colour. */
const BRIGHTEST_PATCHES = [18, 19, 15];

/** A level, a slope each way and a bowl, which is what vignetting and a near lamp add. */
const LIGHT_TERMS = PLACES.map(({ column, row }) => {
  const [x, y] = [column - 2.5, row - 1.5];
  return [1, x, y, x * x + y * y];
});

/** What is left of each list, at every patch, after a fit of the terms to some patches. */
function residuals(lists: number[][], terms: number[][], among: readonly number[]): number[][] {
  const fits = leastSquares(
    among.map((patch) => terms[patch]),
    lists.map((list) => among.map((patch) => list[patch])),
  );
  return lists.map((list, at) => list.map((value, patch) => value - dot(terms[patch], fits[at])));
}

/** The likeness among some patches, and how badly each of the 24 fits with it. */
function compare(colours: PatchColours, trusted: number[]): Likeness & { misfits: number[] } {
  const { rendering } = nearestRendering(colours, trusted);
  const features = featuresOf(colours, trusted);
  const reference = featuresOf(rendering.colours, trusted);
  const misfits = colours.map(() => 0);
  const product = (a: number[], b: number[]): number =>
    trusted.reduce((sum, patch) => sum + a[patch] * b[patch], 1e-12);
  const correlations = features.map((feature, at) => {
    // What the stretch leaves of the light's own colour follows lightness.
    const terms = at ? reference[0].map((lightness) => [1, lightness]) : LIGHT_TERMS;
    const [seen, wanted] = residuals([feature, reference[at]], terms, trusted);
    const slope = product(seen, wanted) / product(wanted, wanted);
    const power = product(seen, seen);
    if (power < 1e-6) return 0;
    seen.forEach((value, patch) => {
      misfits[patch] += (value - slope * wanted[patch]) ** 2 / (power / trusted.length);
    });
    return slope * Math.sqrt(product(wanted, wanted) / power);
  });
  const omissions = (seenPatches(colours).length - trusted.length) *
    (OMISSION_COST + OMISSION_COST_PER_FEATURE * features.length);
  const evidence = evidenceOf(correlations, trusted.length) - omissions;
  return { evidence, correlations, trusted, rendering, misfits };
}

/**
 * The best likeness when the patches that fit worst may be left out as covered. One search drops
 * them from all that were seen; another adds to those that are `outlined`, which are seldom covered.
 */
export function likenessOf(colours: PatchColours, outlined: number[]): Likeness | undefined {
  const seen = seenPatches(colours);
  if (seen.length < LEAST_TRUSTED) return undefined;
  const whole = compare(colours, seen);
  let best: Likeness = whole;
  const walk = (misfits: number[], first: number, step: number): void => {
    for (let count = first; count >= LEAST_TRUSTED && count <= seen.length; count += step) {
      const fitting = seen.toSorted((a, b) => misfits[a] - misfits[b]).slice(0, count);
      const next = compare(colours, fitting);
      if (next.evidence > best.evidence) best = next;
      misfits = next.misfits;
    }
  };
  walk(whole.misfits, seen.length - 1, -1);
  const start = outlined.filter((patch) => colours[patch]);
  if (start.length >= LEAST_TRUSTED / 2 && start.length < seen.length) {
    walk(compare(colours, start).misfits, Math.max(start.length, LEAST_TRUSTED), 1);
  }
  return best;
}

/** The patches whose colour is far from what the trusted ones predict; very far, if `outlined`. */
export function strangePatches(
  colours: PatchColours,
  { trusted, rendering }: Likeness,
  outlined: number[],
): number[] {
  const reference = featuresOf(rendering.colours, trusted);
  const terms = LIGHT_TERMS.map((light, patch) => [...light, ...reference.map((of) => of[patch])]);
  const left = residuals(featuresOf(colours, trusted), terms, trusted);
  const misses = terms.map((_, patch) => Math.hypot(...left.map((feature) => feature[patch])));
  const usualMiss = median(trusted.map((patch) => misses[patch]));
  const limit = Math.max(STRANGE_MISS, STRANGE_MISS_RATIO * usualMiss);
  const peakOf = (patch: number): number => Math.max(...colours[patch]!);
  const ceiling = 0.97 * Math.max(...trusted.map(peakOf));
  return seenPatches(colours).filter((patch) =>
    misses[patch] > limit * (outlined.includes(patch) ? 2 : 1) &&
    !(BRIGHTEST_PATCHES.includes(patch) && peakOf(patch) >= ceiling)
  );
}
