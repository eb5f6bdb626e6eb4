/** H.264's levels. A level promises a decoder that the stream stays within certain limits. */

import type { Size } from "../../common/geometry.ts";

export type H264Profile = "baseline" | "main" | "high";

export interface H264Level {
  /** As a stream states it: ten times the level. */
  code: number;
  macroblocksPerSecond: number;
  macroblocksPerFrame: number;
  /** For the baseline and main profiles. */
  bitsPerSecond: number;
}

export interface StreamDemand extends Size {
  fps: number;
  bitsPerSecond?: number;
  profile?: H264Profile;
}

/** Table A-1 of ITU-T H.264, from level 4 up. */
const LEVELS: readonly H264Level[] = [
  [40, 245_760, 8192, 20e6],
  [41, 245_760, 8192, 50e6],
  [42, 522_240, 8704, 50e6],
  [50, 589_824, 22_080, 135e6],
  [51, 983_040, 36_864, 240e6],
  [52, 2_073_600, 36_864, 240e6],
  [60, 4_177_920, 139_264, 240e6],
  [61, 8_355_840, 139_264, 480e6],
  [62, 16_711_680, 139_264, 800e6],
].map(([code, macroblocksPerSecond, macroblocksPerFrame, bitsPerSecond]) => (
  { code, macroblocksPerSecond, macroblocksPerFrame, bitsPerSecond }
));

export const LEVEL_4 = LEVELS[0];

export function levelOf(code: number): H264Level {
  return LEVELS.find((level) => level.code === code)!;
}

/** A macroblock is 16 pixels square. */
export function macroblocksOf({ width, height }: Size): number {
  return Math.ceil(width / 16) * Math.ceil(height / 16);
}

export function mostBitsPerSecond(level: H264Level, profile: H264Profile | undefined): number {
  return level.bitsPerSecond * (profile === "high" ? 1.25 : 1);
}

/** The code of the lowest level from `leastCode` up that holds the stream, or else the highest. */
export function fittingLevelCode(demand: StreamDemand, leastCode: number): number {
  const { width, height, fps, bitsPerSecond = 0, profile } = demand;
  const macroblocks = macroblocksOf(demand);
  const longestSide = Math.ceil(Math.max(width, height) / 16);
  const fitting = LEVELS.find((level) =>
    level.code >= leastCode &&
    macroblocks * fps <= level.macroblocksPerSecond &&
    macroblocks <= level.macroblocksPerFrame &&
    longestSide ** 2 <= 8 * level.macroblocksPerFrame &&
    bitsPerSecond <= mostBitsPerSecond(level, profile)
  );
  return (fitting ?? LEVELS.at(-1)!).code;
}
