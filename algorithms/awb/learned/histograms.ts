/** Sums up a frame's zones as histograms of colour, each of which weighs them in its own way. */

import type { UsableZones } from "../zones.ts";
import type { ColourPlane, Place } from "./plane.ts";

/** Bins are numbered with `across` running fastest, and the numbers wrap round. */
export const BINS = { along: 64, across: 32 };
export const BIN_COUNT = BINS.along * BINS.across;
export const BIN_MASK = BIN_COUNT - 1;
/** More vivid colours are counted at these limits. */
const REACH = { along: 26, across: 13 };

/** All zones alike; bright zones; steps between neighbours; zones that outshine their neighbours. */
const [AREA, BRIGHT, STEPS, PEAKS] = [0, 1, 2, 3];
export const KINDS = 4;

/** A zone at this share of the mean level counts half, so that none comes or goes with a jump. */
const DARK_SHARE = 0.03;
/** The same for a step, as a share of its zone's level. Smaller ones are mostly noise and shading. */
const FAINT_STEP = 0.08;
/** As a share of the zones. A frame with less detail than this gives weaker evidence of it. */
const LEAST_DETAIL = 0.02;
/** Keeps the square root from magnifying the noise in a bin that is nearly empty. */
const SOFT_FLOOR = 0.015;

/** The bins that hold anything, and `KINDS` heights for each. */
export interface ColourHistograms {
  bins: Int32Array;
  heights: Float32Array;
}

export function binOf(along: number, across: number): number {
  return (along * BINS.across + across) & BIN_MASK;
}

export function placeOfBin(bin: number): Place {
  const middle = binOf(BINS.along / 2, BINS.across / 2);
  const fromCorner = bin + middle & BIN_MASK;
  return {
    along: Math.floor(fromCorner / BINS.across) - BINS.along / 2,
    across: fromCorner % BINS.across - BINS.across / 2,
  };
}

/** The share of the frame that lies in one of the histograms' bins. */
export function areaOf({ heights }: ColourHistograms, entry: number): number {
  const height = heights[entry * KINDS + AREA];
  return height * (height + 2 * SOFT_FLOOR);
}

/** A bin's share of the bright zones, plus its share of the steps. */
export function brightAndStepsOf({ heights }: ColourHistograms, entry: number): number {
  const bright = heights[entry * KINDS + BRIGHT], steps = heights[entry * KINDS + STEPS];
  return bright * (bright + 2 * SOFT_FLOOR) + steps * (steps + 2 * SOFT_FLOOR);
}

/** V8 compiles a module's own constants into its loops, but looks up exported ones each time. */
const STRIDE = KINDS, COLUMN = BINS.across, MASK = BIN_MASK;
const sumsAt = (along: number, across: number): number => (along * COLUMN + across & MASK) * STRIDE;

const sums = new Float64Array(BIN_COUNT * STRIDE);
const totals = new Float64Array(STRIDE);

/** Shares a weight among the four bins around a place. */
function add(kind: number, place: Place, weight: number): void {
  let { along, across } = place;
  if (Math.abs(along) > REACH.along) along = Math.sign(along) * REACH.along;
  if (Math.abs(across) > REACH.across) across = Math.sign(across) * REACH.across;
  const column = Math.floor(along) | 0;
  const row = Math.floor(across) | 0;
  const warmer = weight * (along - column);
  const cooler = weight - warmer;
  const upper = across - row;
  sums[sumsAt(column, row) + kind] += cooler * (1 - upper);
  sums[sumsAt(column, row + 1) + kind] += cooler * upper;
  sums[sumsAt(column + 1, row) + kind] += warmer * (1 - upper);
  sums[sumsAt(column + 1, row + 1) + kind] += warmer * upper;
  totals[kind] += weight;
}

/** A square root lets many colours with a little area each outweigh one large surface. */
function gathered(zoneCount: number): ColourHistograms {
  const scales = totals.map((total, kind) =>
    1 / (total + (kind >= STEPS ? LEAST_DETAIL * zoneCount : 1e-9))
  );
  const bins: number[] = [];
  for (let at = 0; at < sums.length; at += STRIDE) {
    if (sums[at + AREA] + sums[at + STEPS] > 0) bins.push(at / STRIDE);
  }
  const heights = new Float32Array(bins.length * STRIDE);
  for (let entry = 0; entry < bins.length; entry++) {
    for (let kind = 0; kind < STRIDE; kind++) {
      const share = sums[bins[entry] * STRIDE + kind] * scales[kind];
      heights[entry * STRIDE + kind] = Math.sqrt(share + SOFT_FLOOR ** 2) - SOFT_FLOOR;
    }
  }
  return { bins: new Int32Array(bins), heights };
}

/** `redFactor` and `blueFactor` bring the zones' colours to those of the tuned module. */
export function histogramsOf(
  { r, g, b, places, count, columns, gridSize }: UsableZones,
  plane: ColourPlane,
  redFactor = 1,
  blueFactor = 1,
): ColourHistograms {
  sums.fill(0);
  totals.fill(0);
  // The grid has an empty border, so that every zone has four places around it.
  const stride = columns + 1;
  const cellOf = (place: number): number => stride + place + (place / columns | 0);
  const zoneAt = new Int32Array(cellOf(gridSize) + stride).fill(-1);
  let level = 0;
  for (let zone = 0; zone < count; zone++) {
    if (!(r[zone] > 0 && g[zone] > 0 && b[zone] > 0)) continue;
    zoneAt[cellOf(places[zone])] = zone;
    level += g[zone] / count;
  }
  const sides = Int32Array.of(-stride, -1, 1, stride);
  for (let cell = 0; cell < zoneAt.length; cell++) {
    const zone = zoneAt[cell];
    if (zone < 0) continue;
    const red = r[zone], green = g[zone], blue = b[zone];
    const trust = green / (green + DARK_SHARE * level);
    const place = plane.placeOf(redFactor * red / green, blueFactor * blue / green);
    add(AREA, place, trust);
    add(BRIGHT, place, (green / level) ** 2);

    let redStep = 0, greenStep = 0, blueStep = 0, rise = 0;
    for (let side = 0; side < sides.length; side++) {
      const other = zoneAt[cell + sides[side]];
      if (other < 0) continue;
      redStep += Math.abs(red - r[other]);
      greenStep += Math.abs(green - g[other]);
      blueStep += Math.abs(blue - b[other]);
      rise += (green - g[other]) / 4;
    }
    if (rise > 0) add(PEAKS, place, rise / level);
    if (redStep > 0 && greenStep > 0 && blueStep > 0) {
      const step = plane.placeOf(
        redFactor * redStep / greenStep,
        blueFactor * blueStep / greenStep,
      );
      add(STEPS, step, trust / (1 + (FAINT_STEP * green / greenStep) ** 2));
    }
  }
  return gathered(count);
}
