/** Reads the middles of the patches. */

import { mean, median } from "../../../common/numbers.ts";
import { dot } from "../maths.ts";
import { type Cell, cellWidth } from "./mapping.ts";
import { colourAt, type Layer, layerFor, pixelAt } from "./pyramid.ts";

export interface Reading {
  /** Each channel's level, whatever specks and glints there are. */
  colour: number[];
  /** The levels that each channel keeps between, but for its single most extreme samples. */
  lows: number[];
  highs: number[];
}

const STEPS = [-1, -0.5, 0, 0.5, 1];
/** Cells this wide keep the samples clear of the blurred edges, and each sample averages noise. */
const LEAST_CELL_PIXELS = 12;
/** How far a patch may vary: against the chart's range, and against the other patches. */
const [MOST_UNEVENNESS, MOST_UNEVENNESS_RATIO] = [0.1, 4];

/** Reads as far as `reach` steps of the grid from the centre. Undefined if that leaves the frame. */
export function readPatch(cell: Cell, reach: number, layers: Layer[]): Reading | undefined {
  const { centre, across, down } = cell;
  const layer = layerFor(layers, cellWidth(cell), LEAST_CELL_PIXELS);
  const samples: number[][] = [];
  for (const right of STEPS) {
    for (const below of STEPS) {
      const sample = colourAt(layer, {
        x: centre.x + reach * (right * across.x + below * down.x),
        y: centre.y + reach * (right * across.y + below * down.y),
      });
      if (!sample) return undefined;
      samples.push(sample);
    }
  }
  const sorted = layer.channels.map((_, channel) =>
    samples.map((sample) => sample[channel]).sort((a, b) => a - b)
  );
  return {
    colour: sorted.map((levels) => mean(levels.slice(6, -6))),
    lows: sorted.map((levels) => levels[1]),
    highs: sorted.map((levels) => levels.at(-2)!),
  };
}

/** The patches that an edge runs through, which vary more than noise and shading explain. */
export function unevenPatches(readings: (Reading | undefined)[]): number[] {
  const seen = readings.filter((reading) => reading !== undefined);
  if (!seen.length) return [];
  const tones = seen[0].colour.map((_, channel) => {
    const levels = seen.map(({ colour }) => colour[channel]);
    const least = Math.min(...levels);
    const range = Math.max(...levels) - least || 1;
    return (level: number) => Math.sqrt(Math.max((level - least) / range + 0.1, 0));
  });
  const unevenness = ({ lows, highs }: Reading): number => {
    const spans = tones.map((tone, channel) => tone(highs[channel]) - tone(lows[channel]));
    return Math.sqrt(dot(spans, spans) / spans.length);
  };
  const limit = Math.max(MOST_UNEVENNESS, MOST_UNEVENNESS_RATIO * median(seen.map(unevenness)));
  return readings.flatMap((reading, patch) =>
    reading && unevenness(reading) > limit ? [patch] : []
  );
}

/** Summed over the channels, as far as `reach` from the centre. Undefined if that leaves the frame. */
export function varianceIn(cell: Cell, reach: number, layer: Layer): number | undefined {
  const { centre, across, down } = cell;
  const count = STEPS.length ** 2;
  let variance = 0;
  for (const channel of layer.channels) {
    let sum = 0, squares = 0;
    for (const right of STEPS) {
      for (const below of STEPS) {
        const at = pixelAt(
          layer,
          centre.x + reach * (right * across.x + below * down.x),
          centre.y + reach * (right * across.y + below * down.y),
        );
        if (at < 0) return undefined;
        sum += channel[at];
        squares += channel[at] * channel[at];
      }
    }
    variance += squares / count - (sum / count) ** 2;
  }
  return Math.max(variance, 0);
}

/**
 * How many times more the picture varies across the borders of the cells than inside them, in the
 * worse of the two directions. It is near 1 for a grid that chance made out of a texture.
 */
export function distinctness(cells: Cell[], layers: Layer[]): number {
  const reach = 0.2;
  const layer = layerFor(layers, median(cells.map(cellWidth)), 7);
  const insides = cells.map((cell) => varianceIn(cell, reach, layer));
  const along = (direction: "across" | "down"): number => {
    const ratios = cells.flatMap((cell, patch) => {
      const { centre, [direction]: step } = cell;
      const border = { x: centre.x + step.x / 2, y: centre.y + step.y / 2 };
      const [inside, between] = [
        insides[patch],
        varianceIn({ ...cell, centre: border }, reach, layer),
      ];
      return inside === undefined || between === undefined ? [] : [(between + 1) / (inside + 1)];
    });
    return Math.sqrt(median(ratios) ?? 0);
  };
  return Math.min(along("across"), along("down"));
}
