/** The colour of one light, and the matrix for it, from a chart's patches. */

import { CHART_COLUMNS, CHART_ROWS } from "../../../common/colour_chart.ts";
import {
  IDENTITY,
  invert,
  type Matrix3,
  transform,
  type Vector3,
} from "../../../common/matrix3.ts";
import { mean, sum } from "../../../common/numbers.ts";
import type { CalibrationConfig } from "../config.ts";
import { GREY_PATCHES } from "../measure/chart.ts";
import { Rejection } from "../shots.ts";
import { colourDifference } from "./colour_difference.ts";
import { matrixOf, minimise, REFERENCE } from "./minimise.ts";
import { type PatchSample, removeStrayLight } from "./stray_light.ts";

const ROUNDS = 150;
const MAXIMUM_POWER = 12;
/** Keeps a matrix sensible for the patches that `test_patches` leaves out. */
const UNTESTED_WEIGHT = 0.02;
/** Beyond these a fit says more about the shot than about the sensor. libcamera clamps at 8. */
const [MOST_MEAN_DIFFERENCE, MOST_ENTRY] = [10, 7.9];

export interface PatchResult {
  patch: number;
  /** Linear, balanced and at the chart's own brightness; before the matrix and after it. */
  before: Vector3;
  after: Vector3;
  differenceBefore: number;
  difference: number;
}

export interface ColourFit {
  /** R/G and B/G of a perfect grey. */
  red: number;
  blue: number;
  ccm: Matrix3;
  patches: PatchResult[];
  meanDifference: number;
  veil: number;
  unevenness: number;
}

/** The level of a perfect white. The chart's greys are up to 3% off neutral, which is allowed for. */
function whiteOf(samples: readonly PatchSample[], ccm: Matrix3): Vector3 {
  const greys = samples.filter(({ patch }) => GREY_PATCHES.includes(patch));
  const toCamera = invert(ccm) ?? IDENTITY;
  const [red, green, blue] = [0, 1, 2].map((channel) =>
    sum(greys.map(({ colour }) => colour[channel])) /
    sum(greys.map(({ patch }) => transform(toCamera, REFERENCE[patch])[channel]))
  );
  if (red > green / 50 && blue > green / 50 && green > Math.max(red, blue) / 50) {
    return [red, green, blue];
  }
  throw new Rejection("its greys have almost nothing in one channel. Check the black level");
}

function balanced(samples: readonly PatchSample[], [red, green, blue]: Vector3): Vector3[] {
  return samples.map(({ colour: [r, g, b] }) => [r / red, g / green, b / blue]);
}

function scaled([r, g, b]: Vector3, factor: number): Vector3 {
  return [r * factor, g * factor, b * factor];
}

/** Four decimals, with rows that still sum to 1. */
export function roundedMatrix(ccm: Matrix3): number[] {
  const round = (entry: number): number => Number(entry.toFixed(4)) + 0;
  return matrixOf([1, 2, 3, 5, 6, 7].map((at) => round(ccm[at]))).map(round);
}

export function fitColour(given: PatchSample[], config: CalibrationConfig["ccm"]): ColourFit {
  const { samples, veil, unevenness } = removeStrayLight(given, whiteOf(given, IDENTITY));
  const patches = samples.map(({ patch }) => patch);
  // The config counts patches down the chart's columns.
  const tested = config.test_patches
    .map((index) => index % CHART_ROWS * CHART_COLUMNS + Math.floor(index / CHART_ROWS));
  const weights = patches.map((patch) =>
    config.matrix_selection !== "patches" || tested.includes(patch) ? 1 : UNTESTED_WEIGHT
  );
  // The seventh parameter is the exposure, as a logarithm.
  const solve = (colours: Vector3[], start: number[], power: number, rounds: number): number[] =>
    minimise({
      ...{ patches, weights, start, power, rounds },
      model(parameters) {
        const [matrix, exposure] = [matrixOf(parameters), Math.exp(parameters[6])];
        return colours.map((colour) => scaled(transform(matrix, colour), exposure));
      },
    }).parameters;

  const rough = solve(balanced(samples, whiteOf(samples, IDENTITY)), Array(7).fill(0), 2, 10);
  const white = whiteOf(samples, matrixOf(rough));
  const colours = balanced(samples, white);
  const power = config.matrix_selection === "maximum" ? MAXIMUM_POWER : 1;
  const parameters = solve(colours, rough, power, ROUNDS);
  const ccm = roundedMatrix(matrixOf(parameters));
  const results = colours.map((colour, at): PatchResult => {
    const before = scaled(colour, Math.exp(parameters[6]));
    const [after, wanted] = [transform(ccm, before), REFERENCE[patches[at]]];
    const [differenceBefore, difference] = [before, after].map((each) =>
      colourDifference(wanted, each)
    );
    return { patch: patches[at], before, after, differenceBefore, difference };
  });
  const meanDifference = mean(results.map(({ difference }) => difference));
  if (
    !(meanDifference <= MOST_MEAN_DIFFERENCE && ccm.every((entry) => Math.abs(entry) < MOST_ENTRY))
  ) {
    throw new Rejection(
      `no sensible matrix fits its colours (mean difference ${meanDifference.toFixed(1)}). ` +
        "Check for glare, coloured light and a wrong Bayer order",
    );
  }
  const [red, blue] = [white[0] / white[1], white[2] / white[1]];
  return { red, blue, ccm, patches: results, meanDifference, veil, unevenness };
}
