/**
 * A frame that is mostly one colour says little about its light. In the training scenes such a frame
 * is usually paving or sand, but a camera is also pointed at grey cards, pages and white walls. Those
 * have the very colour of a light on the curve, which other things have only by chance. So the
 * estimate moves to the frame's main colour, by the odds that it is grey.
 */

import { areaOf, BINS, type ColourHistograms, placeOfBin } from "./histograms.ts";
import { BIN, type Place } from "./plane.ts";

/** In natural logs. Each round looks more narrowly around the colour that the last one found. */
const SEARCH_RADII = [0.25, 0.12, 0.08, 0.08];
/** For a frame of one colour that is exactly a certain light's. They fall with its share. */
const BEST_ODDS = 400;
const SHARE_POWER = 2;
/**
 * How far grey lies from the curve, in natural logs: anywhere within the tolerance, and beyond it
 * with a standard deviation of `spread`. Lens shading keeps adapting, which moves a wall's colour to
 * and fro, by up to 0.027 behind a strongly shaded lens, and the odds must not follow that.
 */
const TINT = {
  unshaded: { tolerance: 0, spread: 0.006 },
  shaded: { tolerance: 0.02, spread: 0.004 },
};

export interface MainColour extends Place {
  /** How much of the frame has about this colour. */
  share: number;
}

/** A bell curve's height at each bin of one axis, from the lowest bin up. */
function bellAlong(axis: keyof Place, centre: Place, radius: number): Float64Array {
  const heights = new Float64Array(BINS[axis]);
  const [middle, scale] = [heights.length / 2 + centre[axis], BIN[axis] / radius];
  for (let at = 0; at < heights.length; at++) {
    const distance = (at - middle) * scale;
    heights[at] = Math.exp(-distance * distance / 2);
  }
  return heights;
}

export function mainColourNear(start: Place, histograms: ColourHistograms): MainColour {
  const { bins } = histograms;
  let centre: MainColour = { along: start.along, across: start.across, share: 0 };
  for (const radius of SEARCH_RADII) {
    const byAlong = bellAlong("along", centre, radius);
    const byAcross = bellAlong("across", centre, radius);
    let along = 0, across = 0, share = 0;
    for (let entry = 0; entry < bins.length; entry++) {
      const colour = placeOfBin(bins[entry]);
      const weight = areaOf(histograms, entry) * byAlong[colour.along + BINS.along / 2] *
        byAcross[colour.across + BINS.across / 2];
      along += weight * colour.along;
      across += weight * colour.across;
      share += weight;
    }
    if (share < 1e-9) return { ...start, share: 0 };
    centre = { along: along / share, across: across / share, share };
  }
  return centre;
}

/** `tintBins` is the colour's distance from the curve, and `probability` that of a light like it. */
export function chanceOfGrey(
  share: number,
  tintBins: number,
  probability: number,
  isShaded: boolean,
): number {
  const { tolerance, spread } = TINT[isShaded ? "shaded" : "unshaded"];
  const excess = Math.max(0, Math.abs(tintBins) * BIN.across - tolerance) / spread;
  const odds = BEST_ODDS * share ** SHARE_POWER * probability * Math.exp(-excess * excess / 2);
  return odds / (1 + odds);
}
