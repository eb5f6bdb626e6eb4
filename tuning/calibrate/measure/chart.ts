/** A shot of the colour chart: where it is, whether it will do, and its patches. */

import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { mean } from "../../../common/numbers.ts";
import type { ChannelLevels } from "../../../formats/shot.ts";
import { cornersOf } from "../chart/corners.ts";
import { findChart, type FoundChart } from "../chart/find.ts";
import { percent, quantile } from "../maths.ts";
import { type BayerPlanes, bayerPlanes, CLOSE_LOOK_SIDE } from "../planes.ts";
import { type CalibrationShot, Rejection } from "../shots.ts";
import { checkFlicker } from "./flicker.ts";
import { rgbPlanes, type ShotPixels, surveyOf } from "./frame.ts";
import { type PatchReading, readPatch } from "./patches.ts";

/** Neutral 8 to neutral 3.5. White is often clipped or yellowed, and black is mostly flare. */
export const GREY_PATCHES: readonly number[] = [19, 20, 21, 22];
const LEAST_PATCHES = 16;
const LEAST_GREYS = 2;
/** The share of full scale that the brightest patch needs. */
const LEAST_LEVEL = 0.03;
const LEAST_CONFIDENCE = 0.25;

export interface ChartShot {
  shot: CalibrationShot;
  patches: PatchReading[];
  /** Red, green and blue in the survey's cells. */
  scene: number[][];
}

export interface ChartOptions {
  /** x and y of dark skin, bluish green, black and white. */
  corners?: readonly number[];
  onSearched?: (planes: BayerPlanes, chart: FoundChart | undefined) => Promise<void>;
}

function tooDark(what: string, level: number): Rejection {
  const share = percent(Math.max(0, level) / FULL_SCALE);
  return new Rejection(`too dark: ${what} reaches ${share} of full scale. Expose for longer`);
}

function checkPatches(patches: readonly PatchReading[]): void {
  const usable = patches.filter(({ fault }) => !fault);
  const greys = GREY_PATCHES.filter((patch) => !patches[patch].fault);
  if (usable.length < LEAST_PATCHES || greys.length < LEAST_GREYS) {
    const clipped = patches.filter(({ fault }) => fault === "clipped").length;
    const covered = patches.length - usable.length - clipped;
    throw new Rejection(
      clipped >= covered
        ? `clipped in ${clipped} patches. Retake it with --ev -1`
        : `${covered} patches are covered. Show the whole chart, and above all its greys`,
    );
  }
  const brightest = Math.max(...usable.flatMap(({ levels }) => levels));
  if (brightest < LEAST_LEVEL * FULL_SCALE) throw tooDark("the chart", brightest);
}

export async function measureChart(
  frame: ShotPixels,
  shot: CalibrationShot,
  black: ChannelLevels,
  { corners: given, onSearched }: ChartOptions,
): Promise<ChartShot> {
  const { format, data } = frame;
  const survey = surveyOf(frame, black);
  const scene = rgbPlanes(survey, format.order === "MONO");
  const corners = given && cornersOf(given);
  const planes = bayerPlanes(format, data, black);
  let chart = findChart(planes, { corners });
  if (!chart && planes.scale > 2) {
    chart = findChart(bayerPlanes(format, data, black, CLOSE_LOOK_SIDE));
  }
  await onSearched?.(planes, chart);

  const brightest = quantile(scene[1], 0.995);
  if (brightest < LEAST_LEVEL * FULL_SCALE / 2 && !chart) throw tooDark("the picture", brightest);
  checkFlicker(scene[1]);
  const clippedShare = mean([...survey.clipped]);
  if (!chart) {
    throw new Rejection(
      clippedShare > 0.25
        ? `clipped in ${percent(clippedShare)} of the frame. Retake it with --ev -2`
        : "no chart found. Show all 24 patches, larger and free of glare, or give --corners",
    );
  }
  const patches = chart.patches.map((patch) => readPatch(frame, patch, black));
  if (corners && chart.confidence < LEAST_CONFIDENCE) {
    throw new Rejection(
      "no chart at the given corners. They are dark skin, bluish green, black and white, in order",
    );
  }
  checkPatches(patches);
  return { shot, patches, scene };
}
