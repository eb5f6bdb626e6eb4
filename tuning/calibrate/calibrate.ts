/** From shots to everything that can be measured of a sensor and its lens, for any target. */

import { ZONE_GRID } from "../../algorithms/alsc/schema.ts";
import type { CalibrationConfig } from "./config.ts";
import { type Aberration, fitAberration } from "./fit/aberration.ts";
import { fitCurve, outOfOrder, type TemperatureCurve } from "./fit/curve.ts";
import { type CalibrationLight, fitLight } from "./fit/lights.ts";
import { fitGreens, fitNoise, type GreenFit, type NoiseFit } from "./fit/noise.ts";
import { fitShading, type ShadingCalibration } from "./fit/shading.ts";
import {
  type MeasureOptions,
  measureShots,
  type ShotMeasurements,
  tryShots,
} from "./measure/measure.ts";
import type { ShotKind } from "./names.ts";
import { type CalibrationShot, typicalShot } from "./shots.ts";

export type Scope = "all" | "shading" | "colour" | "black level";

/** Flats serve a colour run too, to take the shading out of its charts. */
const KINDS_USED: Record<Scope, readonly ShotKind[]> = {
  all: ["dark", "flat", "chart", "dots"],
  shading: ["dark", "flat"],
  colour: ["dark", "flat", "chart"],
  "black level": ["dark"],
};

export interface CalibrationOptions extends MeasureOptions {
  scope: Scope;
  /** The tables of the tuning being updated, which the charts' colours must agree with. */
  tuningShading?: ShadingCalibration;
}

export interface Calibration extends ShotMeasurements {
  scope: Scope;
  config: CalibrationConfig;
  typical: CalibrationShot;
  isMono: boolean;
  /** What the charts were corrected with. */
  shading?: ShadingCalibration;
  lights: CalibrationLight[];
  curve?: TemperatureCurve;
  noise?: NoiseFit;
  greens?: GreenFit;
  aberration?: Aberration;
}

export function isUsedIn(scope: Scope, kind: ShotKind): boolean {
  return KINDS_USED[scope].includes(kind);
}

/** A folder of only flats, or only darks, asks for a partial run. */
export function impliedScope(kinds: readonly ShotKind[]): Scope {
  if (kinds.includes("chart") || kinds.includes("dots")) return "all";
  return kinds.includes("flat") ? "shading" : "black level";
}

/** Charts that fail here move to the rejected shots. */
async function fitLights(
  measured: ShotMeasurements,
  shading: ShadingCalibration | undefined,
  config: CalibrationConfig,
): Promise<CalibrationLight[]> {
  const lights: CalibrationLight[] = [];
  for (const burst of Map.groupBy(measured.charts, ({ shot }) => shot.burst).values()) {
    const shots = burst.map(({ shot }) => shot);
    lights.push(
      ...await tryShots(shots, measured.rejected, () => fitLight(burst, shading, config)),
    );
  }
  const strays = outOfOrder(lights);
  for (const { burst, temperatureK } of strays) {
    const reason =
      `its greys do not fit ${temperatureK} K beside the other charts'. Check the name`;
    measured.rejected.push(...burst.map(({ shot: { label, kind } }) => ({ label, kind, reason })));
  }
  const kept = lights.filter((light) => !strays.includes(light));
  measured.charts = kept.flatMap(({ burst }) => burst);
  measured.used = measured.used.filter((shot) =>
    shot.kind !== "chart" || measured.charts.some((chart) => chart.shot === shot)
  );
  return kept.sort((a, b) => a.temperatureK - b.temperatureK);
}

/** The tables that the finished tuning will have: those measured, and those that it keeps. */
function shadingOf(
  { flats }: ShotMeasurements,
  { scope, config, tuningShading }: CalibrationOptions,
): ShadingCalibration | undefined {
  if (!flats.length) return tuningShading;
  if (!tuningShading) return fitShading(flats, ZONE_GRID.pisp, config.alsc);
  if (scope === "colour" || config.disable.includes("rpi.alsc")) return tuningShading;
  if (config.alsc.do_alsc_colour) return fitShading(flats, ZONE_GRID.pisp, config.alsc);
  const { luminance } = fitShading(flats, tuningShading.grid, config.alsc);
  return { ...tuningShading, luminance };
}

/** Takes at least one shot. */
export async function calibrate(
  shots: readonly CalibrationShot[],
  options: CalibrationOptions,
): Promise<Calibration> {
  const { scope } = options;
  const typical = typicalShot(shots);
  const isMono = typical.format.order === "MONO";
  const config = structuredClone(options.config);
  config.alsc.do_alsc_colour &&= !isMono;
  const measured = await measureShots(shots, typical, options);
  const shading = shadingOf(measured, { ...options, config });
  const lights = isMono ? [] : await fitLights(measured, shading, config);
  const { charts, dots } = measured;
  const measuresSensor = scope === "all" && charts.length > 0;
  return {
    ...measured,
    ...{ scope, config, typical, isMono, shading, lights },
    curve: fitCurve(lights),
    noise: measuresSensor ? fitNoise(charts) : undefined,
    greens: measuresSensor && !isMono ? fitGreens(charts) : undefined,
    aberration: fitAberration(dots, typical.format.width / typical.format.height),
  };
}
