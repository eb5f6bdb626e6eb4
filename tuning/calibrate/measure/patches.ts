/** Reads a chart's patches from the frame's own samples. */

import { mean } from "../../../common/numbers.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import type { FoundPatch } from "../chart/find.ts";
import { quantile } from "../maths.ts";
import type { ShotPixels } from "./frame.ts";

/** Samples of one colour, from the middle to the side. More would add time and no accuracy. */
const MOST_REACH = 40;
const MOST_CLIPPED = 0.03;
/** In deviations. Beyond it lie hot pixels and glints, and no noise. */
const OUTLIER = 6;
const DEVIATIONS_PER_MEDIAN = 1.4826;

export interface PatchReading {
  /** Shares of the frame's width and height. */
  x: number;
  y: number;
  /** R, Gr, Gb and B, less black. */
  levels: number[];
  /** The noise of each. */
  deviations: number[];
  /** Why the patch cannot be used. */
  fault?: "covered" | "clipped";
}

/** `stepLevel` keeps samples in play where noise is under one step and the median spread is 0. */
function inliers(values: number[], stepLevel: number): number[] {
  const middle = quantile(values, 0.5);
  const spread = DEVIATIONS_PER_MEDIAN *
    quantile(values.map((value) => Math.abs(value - middle)), 0.5);
  const limit = OUTLIER * Math.max(spread, stepLevel / 2);
  return values.filter((value) => Math.abs(value - middle) <= limit);
}

export function readPatch(
  frame: ShotPixels,
  patch: FoundPatch,
  black: ChannelLevels,
): PatchReading {
  const { format: { width, height }, samples, unit, sites, clipSample } = frame;
  const place = { x: patch.x / width, y: patch.y / height };
  const reach = Math.min(MOST_REACH, Math.max(1, Math.floor(patch.radius / 2)));
  const [left, top] = [patch.x, patch.y].map((centre) => 2 * (Math.round(centre / 2) - reach));
  const side = 2 * reach;
  if (left < 0 || top < 0 || left + 2 * side > width || top + 2 * side > height) {
    return { ...place, levels: [0, 0, 0, 0], deviations: [0, 0, 0, 0], fault: "covered" };
  }
  const planes = sites.map((site) =>
    Array.from(
      { length: side * side },
      (_, at) =>
        unit *
        samples[
          (top + 2 * Math.floor(at / side) + site.y) * width + left + 2 * (at % side) + site.x
        ],
    )
  );
  const isClipped = planes.some((plane) =>
    plane.filter((level) => level >= clipSample * unit).length > MOST_CLIPPED * plane.length
  );
  const deviations = planes.map((plane) => {
    // This difference of four neighbours has one sample's noise, and none of a slope in the light.
    const twists: number[] = [];
    for (let at = 0; at < plane.length - side; at++) {
      if (at % side === side - 1) continue;
      twists.push((plane[at] - plane[at + 1] - plane[at + side] + plane[at + side + 1]) / 2);
    }
    return Math.sqrt(mean(inliers(twists, unit).map((twist) => twist * twist)));
  });
  return {
    ...place,
    levels: planes.map((plane, channel) => mean(inliers(plane, unit)) - black[channel]),
    deviations,
    fault: patch.covered ? "covered" : isClipped ? "clipped" : undefined,
  };
}
