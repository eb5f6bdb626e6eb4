/**
 * A Pi 5 weighs luma by the white balance that it was given a few frames earlier. While that
 * changes, as it does at the start, the exposure would settle on a wrong brightness. The colour
 * zones show by what factor the luma is out, so it is rescaled by that.
 */

import type { Rgb } from "../../common/numbers.ts";
import { extraGain } from "../../isp/hardware/fixed_point.ts";
import type { ColourZones, Statistics } from "../../isp/statistics.ts";

/** A smaller error is not worth the rounding of the histogram. */
const LEAST_CORRECTION = 0.003;

/** Gains under 1 are raised, as in both ISPs. */
function lumaOf(totals: Rgb, gains: Rgb): number {
  const { r, g, b } = gains;
  const weighed = 0.299 * r * totals.r + 0.587 * g * totals.g + 0.114 * b * totals.b;
  return weighed * extraGain(gains);
}

function totalsOf({ r, g, b }: ColourZones): Rgb {
  const totals = { r: 0, g: 0, b: 0 };
  for (let zone = 0; zone < g.length; zone++) {
    totals.r += r[zone];
    totals.g += g[zone];
    totals.b += b[zone];
  }
  return totals;
}

/** The counts stay whole and keep their total. What passes the top goes into the last bin. */
function stretched(histogram: Float64Array, factor: number): Float64Array {
  const result = new Float64Array(histogram.length);
  const last = histogram.length - 1;
  for (let bin = 0; bin < last; bin++) {
    const place = Math.max(0, (bin + 0.5) * factor - 0.5);
    const lower = Math.floor(place);
    const upperCount = Math.round(histogram[bin] * (place - lower));
    result[Math.min(lower, last)] += histogram[bin] - upperCount;
    result[Math.min(lower + 1, last)] += upperCount;
  }
  // Clipped pixels stay clipped.
  result[last] += histogram[last];
  return result;
}

/** The statistics as they would be had they been measured with `gains` in place of `usedGains`. */
export function withColourGains(statistics: Statistics, usedGains: Rgb, gains: Rgb): Statistics {
  const { zones, histogram, frameLuma } = statistics;
  const totals = totalsOf(zones);
  const factor = lumaOf(totals, gains) / lumaOf(totals, usedGains);
  if (!(Math.abs(factor - 1) >= LEAST_CORRECTION)) return statistics;
  return {
    ...statistics,
    histogram: stretched(histogram, factor),
    frameLuma: frameLuma && { ...frameLuma, sum: Math.round(frameLuma.sum * factor) },
  };
}
