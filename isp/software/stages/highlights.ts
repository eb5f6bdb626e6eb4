/**
 * Rolls highlights off without changing their hue.
 *
 * A sky of red 0.5, green 0.9 and blue 1.5 turns cyan if blue is simply cut off at 1. Its hue is
 * that green lies 0.4 of the way from red to blue. So the highest colour is brought down to white,
 * the lowest stays, and the middle one keeps its place between them: 0.5, 0.7 and 1. As the light
 * grows the lowest colour rises, so detail shows until that too is white. The same rule follows each
 * step that can pass white: the gains, the tone curve and the colour matrix. After the last two the
 * lowest colour also gains a 32nd of the excess, or a pure red, which has no other, would be flat.
 *
 * After the gains it works on the mosaic's cells, so that later stages need no room above white. A
 * cell on the edge of a white lamp looks coloured, as its sites see different things. The lowest
 * colour is therefore taken from the neighbouring cells too, and raised by any difference between
 * the two greens, which leaves such edges plainly clipped.
 *
 * The sensor clips green first, and a green that is too low would make the rest pink. So as the raw
 * green comes to its limit, it is lifted to a likely place between red and blue.
 *
 * Digital gain pushes light past white that the sensor has not clipped. A *shoulder* then bends the
 * top fifth of the range, so that only the sensor's own limit is white.
 */

import type { Address } from "../kernels/link.ts";

const KNEE_SHARE = 0.8;
/** Less gain than this loses too little to pay for a shoulder. */
const LEAST_OVERSHOOT = 1.002;

/** Levels are linear values. */
export interface HighlightsPlan {
  /** Four black levels and four boosts, as words. */
  sites: Address;
  /** Cells whose samples are all below this are left alone. */
  knee: number;
  white: number;
  /** The raw value at which the sensor clips. */
  rawWhite: number;
  bend: number;
}

/** `overshoot` is how many times white the sensor's limit is, at least. */
export function planHighlights(
  sites: Address,
  rawWhite: number,
  white: number,
  overshoot: number,
): HighlightsPlan {
  if (overshoot < LEAST_OVERSHOOT) return { sites, knee: white, white, rawWhite, bend: 0 };
  // A small overshoot needs only a short shoulder, which spares the light below it.
  const knee = Math.floor(white * Math.max(KNEE_SHARE, 2 - overshoot));
  const top = white * overshoot;
  return { sites, knee, white, rawWhite, bend: 1 / (white - knee) - 1 / (top - knee) };
}
