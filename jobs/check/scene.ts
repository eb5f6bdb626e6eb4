/**
 * Tells whether two frames that were exposed alike show the same scene.
 *
 * Each zone's change is taken as a share of its signal. Zones that change unlike the rest of their
 * row show movement. Rows that change unlike the rest of the picture show flicker, because a rolling
 * shutter exposes them at different times. What is left is a change of the whole light. Each limit
 * is widened by the noise, which shows in the differences between neighbouring zones.
 */

import { quantile } from "../../tuning/calibrate/maths.ts";
import { type Picture, ZONE_COLUMNS, zoneLevels } from "./picture.ts";
import type { Trouble } from "./troubles.ts";

const MOST_CHANGE = { zone: 0.06, row: 0.04, whole: 0.02 };
const NOISE_DEVIATIONS = 5;
/** One blinking indicator does not count as movement. */
const LEAST_MOVED_ZONES = 3;
/** Zones with less of the bright zones' signal than this are mostly noise. */
const LEAST_SIGNAL_SHARE = 0.08;
/** From the median difference of two noisy values to the standard deviation of one. */
const DEVIATION_PER_MEDIAN = 1.05;

export function sceneChange(before: Picture, after: Picture, black: number): Trouble | undefined {
  const afterLevels = zoneLevels(after);
  const zones = zoneLevels(before)
    .map((level, at) => ({
      row: Math.floor(at / ZONE_COLUMNS),
      signal: level - black,
      change: (afterLevels[at] - level) / (level - black),
    }))
    .filter(({ signal }) => signal > LEAST_SIGNAL_SHARE * (before.brightness - black));
  if (zones.length < 2) return "dark";
  // Shot noise, as a share of the signal, falls with the signal's square root.
  const unitNoise = DEVIATION_PER_MEDIAN * quantile(
    zones.slice(1).map((zone, at) =>
      Math.abs(zone.change - zones[at].change) /
      Math.sqrt((1 / zone.signal + 1 / zones[at].signal) / 2)
    ),
    0.5,
  );
  const changeOf = (some: typeof zones): number => quantile(some.map(({ change }) => change), 0.5);
  const departs = (some: typeof zones, from: number, limit: number): boolean => {
    const noise = unitNoise /
      Math.sqrt(some.length * quantile(some.map(({ signal }) => signal), 0.5));
    return Math.abs(changeOf(some) - from) > limit + NOISE_DEVIATIONS * noise;
  };
  const rows = [...Map.groupBy(zones, ({ row }) => row).values()];
  const moved = rows.flatMap((row) => {
    // A zone that is clipped, or lit by another lamp, does not follow its row when the light changes.
    const limit = MOST_CHANGE.zone + Math.abs(changeOf(row));
    return row.filter((zone) => departs([zone], changeOf(row), limit));
  });
  const wholeChange = changeOf(zones);
  if (moved.length >= LEAST_MOVED_ZONES) return "movement";
  const fullRows = rows.filter((row) => row.length >= ZONE_COLUMNS / 4);
  if (fullRows.some((row) => departs(row, wholeChange, MOST_CHANGE.row))) return "flicker";
  return departs(zones, 0, MOST_CHANGE.whole) ? "changing" : undefined;
}
