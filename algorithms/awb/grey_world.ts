import { clamp, type Rgb } from "../../common/numbers.ts";
import { COLOUR_GAIN_RANGE } from "../control_checks.ts";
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
  return clamp(greenSum / (channelSum + 1), COLOUR_GAIN_RANGE.min, COLOUR_GAIN_RANGE.max);
}

/** The gains that make the scene grey on average, leaving out its most colourful zones. */
export function greyWorldGains({ r, g, b, count }: UsableZones): Rgb {
  return { r: middleHalfGain(r, g, count), g: 1, b: middleHalfGain(b, g, count) };
}
