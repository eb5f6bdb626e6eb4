import { clamp, type Rgb } from "../../common/numbers.ts";
import { FIXED_LIMITS } from "../control_ranges.ts";
import type { UsableZones } from "./zones.ts";

/** Green over the channel, summed across the middle half of the zones when ranked by that ratio. */
function middleHalfGain(channel: Float64Array, green: Float64Array, count: number): number {
  const ratios = new Float64Array(count);
  for (let zone = 0; zone < ratios.length; zone++) {
    ratios[zone] = channel[zone] / Math.max(green[zone], 1e-9);
  }
  // Sorting bare numbers is several times quicker than sorting zones with a comparator.
  const sorted = ratios.toSorted();
  const dropped = Math.floor(ratios.length / 4);
  const kept = sorted.subarray(dropped, ratios.length - dropped);
  const [lowest, highest] = [kept[0], kept[kept.length - 1]];
  let lowestLeft = kept.lastIndexOf(lowest) + 1;
  let highestLeft = kept.length - kept.indexOf(highest);
  let channelSum = 0;
  let greenSum = 0;
  for (let zone = 0; zone < ratios.length; zone++) {
    const ratio = ratios[zone];
    if (ratio < lowest || ratio > highest) continue;
    if (ratio === lowest ? lowestLeft-- <= 0 : ratio === highest && highestLeft-- <= 0) continue;
    channelSum += channel[zone];
    greenSum += green[zone];
  }
  return clamp(
    greenSum / (channelSum + 1),
    FIXED_LIMITS.ColourGains.min,
    FIXED_LIMITS.ColourGains.max,
  );
}

/** The gains that make the scene grey on average, leaving out its most colourful zones. */
export function greyWorldGains({ r, g, b, count }: UsableZones): Rgb {
  return { r: middleHalfGain(r, g, count), g: 1, b: middleHalfGain(b, g, count) };
}

/** The colour distance, in natural logs of R/G and B/G, at which a zone's vote is a quarter. */
const NEAR_GREY_DISTANCE = 0.3;
const REFINEMENTS = 4;

/**
 * Moves grey world's gains towards the zones that are bright and nearly grey. Leaves and walls can
 * fill a scene, but what is bright in all three channels is usually white or a highlight.
 */
export function brightGreyGains(zones: UsableZones): Rgb {
  let gains = greyWorldGains(zones);
  for (let round = 0; round < REFINEMENTS; round++) {
    let [redSum, greenSum, blueSum] = [1, 1, 1];
    for (let zone = 0; zone < zones.count; zone++) {
      const red = zones.r[zone] * gains.r + 1;
      const green = zones.g[zone] + 1;
      const blue = zones.b[zone] * gains.b + 1;
      const distanceSquared = Math.log(red / green) ** 2 + Math.log(blue / green) ** 2;
      const vote = (Math.min(red, green, blue) / (1 + distanceSquared / NEAR_GREY_DISTANCE ** 2)) **
        2;
      redSum += vote * zones.r[zone];
      greenSum += vote * zones.g[zone];
      blueSum += vote * zones.b[zone];
    }
    const { min, max } = FIXED_LIMITS.ColourGains;
    gains = { r: clamp(greenSum / redSum, min, max), g: 1, b: clamp(greenSum / blueSum, min, max) };
  }
  return gains;
}
