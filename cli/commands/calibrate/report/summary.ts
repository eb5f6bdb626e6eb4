/** A calibration's main figures, for the terminal and the top of the report. */

import type { Calibration } from "../../../../tuning/calibrate/calibrate.ts";
import { shiftLengths } from "../../../../tuning/calibrate/fit/aberration.ts";
import { sensorOf } from "../../../../tuning/calibrate/shots.ts";
import { figure } from "../../../report/html.ts";

function span(values: number[], text: (value: number) => string): string {
  const ends = [Math.min(...values), Math.max(...values)].map(text);
  return [...new Set(ends)].join(" to ");
}

export function summaryOf(calibration: Calibration): [name: string, value: string][] {
  const { typical, used, rejected, black, flats, shading, lights, curve, noise, aberration } =
    calibration;
  const entries: [string, string | false | undefined][] = [
    ["Sensor", sensorOf(typical)],
    ["Shots", `${used.length} used, ${rejected.length} rejected`],
    ["Black level", `${span([...black.levels], String)}, from the ${black.source}`],
    [
      "Vignetting",
      shading && flats.length > 0 && `up to ${figure(Math.max(...shading.luminance))} times darker`,
    ],
    [
      "White balance",
      curve && `${span(curve.points.map(({ temperatureK }) => temperatureK), String)} K`,
    ],
    [
      "Mean CIEDE2000",
      lights.length > 0 &&
      span(lights.map((light) => light.meanDifference), (value) => value.toFixed(2)),
    ],
    ["Noise", noise && `${Math.round(noise.constant)} + ${figure(noise.slope)} √level`],
    [
      "Aberration",
      aberration &&
      `up to ${Math.max(...shiftLengths(aberration).flat()).toFixed(2)} pixels`,
    ],
  ];
  return entries.filter((entry): entry is [string, string] => Boolean(entry[1]));
}
