/** A cheap summary of a frame, to notice when a white balance estimate has gone stale. */

import type { ShadingGrid } from "../../formats/shot.ts";
import type { ColourZones } from "../../isp/statistics.ts";
import { relativeChange } from "../relative_change.ts";

const STALE_COLOUR = 0.02;
/** The level decides which zones are usable, and the lux which lights are likely. */
const STALE_BRIGHTNESS = 0.3;
/** Added to each mean, so that noise in a black frame does not look like a change. */
const LEVEL_FLOOR = 16;

interface RedAndBlue {
  r: number;
  b: number;
}

/** The frame's mean R/G and B/G, its green level, and the light level. */
export interface FrameSummary extends RedAndBlue {
  level: number;
  lux: number;
}

export function colourChange(first: RedAndBlue, second: RedAndBlue): number {
  return Math.max(relativeChange(first.r, second.r), relativeChange(first.b, second.b));
}

/** Any shading that is already in the zones is taken out, since it follows the estimate. */
export function summaryOf(zones: ColourZones, lux: number, applied?: ShadingGrid): FrameSummary {
  let pixels = 1;
  for (let zone = 0; zone < zones.count.length; zone++) pixels += zones.count[zone];
  const mean = (sums: Float64Array, gains?: ArrayLike<number>): number => {
    let sum = 0;
    for (let zone = 0; zone < sums.length; zone++) {
      sum += gains ? sums[zone] / gains[zone] : sums[zone];
    }
    return sum / pixels + LEVEL_FLOOR;
  };
  const level = mean(zones.g, applied?.g);
  return { r: mean(zones.r, applied?.r) / level, b: mean(zones.b, applied?.b) / level, level, lux };
}

export function areAlike(first: FrameSummary, second: FrameSummary): boolean {
  return colourChange(first, second) <= STALE_COLOUR &&
    relativeChange(first.level, second.level) <= STALE_BRIGHTNESS &&
    relativeChange(first.lux + 1, second.lux + 1) <= STALE_BRIGHTNESS;
}
