/** The reference from which the lux algorithm works out the light. */

import { FULL_SCALE } from "../../../algorithms/schema.ts";
import { clamp, luma, mean } from "../../../common/numbers.ts";
import { liftFor } from "../../../isp/software/stages/gains.ts";
import type { Target } from "../../../isp/statistics.ts";
import type { CalibrationConfig } from "../config.ts";
import { quantile } from "../maths.ts";
import type { ChartShot } from "../measure/chart.ts";
import { SURVEY_SIDE } from "../measure/frame.ts";
import type { Grey } from "./curve.ts";
import { type ShadingCalibration, shadingGains } from "./shading.ts";

export interface LuxReference {
  exposureUs: number;
  gain: number;
  lux: number;
  level: number;
}

export interface LuxConditions {
  target: Target;
  shading?: ShadingCalibration;
  luminanceStrength: number;
  /** Statistics stretch the range from black to white to full scale. */
  blackLevel: number;
}

export interface LitChart extends Grey {
  chart: ChartShot;
}

/** pisp meters before lens shading, with gains raised until none is below 1; bcm2835 after it. */
function meanLuma({ chart, red, blue, temperatureK }: LitChart, metering: LuxConditions): number {
  const { target, shading, luminanceStrength, blackLevel } = metering;
  const stretch = FULL_SCALE / ((chart.shot.description.whiteLevel ?? FULL_SCALE) - blackLevel);
  const gainsAt = shadingGains(
    target === "pisp" ? undefined : shading,
    temperatureK,
    luminanceStrength,
  );
  const lift = target === "pisp" ? liftFor({ r: 1 / red, g: 1, b: 1 / blue }) : 1;
  const share = (index: number): number => (index + 0.5) / SURVEY_SIDE;
  return lift * mean(chart.scene[1].map((_, cell) => {
    const [r, g, b] = gainsAt(share(cell % SURVEY_SIDE), share(Math.floor(cell / SURVEY_SIDE)))
      .map((gain, channel) => Math.min(FULL_SCALE, stretch * gain * chart.scene[channel][cell]));
    return luma(r / red, g, b / blue);
  }));
}

export function tellsLux({ shot: { lux, info } }: ChartShot): boolean {
  return Boolean(lux && info.exposureUs && info.analogueGain);
}

export function fitLux(
  charts: readonly LitChart[],
  metering: LuxConditions,
  { reference_target: wanted, reference_method: method }: CalibrationConfig["lux"],
): LuxReference | undefined {
  const references = charts.filter(({ chart }) => tellsLux(chart)).map((lit) => {
    const { lux, info } = lit.chart.shot;
    const level = meanLuma(lit, metering);
    return { exposureUs: info.exposureUs!, gain: info.analogueGain!, lux: lux!, level };
  });
  if (!references.length) return undefined;
  const aim = wanted || quantile(references.map(({ lux }) => lux), 0.5);
  const nearest = references.reduce((a, b) =>
    Math.abs(b.lux - aim) < Math.abs(a.lux - aim) ? b : a
  );
  const exposureOf = ({ exposureUs, gain, lux }: LuxReference): number => exposureUs * gain * lux;
  // The level that each would have had in the nearest one's light and exposure.
  const levels = references.filter(({ lux }) => !wanted || lux === nearest.lux)
    .map((each) => each.level * exposureOf(nearest) / exposureOf(each)).sort((a, b) => a - b);
  const trimmed = Math.floor(levels.length / 4);
  const level = method === "median"
    ? quantile(levels, 0.5)
    : mean(levels.slice(trimmed, levels.length - trimmed));
  return { ...nearest, level: clamp(level, 1, FULL_SCALE) };
}
