/** Patch colours in terms that do not depend on gain, white balance or black level. */

import { CHART_SRGB, linearFromSrgb } from "../../../common/colour_chart.ts";
import { lerp } from "../../../common/numbers.ts";
import { dot } from "../maths.ts";

/** Each patch's channels in reading order, or undefined where it was not seen. */
export type PatchColours = readonly (readonly number[] | undefined)[];

/** Keeps the noise of the darkest patch from being stretched without limit. */
const TOE = 0.08;

export function seenPatches(colours: PatchColours): number[] {
  const seen = [];
  for (let patch = 0; patch < colours.length; patch++) if (colours[patch]) seen.push(patch);
  return seen;
}

/**
 * Every patch's lightness and then, in colour, its green against magenta and its red against blue.
 * Each channel is first stretched over its range `among` some patches, and made logarithmic.
 */
export function featuresOf(colours: PatchColours, among: readonly number[]): number[][] {
  const logs = colours[among[0]]!.map((_, channel) => {
    let [least, most] = [Infinity, -Infinity];
    for (const patch of among) {
      least = Math.min(least, colours[patch]![channel]);
      most = Math.max(most, colours[patch]![channel]);
    }
    const range = most - least || 1;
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

/** The chart as one kind of camera would give it. */
export interface Rendering {
  colours: PatchColours;
  features: number[][];
}

/**
 * A sensor's channels overlap, so its colours are paler than sRGB's. An exposure over 1 clips.
 * The last three stand for sensors that compress their range, and for processed pictures.
 */
const CAMERAS = [
  { saturation: 0.7, exposure: 1, gamma: 1 },
  { saturation: 0.7, exposure: 2.5, gamma: 1 },
  { saturation: 1, exposure: 1, gamma: 1 },
  { saturation: 1, exposure: 2.5, gamma: 1 },
  { saturation: 0.95, exposure: 1, gamma: 0.45 },
  { saturation: 0.95, exposure: 2, gamma: 0.45 },
  { saturation: 0.95, exposure: 4, gamma: 0.45 },
];

function render(isMono: boolean): Rendering[] {
  return CAMERAS.map(({ saturation, exposure, gamma }) => {
    const colours = CHART_SRGB.map(linearFromSrgb).map((colour) => {
      const grey = dot(colour, [0.3, 0.45, 0.25]);
      return (isMono ? [grey] : colour.map((level) => lerp(grey, level, saturation)))
        .map((level) => Math.min(exposure * level, 1) ** gamma);
    });
    return { colours, features: featuresOf(colours, seenPatches(colours)) };
  });
}

const [MONO_RENDERINGS, COLOUR_RENDERINGS] = [render(true), render(false)];

/** The logarithm of how much better these correlations explain the colours than chance does. */
export function evidenceOf(correlations: number[], patchCount: number): number {
  // No sensor matches the reference more closely than this, except by chance.
  const leastUnexplained = 0.02;
  return correlations.reduce(
    (sum, correlation) =>
      sum - Math.sign(correlation) * (patchCount - 4) / 2 *
        Math.log(Math.max(1 - correlation ** 2, leastUnexplained)),
    0,
  );
}

function correlationOf(first: number[], second: number[], among: readonly number[]): number {
  let a = 0, b = 0, aa = 0, ab = 0, bb = 0;
  for (const patch of among) {
    a += first[patch];
    b += second[patch];
    aa += first[patch] * first[patch];
    ab += first[patch] * second[patch];
    bb += second[patch] * second[patch];
  }
  const count = among.length;
  return (count * ab - a * b) / Math.sqrt((count * aa - a * a) * (count * bb - b * b) + 1e-6);
}

/** The rendering nearest to some patches, by a cheap measure that makes no allowances. */
export function nearestRendering(
  colours: PatchColours,
  among: readonly number[],
): { rendering: Rendering; evidence: number } {
  const features = featuresOf(colours, among);
  const renderings = features.length === 1 ? MONO_RENDERINGS : COLOUR_RENDERINGS;
  let nearest = { rendering: renderings[0], evidence: -Infinity };
  for (const rendering of renderings) {
    const correlations = features.map((feature, at) =>
      correlationOf(feature, rendering.features[at], among)
    );
    const evidence = evidenceOf(correlations, among.length);
    if (evidence > nearest.evidence) nearest = { rendering, evidence };
    // The renderings are much alike, so none of the others would do either.
    if (evidence < 0) break;
  }
  return nearest;
}
