/** One colour fit for each chart, or for each burst of them. */

import { mean } from "../../../common/numbers.ts";
import { meanOfLists } from "../maths.ts";
import type { CalibrationConfig } from "../config.ts";
import type { ChartShot } from "../measure/chart.ts";
import { rgbOf } from "../measure/frame.ts";
import { type ColourFit, fitColour, roundedMatrix } from "./matrix.ts";
import { type ShadingCalibration, shadingGains } from "./shading.ts";
import type { PatchSample } from "./stray_light.ts";

export interface CalibrationLight extends ColourFit {
  temperatureK: number;
  burst: ChartShot[];
}

/** A patch counts if it is usable in every frame, since the frames may differ in exposure. */
function samplesOf(
  burst: readonly ChartShot[],
  shading: ShadingCalibration | undefined,
): PatchSample[] {
  const gainsAt = shadingGains(shading, burst[0].shot.temperatureK!);
  return burst[0].patches.flatMap((_, patch) => {
    const readings = burst.map(({ patches }) => patches[patch]);
    if (readings.some(({ fault }) => fault)) return [];
    const [r, g, b] = meanOfLists(readings.map(({ levels, x, y }) => {
      const gains = gainsAt(x, y);
      return rgbOf(levels, false).map((level, channel) => level * gains[channel]);
    }));
    const [x, y] = [mean(readings.map(({ x }) => x)), mean(readings.map(({ y }) => y))];
    return [{ patch, x, y, colour: [r, g, b] as const }];
  });
}

export function fitLight(
  burst: ChartShot[],
  shading: ShadingCalibration | undefined,
  config: CalibrationConfig,
): CalibrationLight {
  const fit = fitColour(samplesOf(burst, shading), config.ccm);
  return { ...fit, temperatureK: burst[0].shot.temperatureK!, burst };
}

/** The entries of `ccms`: one for each temperature, rising. */
export function matricesOf(lights: readonly CalibrationLight[]): { ct: number; ccm: number[] }[] {
  return [...Map.groupBy(lights, ({ temperatureK }) => temperatureK)].sort(([a], [b]) => a - b)
    .map(([ct, group]) => ({ ct, ccm: roundedMatrix(meanOfLists(group.map(({ ccm }) => ccm))) }));
}
