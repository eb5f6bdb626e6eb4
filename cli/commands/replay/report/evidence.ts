/** Plots of what AGC, AWB and lens shading saw in one frame. */

import { retraceSearch } from "../../../../algorithms/awb/bayes.ts";
import type { Likelihoods } from "../../../../algorithms/awb/learned/search.ts";
import type { FrameResult } from "../../../../algorithms/controller.ts";
import type { AwbSearch } from "../../../../algorithms/reasons.ts";
import type { Rgb } from "../../../../common/numbers.ts";
import type { ShadingGrid } from "../../../../formats/shot.ts";
import { heatMap } from "../../../report/heat_map.ts";
import { type Content, html } from "../../../report/html.ts";
import { plot, type PlotPoint, type Series } from "../../../report/plot.ts";

const HISTOGRAM_BARS = 128;
const LABELLED_K = [2000, 2500, 3000, 4000, 5500, 7500];
/** Zones that lie further from the curve and the estimate would squeeze those into a corner. */
const ZONE_REACH = 0.3;

export function histogramPlot({ reasons: { agc: reasons }, results }: FrameResult): Content {
  if (!reasons?.histogram.total) return undefined;
  const { histogram, mean, meanTarget, constraints, fixesTime, fixesGain } = reasons;
  const { bins, total } = histogram;
  const below = (bar: number): number => histogram.countBelow(bar * bins / HISTOGRAM_BARS);
  const bars = Array.from({ length: HISTOGRAM_BARS }, (_, bar): PlotPoint => [
    100 * (bar + 0.5) / HISTOGRAM_BARS,
    100 * (below(bar + 1) - below(bar)) / total,
  ]);
  const top = 1.08 * Math.max(...bars.map(([, share]) => share));
  const upright = (level: number): PlotPoint[] => [[100 * level, 0], [100 * level, top]];
  const series: Series[] = [
    { colour: "grey", style: "area", points: bars },
    { name: "mean", colour: "blue", points: upright(mean) },
    { name: "its target", colour: "blue", style: "dashed", points: upright(meanTarget) },
  ];
  const index = fixesTime && fixesGain ? undefined : results.agc?.decidingConstraint;
  if (index !== undefined) {
    const { lowQuantile, highQuantile, mean, target } = constraints[index];
    const ends = [lowQuantile, highQuantile]
      .map((share): PlotPoint => [100 * histogram.quantile(share) / bins, 0]);
    series.push(
      { name: `constraint ${index}`, colour: "orange", style: "band", points: ends },
      { name: "its mean", colour: "orange", points: upright(mean) },
      { name: "its bound", colour: "orange", style: "dashed", points: upright(target) },
    );
  }
  return plot({
    x: { title: "Level (% of full scale)", range: { min: 0, max: 100 } },
    y: { title: "Pixels (%)", range: { min: 0, max: top } },
    series,
  });
}

