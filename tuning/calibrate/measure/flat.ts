/** A flat field: a shot of an even, featureless surface. */

import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { percent, quantile } from "../maths.ts";
import { Rejection } from "../shots.ts";
import { checkFlicker } from "./flicker.ts";
import { type CellMeans, rgbPlanes } from "./frame.ts";
import { smoothed, SURVEY_GRID } from "./smooth.ts";

/** Shares of full scale that the brightest part needs, in green and in every channel. */
const [LEAST_GREEN, LEAST_CHANNEL] = [0.05, 0.008];
const MOST_CLIPPED_CELLS = 0.002;
/** How far one cell in twenty may be from the smooth surface. */
const MOST_TEXTURE = 0.06;
/** No lens leaves half the frame darker than this share of its middle. */
const LEAST_MEDIAN = 0.12;
/** Keeps logarithms finite outside a lens's image circle. */
const FLOOR = 0.01;

export interface Flat {
  temperatureK: number;
  /** The logarithms of red, green and blue in the survey's cells. */
  logs: number[][];
}

/** Dust and hot pixels give way to the surface around them. */
function withoutSpecks(logs: number[]): number[] {
  const surface = smoothed(logs, SURVEY_GRID);
  const misses = logs.map((value, at) => Math.abs(value - surface[at]));
  const limit = Math.max(0.01, 8 * quantile(misses, 0.5));
  return logs.map((value, at) => misses[at] > limit ? surface[at] : value);
}

export function measureFlat(survey: CellMeans, temperatureK: number, isMono: boolean): Flat {
  const planes = rgbPlanes(survey, isMono);
  const peaks = planes.map((plane) => quantile(plane, 0.99));
  const clippedShare = survey.clipped.filter((share) => share > 0.02).length / planes[1].length;
  if (clippedShare > MOST_CLIPPED_CELLS) {
    throw new Rejection(`clipped in ${percent(clippedShare)} of the frame. Retake it with --ev -1`);
  }
  if (peaks[1] < LEAST_GREEN * FULL_SCALE || Math.min(...peaks) < LEAST_CHANNEL * FULL_SCALE) {
    const weakest = peaks[1] < LEAST_GREEN * FULL_SCALE ? peaks[1] : Math.min(...peaks);
    throw new Rejection(
      `too dark: it reaches ${percent(Math.max(0, weakest) / FULL_SCALE)} of full scale. ` +
        "Expose for about half",
    );
  }
  checkFlicker(planes[1]);
  const logs = planes.map((plane, channel) =>
    plane.map((level) => Math.log(Math.max(level, FLOOR * peaks[channel])))
  );
  const surface = smoothed(logs[1], SURVEY_GRID);
  const misses = logs[1].flatMap((value, at) =>
    planes[1][at] > LEAST_MEDIAN * peaks[1] ? [Math.abs(value - surface[at])] : []
  );
  if (quantile(misses, 0.95) > MOST_TEXTURE || quantile(planes[1], 0.5) < LEAST_MEDIAN * peaks[1]) {
    throw new Rejection("not a flat field. Fill the frame with an even, featureless surface");
  }
  return { temperatureK, logs: logs.map(withoutSpecks) };
}
