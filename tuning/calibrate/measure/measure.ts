/** Reads each shot once, darks first, and keeps only what the fits need. */

import { CamtoolError } from "../../../common/errors.ts";
import { mean } from "../../../common/numbers.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import type { FoundChart } from "../chart/find.ts";
import type { CalibrationConfig } from "../config.ts";
import { meanOfLists } from "../maths.ts";
import type { ShotKind } from "../names.ts";
import type { BayerPlanes } from "../planes.ts";
import { type CalibrationShot, checkShot, type Rejected, Rejection } from "../shots.ts";
import { type ChartShot, measureChart } from "./chart.ts";
import { measureDark } from "./dark.ts";
import { type Dot, measureDots } from "./dots.ts";
import { type Flat, measureFlat } from "./flat.ts";
import { FrameReader, type ShotPixels, surveyOf } from "./frame.ts";

/** Channels nearer than one step of a 10-bit sample share a black level. */
const SAME_LEVEL = 64;

export interface BlackLevel {
  levels: ChannelLevels;
  source: "setting" | "dark frames" | "DNG tag" | "tuning" | "guess";
}

export interface MeasureOptions {
  config: CalibrationConfig;
  /** For shots that do not state theirs: that of the tuning being updated, or else a guess. */
  tuningBlackLevels?: ChannelLevels;
  guessBlackLevel(frame: ShotPixels): number;
  onProgress?: (label: string, done: number, total: number) => void;
  onSearched?: (
    shot: CalibrationShot,
    planes: BayerPlanes,
    chart: FoundChart | undefined,
  ) => Promise<void>;
}

export interface ShotMeasurements {
  black: BlackLevel;
  flats: Flat[];
  charts: ChartShot[];
  dots: Dot[];
  used: CalibrationShot[];
  rejected: Rejected[];
}

/** A shot that cannot be read or used goes on the list, and stops nothing. */
export async function tryShots<T>(
  shots: readonly CalibrationShot[],
  rejected: Rejected[],
  use: () => T | Promise<T>,
): Promise<T[]> {
  try {
    return [await use()];
  } catch (fault) {
    if (!(fault instanceof Rejection || fault instanceof CamtoolError)) throw fault;
    rejected.push(...shots.map(({ label, kind }) => ({ label, kind, reason: fault.message })));
    return [];
  }
}

/** As libcamera can take them: whole, and with one level for both greens. */
function blackLevelOf(
  source: BlackLevel["source"],
  levels: readonly number[],
  isMono = false,
): BlackLevel {
  const [red, gr, gb, blue] = levels;
  const shared = mean(levels);
  const isShared = isMono || levels.every((level) => Math.abs(level - shared) < SAME_LEVEL);
  const [r, g, b] = (isShared ? [shared, shared, shared] : [red, (gr + gb) / 2, blue]).map(
    Math.round,
  );
  return { source, levels: [r, g, g, b] };
}

export async function measureShots(
  shots: readonly CalibrationShot[],
  typical: CalibrationShot,
  options: MeasureOptions,
): Promise<ShotMeasurements> {
  const { config, tuningBlackLevels, guessBlackLevel, onProgress, onSearched } = options;
  const isMono = typical.format.order === "MONO";
  const reader = new FrameReader();
  const used: CalibrationShot[] = [];
  const rejected: Rejected[] = [];
  const measureAll = async <T>(
    kind: ShotKind,
    measure: (frame: ShotPixels, shot: CalibrationShot) => T | Promise<T>,
  ) => {
    const results: T[] = [];
    for (const shot of shots.filter((each) => each.kind === kind)) {
      onProgress?.(shot.label, used.length + rejected.length, shots.length);
      await tryShots([shot], rejected, async () => {
        checkShot(shot, typical);
        results.push(await measure(await reader.read(shot), shot));
        used.push(shot);
      });
    }
    return results;
  };

  const darks = await measureAll("dark", measureDark);
  const chooseBlack = async (): Promise<BlackLevel> => {
    const stated = typical.description.blackLevels;
    if (config.blacklevel >= 0) return blackLevelOf("setting", [config.blacklevel]);
    if (darks.length) return blackLevelOf("dark frames", meanOfLists(darks), isMono);
    if (stated) return blackLevelOf("DNG tag", stated, isMono);
    if (tuningBlackLevels) return blackLevelOf("tuning", tuningBlackLevels, isMono);
    // A flat field has nothing black in it to guess from.
    const darkest = shots.find(({ kind }) => kind === "chart") ?? typical;
    const [level = 0] = await tryShots(
      [],
      [],
      async () => guessBlackLevel(await reader.read(darkest)),
    );
    return blackLevelOf("guess", [level]);
  };
  const black = await chooseBlack();
  const { levels } = black;
  const flats = await measureAll(
    "flat",
    (frame, shot) => measureFlat(surveyOf(frame, levels), shot.temperatureK!, isMono),
  );
  const charts = await measureAll("chart", (frame, shot) =>
    measureChart(frame, shot, levels, {
      corners: config.corners[shot.fileName],
      onSearched: onSearched && ((planes, chart) => onSearched(shot, planes, chart)),
    }));
  const dots = (await measureAll("dots", (frame) => measureDots(frame, levels))).flat();
  return { black, flats, charts, dots, used, rejected };
}