function zonePlot({ zones, model }: AwbSearch, goal: Rgb, applied: Rgb): Content {
  const { sensitivity_r: red = 1, sensitivity_b: blue = 1 } = model?.parameters ?? {};
  const colours = Array.from({ length: zones.count }, (_, zone): PlotPoint => [
    red * zones.r[zone] / zones.g[zone],
    blue * zones.b[zone] / zones.g[zone],
  ]);
  const lightOf = ({ r, b }: Rgb): PlotPoint[] => [[red / r, blue / b]];
  const onCurve = (
    kelvin: number,
  ): PlotPoint => [model!.locus.red(kelvin), model!.locus.blue(kelvin)];
  const { lo, hi } = model?.range ?? { lo: 0, hi: 0 };
  const curve = Array.from({ length: model ? 65 : 0 }, (_, at) => lo * (hi / lo) ** (at / 64));
  const marks = LABELLED_K.filter((kelvin) => kelvin >= lo && kelvin <= hi);
  const anchors = [...curve.map(onCurve), ...lightOf(goal), ...lightOf(applied)];
  const [across, down] = [0, 1].map((axis) => ({
    min: Math.max(0, Math.min(...anchors.map((point) => point[axis])) - ZONE_REACH),
    max: Math.max(...anchors.map((point) => point[axis])) + ZONE_REACH,
  }));
  const shown = colours.filter(([x, y]) =>
    x >= across.min && x <= across.max && y >= down.min && y <= down.max
  );
  const beyond = colours.length - shown.length;
  const name = beyond ? `zones (${beyond} off the plot)` : "zones";
  return plot({
    x: { title: "R/G", range: across },
    y: { title: "B/G", range: down },
    heightPx: 240,
    series: [
      { name, colour: "grey", style: "dots", width: 3, points: shown },
      { name: "curve searched", colour: "blue", points: curve.map(onCurve) },
      { colour: "blue", style: "dots", width: 6, points: marks.map(onCurve) },
      { name: "estimate", colour: "orange", style: "dots", width: 13, points: lightOf(goal) },
      { name: "applied", colour: "ink", style: "dots", width: 6, points: lightOf(applied) },
    ],
    labels: marks.map((kelvin) => ({ at: onCurve(kelvin), text: `${kelvin} K` })),
  });
}

function probabilityPlot(
  { temperatures, prior, posterior }: Likelihoods,
  chosenK: number,
): Content {
  const along = (list: number[]): PlotPoint[] =>
    list.map((probability, at) => [temperatures[at], 100 * probability]);
  const top = 100 * Math.max(...prior, ...posterior);
  return plot({
    x: { title: "Temperature (K)" },
    y: { title: "Probability (%)" },
    heightPx: 120,
    series: [
      { name: "prior", colour: "grey", style: "dashed", points: along(prior) },
      { name: "with the zones", colour: "blue", points: along(posterior) },
      { name: "estimate", colour: "orange", points: [[chosenK, 0], [chosenK, top]] },
    ],
  });
}

function searchPlot({ zones, leastZones, model, learned }: AwbSearch, chosenK: number): Content {
  if (!model || zones.count <= leastZones) return undefined;
  if (learned) return probabilityPlot(learned.search.retrace(zones, learned.lux), chosenK);
  const { temperatures, costs, errors } = retraceSearch(zones, model, model.lux);
  const along = (list: number[]): PlotPoint[] => list.map((cost, at) => [temperatures[at], cost]);
  const all = [...costs, ...errors];
  const chosen: PlotPoint[] = [[chosenK, Math.min(...all)], [chosenK, Math.max(...all)]];
  return plot({
    x: { title: "Temperature (K)" },
    y: { title: "Cost" },
    heightPx: 120,
    series: [
      { name: "colour error", colour: "grey", style: "dashed", points: along(errors) },
      { name: "with the prior", colour: "blue", points: along(costs) },
      { name: "estimate", colour: "orange", points: chosen },
    ],
  });
}

export function balancePlots(
  { reasons: { awb: reasons }, results: { awb } }: FrameResult,
): Content {
  if (!reasons?.search || !awb || awb.isManual) return undefined;
  const { search, goal } = reasons;
  return [zonePlot(search, goal.gains, awb.gains), searchPlot(search, goal.temperatureK)];
}

export async function shadingMaps(grid: ShadingGrid | undefined, aspect: number): Promise<Content> {
  if (!grid) return html`<p class="quiet">The tuning has no lens shading.</p>`;
  const { columns, rows, r, g, b } = grid;
  const overGreen = (gains: ArrayLike<number>): number[] =>
    Array.from(gains, (gain, cell) => gain / g[cell]);
  const tables = { "Green gain": g, "Red / green": overGreen(r), "Blue / green": overGreen(b) };
  const maps = await Promise.all(
    Object.entries(tables).map(([title, values]) =>
      heatMap({ title, columns, rows, values, aspect })
    ),
  );
  return html`<div class="heat-maps">${maps}</div>`;
}
