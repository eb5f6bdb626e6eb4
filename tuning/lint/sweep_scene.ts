/** A grey scene before an ideal sensor, as the statistics that either target would gather. */

import { ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import { FULL_SCALE } from "../../algorithms/schema.ts";
import type { CameraMode } from "../../algorithms/sensor.ts";
import { luma, type Rgb } from "../../common/numbers.ts";
import { AGC_REGIONS } from "../../isp/software/measure/sampling.ts";
import type { ColourSums, Statistics, StatisticsRequest } from "../../isp/statistics.ts";

const SHADE_COUNT = 200;
/** Reflectances that span five stops, with a mean of about 1. */
const SHADES = Array.from({ length: SHADE_COUNT }, (_, at) => 32 ** (at / SHADE_COUNT) / 9);
const UNSATURATED = 0.98 * FULL_SCALE;
const CELL_GRID = { columns: 32, rows: 24 };
const FRAME_US = 33_333;

export const FULL_FRAME_MODE: CameraMode = {
  width: 2028,
  height: 1520,
  sensorSize: { width: 4056, height: 3040 },
  crop: { x: 0, y: 0, width: 4056, height: 3040 },
  bitDepth: 12,
  isMono: false,
  sensitivity: 1,
  hflip: false,
  vflip: false,
  exposureUs: { min: 10, max: 33_000 },
  analogueGain: { min: 1, max: 16 },
  frameDurationUs: { min: FRAME_US, max: FRAME_US },
  exposureMarginUs: 333,
  hasLens: true,
};

function sumsOf(pixels: readonly Rgb[], length: number): ColourSums {
  const filled = (value: number): Float64Array => new Float64Array(length).fill(value);
  const total = (channel: keyof Rgb): Float64Array =>
    filled(Math.floor(pixels.reduce((sum, pixel) => sum + pixel[channel], 0)));
  return { r: total("r"), g: total("g"), b: total("b"), count: filled(pixels.length) };
}

function cellsOf({ r, g, b }: Rgb): Statistics["cells"] {
  const filled = (value: number): Float32Array =>
    new Float32Array(CELL_GRID.columns * CELL_GRID.rows).fill(Math.min(value, FULL_SCALE));
  const saturatedShare = filled(Number(g > UNSATURATED));
  return { ...CELL_GRID, r: filled(r), g: filled(g), b: filled(b), saturatedShare };
}

/** Every zone holds the same shades, whose mean level before clipping is `mean`. */
export function measureGreyScene(mean: Rgb, request: StatisticsRequest): Statistics {
  const { target, colourGains: gains, wantCells } = request;
  const isPisp = target === "pisp";
  const clipped = (level: number): number => Math.min(level, FULL_SCALE);
  const pixels = SHADES.map((shade) => ({
    r: clipped(shade * mean.r),
    g: clipped(shade * mean.g),
    b: clipped(shade * mean.b),
  }));
  const levels = pixels.map(({ r, g, b }) =>
    isPisp ? clipped(luma(r * gains.r, g * gains.g, b * gains.b)) : g
  );
  const histogram = new Float64Array(isPisp ? 1024 : 128);
  for (const level of levels) histogram[Math.floor(level * histogram.length / 65536)] += 100;
  const grid = ZONE_GRID[target];
  const unsaturated = pixels.filter(({ r, g, b }) => Math.max(r, g, b) <= UNSATURATED);
  const focus = isPisp ? { columns: 8, rows: 8 } : { columns: 4, rows: 3 };
  return {
    zones: { ...grid, ...sumsOf(unsaturated, grid.columns * grid.rows) },
    histogram,
    focus: { ...focus, contrast: new Float64Array(focus.columns * focus.rows).fill(mean.g) },
    cells: wantCells ? cellsOf(mean) : undefined,
    ...isPisp
      ? { frameLuma: { sum: levels.reduce((sum, level) => sum + level), count: SHADE_COUNT } }
      : { agcRegions: sumsOf(pixels, AGC_REGIONS.length) },
  };
}
