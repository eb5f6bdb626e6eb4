/**
 * Takes out of a chart's patches what belongs to the shot and not to the sensor: flare, a wrong
 * black level, and light or vignetting that changes across the chart. A matrix that made up for
 * those would be wrong for every other picture.
 */

import { transform, type Vector3 } from "../../../common/matrix3.ts";
import { mean } from "../../../common/numbers.ts";
import { matrixOf, minimise, type Solution } from "./minimise.ts";

/** A correction must bring the mean difference under this share, and lower it by this much. */
const [MOST_LEFT, LEAST_GAIN] = [0.85, 0.2];
const ROUNDS = 12;
/** Six for the matrix, and the logarithms of three gains. */
const COLOUR_PARAMETERS = 9;

export interface PatchSample {
  /** The place on the chart, in reading order. */
  patch: number;
  /** Shares of the frame. */
  x: number;
  y: number;
  colour: Vector3;
}

export interface Cleaned {
  samples: PatchSample[];
  /** The green that was taken off every patch, as a share of white. */
  veil: number;
  /** How much brighter the best-lit patch was than the worst, less 1. */
  unevenness: number;
}

interface Correction {
  removesVeil: boolean;
  evensLight: boolean;
}

/** `white` is the rough level of a perfect white in each channel. */
export function removeStrayLight(samples: PatchSample[], white: Vector3): Cleaned {
  const [centreX, centreY] = [mean(samples.map(({ x }) => x)), mean(samples.map(({ y }) => y))];
  const reach = Math.max(...samples.map(({ x, y }) => Math.hypot(x - centreX, y - centreY)));
  const places = samples.map(({ x, y }) => [(x - centreX) / reach, (y - centreY) / reach]);

  const clean = ({ removesVeil, evensLight }: Correction, parameters: number[]): Cleaned => {
    const extras = parameters.slice(COLOUR_PARAMETERS);
    // Flare has the light's colour; an error in the black level is the same in every channel.
    const [flare, pedestal] = removesVeil ? extras.splice(0, 2) : [0, 0];
    const [tiltX, tiltY, bowl] = evensLight ? extras : [0, 0, 0];
    const gains = places.map(([x, y]) => Math.exp(tiltX * x + tiltY * y + bowl * (x * x + y * y)));
    return {
      samples: samples.map((sample, at) => {
        const level = (channel: number): number =>
          (sample.colour[channel] - flare * white[channel] - pedestal * white[1]) * gains[at];
        return { ...sample, colour: [level(0), level(1), level(2)] };
      }),
      veil: flare + pedestal,
      unevenness: Math.max(...gains) / Math.min(...gains) - 1,
    };
  };

  const solve = (correction: Correction, from: number[]): Solution & Correction => {
    const problem = {
      patches: samples.map(({ patch }) => patch),
      rounds: ROUNDS,
      model(parameters: number[]): Vector3[] {
        const matrix = matrixOf(parameters);
        const [red, green, blue] = white.map((level, at) => Math.exp(parameters[6 + at]) / level);
        return clean(correction, parameters).samples
          .map(({ colour: [r, g, b] }) => transform(matrix, [r * red, g * green, b * blue]));
      },
    };
    const start = [
      ...from.slice(0, COLOUR_PARAMETERS),
      ...correction.removesVeil ? [0, 0] : [],
      ...correction.evensLight ? [0, 0, 0] : [],
    ];
    // Squares first: under the plain mean, a patch that fits already holds the search back.
    const { parameters } = minimise({ ...problem, start, power: 2 });
    return { ...correction, ...minimise({ ...problem, start: parameters }) };
  };

  const plain = solve(
    { removesVeil: false, evensLight: false },
    [-0.3, -0.1, -0.2, -0.2, -0.1, -0.3, 0, 0, 0],
  );
  const [veiled, uneven, both] = [[true, false], [false, true], [true, true]]
    .map(([removesVeil, evensLight]) => solve({ removesVeil, evensLight }, plain.parameters));
  const chosen = [veiled.cost < uneven.cost ? veiled : uneven, both].reduce(
    (kept, next) =>
      next.cost < Math.min(MOST_LEFT * kept.cost, kept.cost - LEAST_GAIN) ? next : kept,
    plain,
  );
  return clean(chosen, chosen.parameters);
}
