/** The black level, from a shot with the lens covered. */

import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { mean } from "../../../common/numbers.ts";
import { percent, quantile } from "../maths.ts";
import { type CalibrationShot, Rejection } from "../shots.ts";
import { type ShotPixels, surveyOf } from "./frame.ts";

/** Shares of full scale: above the stated black level, above nothing, and across the frame. */
const [MOST_OVER_STATED, MOST_LEVEL, MOST_SPREAD] = [0.03, 0.15, 0.015];

/** R, Gr, Gb and B. */
export function measureDark(frame: ShotPixels, { description }: CalibrationShot): number[] {
  const { planes } = surveyOf(frame, [0, 0, 0, 0]);
  // Hot pixels lift a few cells.
  const levels = planes.map((plane) => {
    const [low, high] = [quantile(plane, 0.05), quantile(plane, 0.95)];
    return mean([...plane].filter((level) => level >= low && level <= high));
  });
  const stated = description.blackLevels?.[1];
  const limit = stated ? stated + MOST_OVER_STATED * FULL_SCALE : MOST_LEVEL * FULL_SCALE;
  const spread = (quantile(planes[1], 0.98) - quantile(planes[1], 0.02)) / FULL_SCALE;
  const brightest = Math.max(...levels);
  if (brightest > limit || spread > MOST_SPREAD) {
    const sign = brightest > limit
      ? `its level is ${Math.round(brightest)}${stated ? `, and black is stated as ${stated}` : ""}`
      : `it varies by ${percent(spread)} of full scale`;
    throw new Rejection(`not dark: ${sign}. Cover the lens, and keep the gain low`);
  }
  return levels;
}
