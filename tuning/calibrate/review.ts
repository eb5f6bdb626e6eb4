/** What a calibration lacks, and what to shoot to put that right. */

import { FULL_SCALE } from "../../algorithms/schema.ts";
import type { Calibration, Scope } from "./calibrate.ts";
import { tellsLux } from "./fit/lux.ts";
import { percent } from "./maths.ts";
import type { ShotKind } from "./names.ts";

/** A curve that stops short of these leaves lamps or shade with a tint. */
const [WARM_ENOUGH_K, COOL_ENOUGH_K] = [3200, 6000];
const POOR_DIFFERENCE = 4;

export const WHAT_TO_SHOOT: Record<ShotKind, string> = {
  chart: "the colour chart in a warm, a middling and a cool light, named like 2800k_500l.dng",
  flat: "an even white surface in a warm and a cool light, named like alsc_2800k_1.dng",
  dark: "a frame with the lens covered, named like dark_1.dng",
  dots: "the chart from `camtool tuning dot-chart`, filling the frame, named like cac_1.dng",
};

/** The kinds of shot of which a run must have at least one. */
export function neededKinds(scope: Scope, offered: readonly ShotKind[]): ShotKind[] {
  if (scope === "black level") return ["dark"];
  if (scope === "shading") return ["flat"];
  return scope === "colour" || offered.includes("chart") || !offered.includes("dots")
    ? ["chart"]
    : ["dots"];
}

export function missingKinds(calibration: Calibration, offered: readonly ShotKind[]): ShotKind[] {
  const { scope, used, aberration } = calibration;
  return neededKinds(scope, offered)
    .filter((kind) => kind === "dots" ? !aberration : !used.some((shot) => shot.kind === kind));
}

function onBlack({ black: { levels, source }, typical }: Calibration): string[] {
  const stated = typical.description.blackLevels?.[1];
  if (source === "guess") {
    return [
      `The black level, ${
        levels[1]
      }, is a guess. Give --black-level, or shoot ${WHAT_TO_SHOOT.dark}`,
    ];
  }
  return source === "dark frames" && stated !== undefined &&
      Math.abs(levels[1] - stated) > 0.01 * FULL_SCALE
    ? [
      `The dark frames measure ${
        levels[1]
      }, but the files state ${stated}. Check for a leak of light`,
    ]
    : [];
}

function onShading({ scope, shading, flats, config }: Calibration): string[] {
  if (scope === "black level" || config.disable.includes("rpi.alsc")) return [];
  if (!shading) return [`Lens shading is not measured. Shoot ${WHAT_TO_SHOOT.flat}`];
  if (!flats.length || scope === "colour") return [];
  return [
    ...shading.red.length === 1
      ? [
        `Colour shading is known at ${
          shading.red[0].ct
        } K only. Shoot a flat field in another light`,
      ]
      : [],
    ...Math.max(...shading.luminance) >= config.alsc.max_gain
      ? [
        `The corners need more gain than alsc.max_gain, ${config.alsc.max_gain}, and will stay dark`,
      ]
      : [],
  ];
}

function onColour({ lights, curve, config }: Calibration): string[] {
  const poor = lights.filter(({ meanDifference }) => meanDifference > POOR_DIFFERENCE).map((
    light,
  ) =>
    `${light.burst[0].shot.label} fits poorly, at a mean difference of ` +
    `${light.meanDifference.toFixed(1)}. Look for glare, shadows or mixed light`
  );
  const veiled = lights.filter(({ veil }) => Math.abs(veil) > 0.02).map(({ burst, veil }) =>
    `${burst[0].shot.label} has flare or a wrong black level, at ${percent(veil)} of white, ` +
    "which was allowed for. Shade the lens, and shoot a dark frame"
  );
  if (!lights.length || config.awb.greyworld) return [...poor, ...veiled];
  const [warmest, coolest] = [lights[0].temperatureK, lights.at(-1)!.temperatureK];
  const wanted = [
    ...warmest > WARM_ENOUGH_K ? ["about 2800 K"] : [],
    ...coolest < COOL_ENOUGH_K ? ["about 6500 K"] : [],
  ].join(" and ");
  const lack = curve
    ? wanted && `White balance reaches only from ${warmest} to ${coolest} K`
    : "No temperature curve is measured: it needs charts in two lights, of which the cooler is bluer";
  const remedy = wanted ? `Shoot the chart at ${wanted}` : "Check the temperatures in the names";
  return [...poor, ...veiled, ...lack ? [`${lack}. ${remedy}`] : []];
}

function onSensor({ scope, charts, dots, aberration }: Calibration): string[] {
  if (scope !== "all") return [];
  const lacksGain = charts.some(({ shot }) => !shot.info.analogueGain);
  const luxNeeds = charts.some(({ shot }) => shot.lux)
    ? "DNGs that state their exposure time and gain"
    : "a chart with the light level in its name, like 5000k_800l.dng";
  return [
    ...charts.length && !charts.some(tellsLux) ? [`Lux is not measured: it needs ${luxNeeds}`] : [],
    ...lacksGain ? ["Noise is measured as if the charts that state no gain had a gain of 1"] : [],
    ...dots.length && !aberration
      ? ["Aberration is not measured: the dots must reach every edge and corner of the frame"]
      : [],
  ];
}

export function reviewOf(calibration: Calibration): string[] {
  return [onBlack, onShading, onColour, onSensor].flatMap((review) => review(calibration));
}
