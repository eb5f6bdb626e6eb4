/** The fits, each beside the measurements that it came from. */

import { evaluate, toCurve } from "../../../../algorithms/curve.ts";
import { FULL_SCALE } from "../../../../algorithms/schema.ts";
import { srgb } from "../../../../tuning/load/builtin.ts";
import {
  type Aberration,
  ABERRATION_SIDE,
  shiftLengths,
} from "../../../../tuning/calibrate/fit/aberration.ts";
import type { Grey, TemperatureCurve } from "../../../../tuning/calibrate/fit/curve.ts";
import type { GreenFit, NoiseFit } from "../../../../tuning/calibrate/fit/noise.ts";
import type { ShadingCalibration } from "../../../../tuning/calibrate/fit/shading.ts";
import { heatMap } from "../../../report/heat_map.ts";
import { figure, type Html, html } from "../../../report/html.ts";
import { card } from "../../../report/page.ts";
import { plot, type PlotPoint } from "../../../report/plot.ts";

const HEIGHT_PX = 230;

function remark(text: string): Html {
  return html`<p class="quiet">${text}</p>`;
}

function traced(top: number, valueAt: (x: number) => number): PlotPoint[] {
  return Array.from({ length: 61 }, (_, step) => top * (step / 60) ** 2).map((
    x,
  ) => [x, valueAt(x)]);
}

export function curveCard(curve: TemperatureCurve, lights: readonly Grey[]): Html {
  const place = ({ red, blue }: Grey): PlotPoint => [red, blue];
  return card(
    "Temperature curve",
    plot({
      x: { title: "Grey's R/G" },
      y: { title: "Grey's B/G" },
      series: [
        { name: "curve", colour: "blue", points: curve.points.map(place) },
        { name: "charts", colour: "orange", style: "dots", width: 7, points: lights.map(place) },
      ],
      labels: lights.map((light) => ({ at: place(light), text: `${light.temperatureK} K` })),
      heightPx: HEIGHT_PX,
    }),
    remark(
      `White balance may leave the curve by ${figure(curve.transversePos)} towards magenta and ` +
        `${figure(curve.transverseNeg)} towards green.`,
    ),
  );
}

function scatterCard(
  title: string,
  axis: string,
  points: PlotPoint[],
  line: (level: number) => number,
): Html {
  return card(
    title,
    plot({
      x: { title: "Level above black" },
      y: { title: axis },
      series: [
        { name: "patches", colour: "orange", style: "dots", width: 3, points },
        {
          name: "tuning",
          colour: "blue",
          points: traced(points.reduce((top, [x]) => Math.max(top, x), 0), line),
        },
      ],
      heightPx: HEIGHT_PX,
    }),
  );
}

export function noiseCard({ points, constant, slope }: NoiseFit): Html {
  const seen = points.map(({ level, deviation }): PlotPoint => [level, deviation]);
  return scatterCard(
    "Noise",
    "Deviation at unit gain",
    seen,
    (level) => constant + slope * Math.sqrt(level),
  );
}

export function greensCard({ points, offset, slope }: GreenFit): Html {
  const seen = points.map(({ level, imbalance }): PlotPoint => [level, imbalance]);
  return scatterCard(
    "Green equalisation",
    "Gr against Gb at unit gain",
    seen,
    (level) => offset + slope * level,
  );
}

function encoderOf(target: string): (linear: number) => number {
  const power = Number(target.split(":")[1]);
  if (power) return (linear) => linear ** (1 / power);
  if (/^srgb$/i.test(target)) return srgb;
  // BT.2020's curve is BT.709's with more digits.
  return (linear) => linear < 0.018 ? 4.5 * linear : 1.099 * linear ** 0.45 - 0.099;
}

export function toneCard(gammaCurve: number[], target: string): Html {
  const curve = toCurve(gammaCurve);
  const ours = traced(1, (linear) => evaluate(curve, linear * FULL_SCALE) / FULL_SCALE);
  return card(
    "Tone curve",
    plot({
      x: { title: "Linear light" },
      y: { title: "Output" },
      series: [
        { name: "tuning", colour: "blue", points: ours },
        { name: target, colour: "grey", style: "dashed", points: traced(1, encoderOf(target)) },
      ],
      heightPx: HEIGHT_PX,
    }),
    remark("It is a matter of taste, and is not measured. The colour differences are before it."),
  );
}

async function mapsCard(title: string, maps: Promise<Html>[], text: string): Promise<Html> {
  return card(title, html`<div class="heat-maps">${await Promise.all(maps)}</div>`, remark(text));
}

export function shadingCards(
  { grid, luminance, red, blue }: ShadingCalibration,
  aspect: number,
): Promise<Html>[] {
  const map = (title: string, values: number[]): Promise<Html> =>
    heatMap({ title, values, aspect, ...grid });
  const colours = Object.entries({ Red: red, Blue: blue }).filter(([, tables]) => tables.length);
  return [
    mapsCard("Vignetting", [map("All lights", luminance)], "The gain that undoes it fully."),
    ...colours.map(([colour, tables]) =>
      mapsCard(
        `${colour} shading`,
        tables.map(({ ct, table }) => map(`${ct} K`, table)),
        "The gain that matches it to green.",
      )
    ),
  ];
}

export function aberrationCard(
  aberration: Aberration,
  aspect: number,
): Promise<Html> {
  const { dotCount, scatterPixels } = aberration;
  const grid = { columns: ABERRATION_SIDE, rows: ABERRATION_SIDE, aspect };
  return mapsCard(
    "Chromatic aberration",
    ["Red", "Blue"].map((title, at) =>
      heatMap({
        title,
        ...grid,
        values: shiftLengths(aberration)[at],
      })
    ),
    `The shift from green in pixels. ${dotCount} dots lie about ${
      figure(scatterPixels, 2)
    } from the fit.`,
  );
}
